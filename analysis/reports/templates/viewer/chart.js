// Making elements, and a chart of rows against time. Only the rows in sight are drawn, so their number does not matter.

const AXIS_HEIGHT = 24;
const byId = (id) => document.getElementById(id);

// Strings among the children become text nodes, so no name is ever read as markup.
function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) if (value !== undefined) node.setAttribute(name, value);
  node.append(...children);
  return node;
}
const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const keyOf = (event) => event && `${event.run}:${event.id}`;

function eventAt(node) {
  const [run, id] = node.closest("[data-event]")?.dataset.event.split(":") ?? [];
  return runs[run]?.byId.get(Number(id));
}

class Chart {
  // `paint(chart, first, last)` gives the shapes of those rows.
  constructor(box, rowHeight, paint) {
    Object.assign(this, { box, rowHeight, paint, count: 0, window: data.window, left: 0, right: 8, picture: svg("svg") });
    this.sheet = box.appendChild(html("div", {}, this.picture));
    // A needless drawing would take a shape from under a click.
    const follow = () => this.frame === this.drawnFrame || this.draw();
    box.addEventListener("scroll", follow);
    new ResizeObserver(follow).observe(document.querySelector("main"));
  }

  get frame() {
    return [this.box.clientWidth, this.box.clientHeight, this.box.scrollTop].join();
  }

  x(time) {
    const [start, end] = this.window;
    return this.left + ((time - start) / (end - start)) * (this.width - this.left - this.right);
  }

  timeAt(clientX) {
    const [start, end] = this.window;
    const across = clientX - this.picture.getBoundingClientRect().left - this.left;
    return start + (across / (this.width - this.left - this.right)) * (end - start);
  }

  y(row) {
    return AXIS_HEIGHT + row * this.rowHeight - this.box.scrollTop;
  }

  rowAt(clientY) {
    return Math.floor((clientY - this.picture.getBoundingClientRect().top - this.y(0)) / this.rowHeight);
  }

  get pixelsPerDay() {
    return this.x(1) - this.x(0);
  }

  resize(count) {
    this.count = count;
    this.sheet.style.height = `${AXIS_HEIGHT + Math.max(count, 2) * this.rowHeight + 4}px`;
    this.picture.setAttribute("height", 0);
  }

  reveal(row) {
    const room = this.box.clientHeight - AXIS_HEIGHT;
    if (row >= 0 && (this.y(row) < AXIS_HEIGHT || this.y(row + 1) > this.box.clientHeight)) {
      this.box.scrollTop = (row + 0.5) * this.rowHeight - room / 2;
    }
  }

  draw() {
    this.drawnFrame = this.frame;
    [this.width, this.height] = [this.box.clientWidth, this.box.clientHeight];
    const first = Math.floor(this.box.scrollTop / this.rowHeight);
    const last = Math.min(this.count, first + Math.ceil(this.height / this.rowHeight));
    const ticks = this.ticks();
    filled(this.picture, { width: this.width, height: this.height, viewBox: `0 0 ${this.width} ${this.height}` }, []).replaceChildren(
      ...this.daysOff(),
      ...ticks.map(([x]) => svg("line", { class: "rule", x1: x, x2: x, y2: this.height })),
      ...this.paint(this, first, last),
      svg("rect", { width: this.width, height: AXIS_HEIGHT, fill: "#f6f8fa" }),
      ...ticks.map(([x, label]) => svg("text", { class: "faint", x: x + 2, y: 16 }, label)),
    );
  }

  daysOff() {
    const shades = [];
    for (let day = Math.floor(this.window[0]); day < this.window[1] && this.pixelsPerDay > 2; day++) {
      if (runs.some((run) => run.schoolDays.has(day))) continue;
      shades.push(svg("rect", { class: "closed", x: this.x(day), width: this.pixelsPerDay, height: this.height }));
    }
    return shades;
  }

  ticks() {
    const steps = [1 / 288, 1 / 96, 1 / 48, 1 / 24, 1 / 12, 1 / 4, 1 / 2, 1, 7, 14, 28, 56, 112, 364];
    const step = steps.find((days) => days * this.pixelsPerDay >= (days < 7 ? 72 : 48)) ?? 728;
    const ticks = [];
    for (let number = Math.ceil(this.window[0] / step); number * step < this.window[1]; number++) {
      const { day, clock, weekday } = splitTime(number * step);
      ticks.push([this.x(number * step), clock !== "00:00" ? clock : step < 7 ? `${weekday}, day ${day}` : `day ${day}`]);
    }
    return ticks;
  }
}

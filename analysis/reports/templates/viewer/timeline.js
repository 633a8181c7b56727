// People against time: a line for each person in each run.

// A line has the absences above and a strip of illness below, so that neither hides the other.
const LINE_HEIGHT = 27;
const ABSENCES_HEIGHT = 18;
const ILLNESS_HEIGHT = 6;
const SLOTS_FROM_PIXELS_PER_DAY = 90;
const MARKS = {
  Infection: () => svg("circle", { r: 5, fill: "#0072B2", stroke: "#fff" }),
  Sample: () => svg("path", { d: "M0 -5V5", stroke: "#57606a", "stroke-width": 1.5 }),
  "Negative result": () => svg("circle", { r: 2.5, fill: "#fff", stroke: "#57606a" }),
  "Positive result": () => svg("path", { d: "M-5 0H5M0 -5V5", stroke: "#1f2328", "stroke-width": 3 }),
  "False result": () => svg("path", { d: "M-4 -4L4 4M-4 4L4 -4", stroke: "#1f2328", "stroke-width": 2 }),
  "Infection prevented": () => svg("path", { d: "M0 -5L5 0L0 5L-5 0Z", fill: "#fff", stroke: "#007a58", "stroke-width": 2 }),
  Dose: () => svg("path", { d: "M0 -5L5 4H-5Z", fill: "#fff", stroke: "#007a58", "stroke-width": 1.5 }),
  "Protected by the dose": () => svg("path", { d: "M0 -5L5 4H-5Z", fill: "#007a58" }),
};
const otherMark = () => svg("rect", { x: -3, y: -3, width: 6, height: 6, fill: "#1f2328" });

let rows = [];
let rowOf = new Map();

const timeline = new Chart(byId("timeline"), LINE_HEIGHT * runs.length + 2 * (runs.length - 1), (chart, first, last) => {
  const shapes = [];
  const names = [svg("rect", { width: chart.left, height: chart.height, fill: "#fff" })];
  for (let row = first; row < last; row++) {
    const [person, y] = [rows[row], chart.y(row)];
    shapes.push(svg("g", { "data-person": people[person].name }, ...runs.flatMap((run, number) =>
      lineOf(run, person, y + number * LINE_HEIGHT))));
    if (person === state.person) names.push(svg("rect", { class: "current", y, width: chart.left, height: chart.rowHeight }));
    names.push(svg("text", { class: "name", x: 5, y: y + 17 }, nameOf(person).replace(/^(.{21}).{2,}$/su, "$1…")));
    names.push(svg("line", { class: "rule", x2: chart.width, y1: y - 0.5, y2: y - 0.5 }));
    if (runs.length > 1) {
      names.push(...["1st", "2nd"].map((text, number) =>
        svg("text", { class: "faint", x: chart.left - 24, y: y + 17 + number * LINE_HEIGHT }, text)));
    }
  }
  const current = rowOf.has(state.person) ? chart.y(rowOf.get(state.person)) : -chart.rowHeight;
  return [
    svg("rect", { class: "current", y: current, width: chart.width, height: chart.rowHeight }),
    ...shapes, ...partingLine(), ...markedChain(), ...names,
  ];
});
timeline.left = 7 * Math.min(22, people.reduce((most, _, person) => Math.max(most, nameOf(person).length), 8))
  + 8 + 24 * (runs.length - 1);

function lineOf(run, person, top) {
  const own = run.own[person];
  const [start, end] = state.window;
  const inSight = (bar) => bar.end > start && bar.start < end;
  const across = (bar) => {
    const x = timeline.x(Math.max(bar.start, start));
    return { x, width: Math.max(timeline.x(Math.min(bar.end, end)) - x, 1) };
  };
  const clickable = (bar, event) => ({ "data-event": keyOf(event), "data-start": bar.start, "data-end": bar.end, ...across(bar) });
  const shapes = own.absences.filter(inSight).map((bar) => {
    const height = ABSENCES_HEIGHT / bar.lanes;
    const look = { y: top + 1 + bar.lane * height, height, fill: reasonColours.get(bar.label) };
    return svg("rect", { class: "absence", "data-reason": bar.label, ...clickable(bar, bar.event), ...look },
      svg("title", {}, bar.event?.text ?? bar.label));
  });
  const slots = timeline.pixelsPerDay < SLOTS_FROM_PIXELS_PER_DAY ? [] : run.slotPatterns[run.slotPatternOf[person]] ?? [];
  const slotNames = [];
  for (const slot of slots.map(([layer, from, to]) => ({ layer, start: from, end: to })).filter(inSight)) {
    const place = across(slot);
    const isAway = own.absences.some((bar) => bar.start <= slot.start && bar.end >= slot.end);
    shapes.push(svg("rect", { class: "slot", "data-layer": slot.layer, ...place, y: top + 1.5, height: ABSENCES_HEIGHT - 1,
      "stroke-dasharray": isAway ? "2 3" : undefined }));
    if (place.width > 5.5 * slot.layer.length + 4) {
      const look = { x: place.x + 2, y: top + 14, style: "font-size: 11px" };
      slotNames.push(svg("text", { ...look, "text-decoration": isAway ? "line-through" : undefined }, slot.layer));
    }
  }
  for (const bar of [...own.otherIllness, ...own.stages].filter(inSight)) {
    const [label, fill] = data.stageColours[bar.label];
    const look = { y: top + 1 + ABSENCES_HEIGHT, height: ILLNESS_HEIGHT, fill };
    shapes.push(svg("rect", { class: "stage", ...clickable(bar, own.stages.includes(bar) ? own.infection : bar.event), ...look },
      svg("title", {}, label)));
  }
  const marked = own.events.filter((event) =>
    event.time >= start && event.time <= end && (state.kind ? event.kind === state.kind : event.mark));
  // An infection is drawn last, so that nothing covers it.
  for (const event of marked.sort((one, other) => (one.kind === "infected") - (other.kind === "infected"))) {
    const place = { "data-event": keyOf(event), transform: `translate(${timeline.x(event.time)} ${top + heightOf(event)})` };
    shapes.push(svg("g", { class: `mark ${event.kind}`, ...place },
      svg("circle", { r: 6, fill: "transparent" }), (MARKS[event.mark] ?? otherMark)(), svg("title", {}, event.text)));
  }
  return [...shapes, ...slotNames];
}

const heightOf = (event) => 1 + (event.kind === "infected" ? ABSENCES_HEIGHT + ILLNESS_HEIGHT / 3 : ABSENCES_HEIGHT / 2);

function partingLine() {
  if (!data.apart) return [];
  const x = timeline.x(Math.min(...data.apart.map((event) => event.time)));
  return [svg("line", { class: "apart", x1: x, x2: x, y2: timeline.height })];
}

// Each cause has the number that it has in the panel. One with no person, such as a round, sits in the next one's row.
function markedChain() {
  const points = state.chain.map((event, place) => {
    const person = state.chain.slice(place).find((later) => later.person !== null)?.person;
    const y = person === undefined ? AXIS_HEIGHT + 10 : timeline.y(rowOf.get(person)) + event.run * LINE_HEIGHT + heightOf(event);
    return [timeline.x(event.time), y];
  });
  const steps = [];
  state.chain.forEach((event, place) => {
    const [x, y] = points[place];
    const last = steps.at(-1);
    if (last && last.y === y && x - last.x < 22) Object.assign(last, { label: `${last.from}–${place + 1}`, event });
    else steps.push({ x, y, from: place + 1, label: String(place + 1), event });
  });
  return [
    svg("polyline", { class: "chain", points: points.join(" ") }),
    ...steps.map(({ x, y, label, event }) =>
      svg("g", { class: "step", "data-event": keyOf(event), transform: `translate(${x} ${y})` },
        svg("circle", { r: 5.5 + 2 * label.length }), svg("text", { y: 3.5 }, label))),
  ];
}

function fillLegend() {
  const entry = (label, shape) => html("li", {}, svg("svg", { width: 18, height: 14, viewBox: "-9 -7 18 14" }, shape), label);
  const bar = (fill, height) => svg("rect", { x: -9, y: -height / 2, width: 18, height, fill });
  const used = new Set(runs.flatMap((run) => run.events.map((event) => event.mark)));
  const illnesses = new Set(runs.flatMap((run) => [...run.stages, ...run.otherIllness]).map(([, stage]) => data.stageColours[stage][0]));
  byId("legend").append(
    ...[...new Map(Object.values(data.stageColours))].filter(([label]) => illnesses.has(label)).map(([label, colour]) => entry(label, bar(colour, 6))),
    ...data.reasonColours.map(([reason, colour]) => entry(`Home: ${reason}`, bar(colour, 14))),
    ...Object.keys(MARKS).filter((label) => used.has(label)).map((label) => entry(label, MARKS[label]())),
    entry("No school", bar("#e9ecef", 14)),
    ...(data.apart ? [entry("The runs part", svg("path", { d: "M0 -7V7", stroke: "#1f2328", "stroke-dasharray": "5 3" }))] : []),
  );
}

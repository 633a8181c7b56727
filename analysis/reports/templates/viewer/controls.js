// What clicks and keys do.

const windowDays = () => state.window[1] - state.window[0];
const windowMiddle = () => (state.window[0] + state.window[1]) / 2;
// From one day's school hours, the next step is to the next day's.
const stride = () => (windowDays() > 1 / 4 ? Math.max(windowDays(), 1) : windowDays());
const isInWindow = (time) => time >= state.window[0] && time <= state.window[1];
const focusTime = () => (state.selected && isInWindow(state.moment) ? state.moment : windowMiddle());

function showRows() {
  rows = peopleInView(state.rows === "everyone");
  // A page that was cut down to a healthy class should not open empty.
  if (!rows.length) rows = peopleInView(true);
  rowOf = new Map(rows.map((person, row) => [person, row]));
  timeline.resize(rows.length);
}

function showTime() {
  timeline.window = state.window;
  timeline.draw();
  const who = rows.length ? counted(rows.length, "person", "people") : "Nobody passes these filters";
  byId("showing").textContent = `${who}; ${state.window.map(when).join(" to ")}`;
}

function moveTo(middle, days) {
  setWindow(middle, days);
  showTime();
  listEvents();
}

// Zooming keeps this time where it is on the screen.
function zoom(factor, time = focusTime()) {
  moveTo(time + (windowMiddle() - time) * factor, windowDays() * factor);
}

// Those of the school day that is nearest to what is in focus.
function showSchoolHours() {
  const slots = runs.flatMap((run) => run.slotPatterns.flat()).filter(([, start, end]) => end > data.window[0] && start < data.window[1]);
  if (!slots.length) return buttons.day();
  const distance = (day) => Math.abs(day + 0.5 - focusTime());
  const day = slots.map(([, start]) => Math.floor(start)).reduce((best, own) => (distance(own) < distance(best) ? own : best));
  const edges = slots.filter(([, start]) => Math.floor(start) === day).flatMap(([, start, end]) => [start, end]);
  const [opens, closes] = [Math.min(...edges), Math.max(...edges)];
  moveTo((opens + closes) / 2, closes - opens + 1 / 24);
}

function goTo(typed) {
  const [first, last] = [Math.floor(data.window[0]), Math.ceil(data.window[1]) - 1];
  const [start, days] = daysNamed(typed) ?? [];
  const isOnPage = start <= last && start + days > first;
  const dates = data.firstMonday ? `or a date such as ${dayAndMonth(last)} or ${dateOf(last).toISOString().slice(0, 10)}` : "as this term has no dates";
  byId("not-a-day").textContent = isOnPage ? "" : `Type a day from ${first} to ${last}, or a week such as “week 2”, ${dates}.`;
  if (isOnPage) moveTo(start + days / 2, days);
}

// A bar is chosen at the `moment` that was clicked, which may be long after the event that began it.
function choose(event, person = event?.person ?? null, moment = event?.time ?? null) {
  Object.assign(state, { selected: event, person, moment, chain: event ? causesOf(event) : [] });
  showRows();
  timeline.reveal(rowOf.get(person));
  if (event && !isInWindow(moment)) moveTo(moment, windowDays());
  showTime();
  if (event && event.run !== Number(byId("tree-run").value)) {
    byId("tree-run").value = event.run;
    growTree();
  }
  tree.reveal(placeOf.get(state.chain.findLast((link) => placeOf.has(link))));
  tree.draw();
  showWhy();
}

function applyFilters() {
  state.names = byId("person").value.split(",").map(searchable).filter(Boolean);
  Object.assign(state, { group: searchable(byId("group").value), kind: byId("kind").value, rows: byId("rows").value });
  timeline.box.scrollTop = 0;
  choose(null);
  listEvents();
}

function stepPerson(step) {
  const row = Math.min(Math.max((rowOf.get(state.person) ?? -1) + step, 0), rows.length - 1);
  if (rows.length) choose(null, rows[row]);
}

function stepEvent(step) {
  const person = state.person ?? rows[0];
  if (person === undefined) return;
  const events = eventsOf(person);
  const now = events.indexOf(state.selected);
  const next = now >= 0 ? events[now + step] : events.filter((event) => isInWindow(event.time)).at(step > 0 ? 0 : -1) ?? events[0];
  if (next) choose(next);
}

function onKeys(chart, actions) {
  chart.box.addEventListener("keydown", (pressed) => {
    const action = (pressed.shiftKey && actions[`Shift ${pressed.key}`]) || actions[pressed.key];
    if (!action || pressed.ctrlKey || pressed.metaKey || pressed.altKey) return;
    pressed.preventDefault();
    action();
  });
}

const buttons = {
  term: () => moveTo(0, Infinity),
  week: () => moveTo(7 * Math.floor(focusTime() / 7) + 3.5, 7),
  day: () => moveTo(Math.floor(focusTime()) + 0.5, 1),
  hours: showSchoolHours,
  earlier: () => moveTo(windowMiddle() - stride(), windowDays()),
  later: () => moveTo(windowMiddle() + stride(), windowDays()),
  go: () => goTo(byId("go-to").value),
  clear: () => {
    for (const id of ["person", "group", "kind"]) byId(id).value = "";
    byId("rows").selectedIndex = 0;
    applyFilters();
  },
  more: () => listMore()?.firstChild.focus(),
};
for (const [id, action] of Object.entries(buttons)) byId(id).addEventListener("click", action);
for (const id of ["person", "group"]) byId(id).addEventListener("input", applyFilters);
for (const id of ["kind", "rows"]) byId(id).addEventListener("change", applyFilters);
byId("go-to").addEventListener("keydown", (pressed) => pressed.key === "Enter" && buttons.go());
byId("tree-run").addEventListener("change", () => {
  growTree();
  tree.draw();
});

onKeys(timeline, {
  ArrowDown: () => stepPerson(1),
  ArrowUp: () => stepPerson(-1),
  PageDown: () => stepPerson(10),
  PageUp: () => stepPerson(-10),
  Home: () => stepPerson(-Infinity),
  End: () => stepPerson(Infinity),
  ArrowRight: () => stepEvent(1),
  ArrowLeft: () => stepEvent(-1),
  "Shift ArrowRight": buttons.later,
  "Shift ArrowLeft": buttons.earlier,
  "+": () => zoom(1 / 2),
  "=": () => zoom(1 / 2),
  "-": () => zoom(2),
  0: buttons.term,
  Escape: () => choose(null),
});

const chooseCase = (pick) => () => {
  const next = placeOf.has(state.selected) ? pick(state.selected) : cases[0];
  if (next) choose(next);
};
onKeys(tree, {
  ArrowDown: chooseCase((event) => cases[placeOf.get(event) + 1]),
  ArrowUp: chooseCase((event) => cases[placeOf.get(event) - 1]),
  ArrowLeft: chooseCase((event) => event.cause),
  ArrowRight: chooseCase((event) => infectedBy(event)[0]),
  Escape: () => choose(null),
});

let drag = null;
timeline.picture.addEventListener("pointerdown", (pressed) => {
  drag = { x: pressed.clientX, middle: windowMiddle(), hasMoved: false };
});
addEventListener("pointermove", (moved) => {
  if (!drag || !moved.buttons || !(drag.hasMoved ||= Math.abs(moved.clientX - drag.x) > 4)) return;
  setWindow(drag.middle - (moved.clientX - drag.x) / timeline.pixelsPerDay, windowDays());
  showTime();
});
addEventListener("pointerup", () => {
  if (drag?.hasMoved) listEvents();
  // The click that ends a drag comes after this, and must still see it.
  setTimeout(() => { drag = null; });
});
timeline.picture.addEventListener("wheel", (turned) => {
  if (!turned.ctrlKey) return;
  turned.preventDefault();
  zoom(turned.deltaY > 0 ? 1.25 : 0.8, timeline.timeAt(turned.clientX));
}, { passive: false });
// A short bar is drawn wider than it is, so the click is held within it.
function momentOn({ target, clientX }) {
  const [start, end] = [Math.max(target.dataset.start, state.window[0]), Math.min(target.dataset.end, state.window[1])];
  return Math.max(start, Math.min(timeline.timeAt(clientX), end - 1 / SECONDS_PER_DAY));
}
document.addEventListener("click", (clicked) => {
  const [event, isOnTimeline] = [eventAt(clicked.target), timeline.picture.contains(clicked.target)];
  if (drag?.hasMoved) return;
  if (isOnTimeline && clicked.detail > 1) zoom(1 / 4, timeline.timeAt(clicked.clientX));
  else if (clicked.target.matches(".absence, .stage")) choose(event, event.person, momentOn(clicked));
  else if (event) choose(event, event.person, clicked.target.closest(".at-home") ? state.moment : event.time);
  else if (isOnTimeline) choose(null, rows[timeline.rowAt(clicked.clientY)] ?? null);
});

function offer(id, values) {
  for (const value of new Set(values)) byId(id).append(html("option", { value }));
}
const groups = runs.flatMap((run) => run.groups.flatMap((own) => own ?? []));
const kinds = new Set(runs.flatMap((run) => run.events.map((event) => event.kind)));
offer("people", people.map(({ name }) => name));
offer("groups", groups.sort(new Intl.Collator("en", { numeric: true }).compare));
for (const [value, name] of data.kindNames) if (kinds.has(value)) byId("kind").append(html("option", { value }, name));
fillLegend();
showParting();
// After Back, a browser refills the boxes with no event for each, and has done so by the time that it shows the page.
addEventListener("pageshow", ({ persisted }) => {
  if (persisted) return;
  growTree();
  applyFilters();
});

// The page's data, what the reader has chosen, and what follows from the two.

const data = JSON.parse(document.getElementById("data").textContent);
const people = data.people;
const RUN_NAMES = data.runs.length > 1 ? ["first run", "second run"] : [""];
const SECONDS_PER_DAY = 86400;
const SHORTEST_WINDOW_DAYS = 1 / 24;
const WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
const MONTHS = "January February March April May June July August September October November December".split(" ");
const reasonColours = new Map(data.reasonColours);

const runs = data.runs.map((given, number) => {
  const events = given.events.map(([id, time, kind, person, source, cause, text, mark]) =>
    ({ run: number, id, time, kind, person, source, cause, text, mark, effects: [] }));
  const byId = new Map(events.map((event) => [event.id, event]));
  const own = people.map(() => ({ events: [], stages: [], otherIllness: [], absences: [], infection: null }));
  for (const event of events) {
    event.cause = byId.get(event.cause) ?? null;
    event.cause?.effects.push(event);
    if (event.person === null) continue;
    own[event.person].events.push(event);
    if (event.kind === "infected") own[event.person].infection = event;
  }
  for (const kind of ["stages", "otherIllness", "absences"]) {
    for (const [person, label, start, end, id, lane, lanes] of given[kind]) {
      own[person][kind].push({ label, start, end, event: byId.get(id), lane, lanes });
    }
  }
  return { ...given, events, byId, own, schoolDays: new Set(given.schoolDays) };
});

const state = {
  window: [...data.window],
  names: [],
  group: "",
  kind: "",
  rows: "touched",
  person: null,
  selected: null,
  moment: null,
  chain: [],
};

function causesOf(event) {
  const chain = [];
  for (let link = event; link; link = link.cause) chain.push(link);
  return chain.reverse();
}

// So that "Class 22" and "class22" find class-22.
const searchable = (text) => text.trim().toLowerCase().replace(/[\s_-]+|(?<=\p{L})(?=\d)/gu, "-");
const namesOf = people.map(({ name, label }) => [name, label ?? ""].map(searchable));
// A whole name is that person alone, so that student-1 does not bring student-10.
const wholeNames = new Set(namesOf.flat());

function isChosen(person) {
  const fits = (name) => namesOf[person].some((text) => (wholeNames.has(name) ? text === name : text.includes(name)));
  const inGroup = (group) => [group, group.replace(/-\d+$/, "")].map(searchable).includes(state.group.replace(/-$/, ""));
  return (!state.names.length || state.names.some(fits))
    && (!state.group || runs.some((run) => run.groups[person]?.some(inGroup)));
}

// As on the command line, an event is about a person if they are its subject or its source.
function eventsInView() {
  const chosen = people.map((_, person) => isChosen(person));
  const everyone = !state.names.length && !state.group;
  const [start, end] = state.window;
  const fits = (event) => event.time >= start && (event.time < end || end === data.window[1])
    && (!state.kind || event.kind === state.kind) && (everyone || chosen[event.person] || chosen[event.source]);
  return runs.flatMap((run) => run.events.filter(fits)).sort((one, other) => one.time - other.time);
}

function eventsOf(person) {
  const fits = (event) => !state.kind || event.kind === state.kind || event === state.selected;
  return runs.flatMap((run) => run.own[person].events.filter(fits)).sort((one, other) => one.time - other.time);
}

// The infected come first, in order of infection; then those kept home. Anyone in the marked chain has a row.
function peopleInView(everyone) {
  const inChain = new Set(state.chain.map((event) => event.person));
  const isDose = (event) => event.kind === "dose_given";
  const rows = [];
  people.forEach(({ role }, person) => {
    const own = runs.map((run) => run.own[person]);
    const first = (kind) => Math.min(...own.flatMap((one) => one[kind].map((bar) => bar.start)));
    const [infected, away] = [first("stages"), first("absences")];
    let wanted = state.names.length > 0 || state.group !== "" || everyone;
    if (state.kind) wanted = own.some((one) => one.events.some((event) => event.kind === state.kind));
    else wanted ||= Math.min(infected, away, first("otherIllness")) < Infinity || own.some((one) => one.events.some(isDose));
    if (state.rows === "school" && role === "household_adult") wanted = false;
    if ((wanted && isChosen(person)) || inChain.has(person)) rows.push({ person, infected, away });
  });
  return rows.sort((one, other) => one.infected - other.infected || one.away - other.away || 0).map((row) => row.person);
}

function setWindow(middle, days) {
  const [first, last] = data.window;
  const length = Math.min(Math.max(days, SHORTEST_WINDOW_DAYS), last - first);
  const start = Math.min(Math.max(middle - length / 2, first), last - length);
  state.window = [start, length === last - first ? last : start + length];
}

function splitTime(time) {
  const seconds = Math.round(time * SECONDS_PER_DAY);
  const day = Math.floor(seconds / SECONDS_PER_DAY);
  const minutes = Math.floor((seconds - day * SECONDS_PER_DAY) / 60);
  const clock = [Math.floor(minutes / 60), minutes % 60].map((part) => String(part).padStart(2, "0")).join(":");
  return { day, clock, weekday: WEEKDAYS[((day % 7) + 7) % 7] };
}

const dateOf = (day) => new Date(Date.parse(data.firstMonday) + day * SECONDS_PER_DAY * 1000);
const dayAndMonth = (day) => `${dateOf(day).getUTCDate()} ${MONTHS[dateOf(day).getUTCMonth()].slice(0, 3)}`;

function when(time) {
  const { day, clock, weekday } = splitTime(time);
  const week = Math.floor(day / 7);
  const date = data.firstMonday ? `, ${dayAndMonth(day)}` : "";
  return `${weekday} ${clock}, ${week >= 0 ? `week ${week + 1}` : "before term"} (day ${day}${date})`;
}

// The first day and the length of what was typed. A date all in figures must lead with its year, as 3/4 has two readings.
function daysNamed(typed) {
  const text = typed.trim().toLowerCase();
  const [, unit, number] = text.match(/^(day|week)?\s*(-?\d+)$/) ?? [];
  if (number) return unit === "week" ? [7 * (number - 1), 7] : [Number(number), 1];
  const words = text.replace(/(?<=\d)(st|nd|rd|th)|,|\b0/g, " ").split(/\s+/).filter(Boolean).sort().join(" ");
  for (let day = Math.floor(data.window[0]); data.firstMonday && day < data.window[1]; day++) {
    const date = dateOf(day);
    const month = MONTHS[date.getUTCMonth()].toLowerCase();
    const spellings = [month, month.slice(0, 3)].flatMap((name) =>
      [[], [date.getUTCFullYear()]].map((year) => [date.getUTCDate(), name, ...year].sort().join(" ")));
    if (text === date.toISOString().slice(0, 10) || spellings.includes(words)) return [day, 1];
  }
  return null;
}

function nameOf(person) {
  const { name, label } = people[person];
  return label ? `${name} (${label})` : name;
}

function counted(count, one, several = `${one}s`) {
  return `${count.toLocaleString("en")} ${count === 1 ? one : several}`;
}

// What is said in words: the causes of the chosen event, the list of events, and where two runs part.

const EVENTS_AT_A_TIME = 50;
const MOST_EFFECTS = 30;
let listed = [];

function item(event) {
  const run = RUN_NAMES[event.run] && `, ${RUN_NAMES[event.run]}`;
  const current = event === state.selected ? "true" : undefined;
  return html("li", {}, html("button", { "data-event": keyOf(event), "aria-current": current },
    html("time", {}, when(event.time) + run), " ", html("span", {}, event.text)));
}

function list(events, kind = "") {
  const items = html("ol", { class: `events ${kind}` });
  for (const event of events) items.append(item(event));
  return items;
}

function showWhy() {
  const { selected, chain, person, moment } = state;
  const run = runs[selected?.run ?? 0];
  const parts = [];
  if (person !== null) {
    const groups = [...run.groups[person] ?? [], ...run.vaccinated.includes(person) ? ["vaccinated before the run"] : []];
    parts.push(html("p", {}, html("strong", {}, nameOf(person)), " ", html("span", { class: "small" }, groups.join(", "))));
  }
  if (!selected) {
    parts.push(html("p", { class: "small" }, "Choose an infection, an absence or any other event, to see what led to it."),
      ...viralLoadOf(run, person));
  } else {
    parts.push(html("h3", {}, "From the first cause to this event"), list(chain, "causes"));
    // A screening sample's cause is its round, but what made it positive is an infection.
    const behind = chain.filter((event) => event.mark === "Positive result")
      .map((event) => runs[event.run].own[event.person].infection).filter((event) => event && !chain.includes(event));
    if (behind.length) parts.push(html("h3", {}, "The infection that the test found"), list([...new Set(behind)]));
    const away = run.own[person]?.absences.filter((bar) => bar.start <= moment && moment < bar.end) ?? [];
    if (away.length > 1) {
      parts.push(html("h3", {}, `${away.length} reasons to be at home on ${when(moment)}`), list(away.map((bar) => bar.event), "at-home"));
    }
    parts.push(...viralLoadOf(run, person));
    const more = selected.effects.length - MOST_EFFECTS;
    if (selected.effects.length) parts.push(html("h3", {}, "What it led to"), list(selected.effects.slice(0, MOST_EFFECTS), "effects"));
    if (more > 0) parts.push(html("p", { class: "small" }, `And ${more.toLocaleString("en")} more.`));
  }
  const hadFocus = byId("why").contains(document.activeElement);
  byId("why").replaceChildren(...parts);
  if (hadFocus) byId("why").querySelector("[aria-current]")?.focus();
  for (const button of document.querySelectorAll("main .events button")) {
    if (eventAt(button) === selected) button.setAttribute("aria-current", "true");
    else button.removeAttribute("aria-current");
  }
}

function listEvents() {
  listed = eventsInView();
  byId("event-count").textContent = `${counted(listed.length, "event")} in this stretch of time, under these filters.`;
  byId("events").replaceChildren();
  listMore();
}

function listMore() {
  const done = byId("events").children.length;
  const items = listed.slice(done, done + EVENTS_AT_A_TIME).map(item);
  byId("events").append(...items);
  byId("more").hidden = done + items.length >= listed.length;
  return items[0];
}

function showParting() {
  if (!data.apart) {
    byId("parting")?.append(html("p", {}, "The two runs have the same events."));
    return;
  }
  const sides = data.apart.map(({ id, text }, run) =>
    (runs[run].byId.has(id) ? item(runs[run].byId.get(id)) : html("li", {}, `In the ${RUN_NAMES[run]}: ${text}`)));
  byId("parting").append(
    html("p", {}, "The runs are the same up to this point. This is what happens next in each:"),
    html("ol", { class: "events" }, ...sides),
    ...data.infectedOnlyHere.map((ids, run) => html("details", {},
      html("summary", {}, `Infected only in the ${RUN_NAMES[run]}: ${ids.length.toLocaleString("en")}`),
      list(ids.map((id) => runs[run].byId.get(id)).filter(Boolean)))),
  );
}

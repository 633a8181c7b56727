// Who infected whom: a row for each case, below its source.

let cases = [];
let placeOf = new Map();
const infectedBy = (event) => event.effects.filter((effect) => effect.kind === "infected");

const tree = new Chart(byId("tree"), 20, (chart, first, last) => {
  const point = (event) => [chart.x(event.time), chart.y(placeOf.get(event) + 0.5)];
  const inChain = new Set(state.chain);
  const [links, nodes] = [[], []];
  cases.forEach((event, row) => {
    const [x, y] = point(event);
    if (placeOf.has(event.cause) && row >= first && placeOf.get(event.cause) < last) {
      const [fromX, fromY] = point(event.cause);
      const link = svg("path", { class: inChain.has(event) ? "chain" : "link", d: `M${fromX} ${fromY}V${y}H${x}` });
      links[inChain.has(event) ? "push" : "unshift"](link);
    }
    if (row < first || row >= last) return;
    const place = runs[event.run].places[event.id];
    nodes.push(svg("g", { class: "case", "data-event": keyOf(event) },
      svg("rect", { class: event === state.selected ? "current" : "", fill: "transparent", y: y - 10, width: chart.width, height: 20 }),
      svg("circle", { cx: x, cy: y, r: 4.5, stroke: "#0072B2", fill: inChain.has(event) ? "#6f2dbd" : event.cause ? "#0072B2" : "#fff" }),
      svg("text", { x: x + 9, y: y + 4 }, nameOf(event.person), svg("tspan", { fill: "#57606a" }, ` · ${place}`)),
      svg("title", {}, `${when(event.time)}: ${event.text}`)));
  });
  return [...links, ...nodes];
});
Object.assign(tree, { left: 10, right: 190 });

function growTree() {
  const infections = runs[byId("tree-run").value].events.filter((event) => event.kind === "infected");
  const chains = infections.filter((event) => !event.cause).map((root) => {
    const [chain, waiting] = [[], [root]];
    while (waiting.length) {
      chain.push(waiting.pop());
      waiting.push(...infectedBy(chain.at(-1)).reverse());
    }
    return chain;
  });
  cases = chains.sort((one, other) => other.length - one.length).flat();
  placeOf = new Map(cases.map((event, row) => [event, row]));
  // A cause may lie before the page's first day.
  tree.window = [Math.min(data.window[0], infections[0]?.time ?? Infinity), data.window[1]];
  tree.resize(cases.length);
  byId("tree-count").textContent =
    `${counted(cases.length, "case")}, of which ${chains.length.toLocaleString("en")} came from outside (open circles).`;
}

// One case's viral load against each test's limit of detection, with the samples that they gave.

function viralLoadOf(run, person) {
  const curve = run.loadCurves[person];
  if (!curve) return [];
  const [width, height, left, bottom] = [300, 150, 22, 18];
  const [start, end] = [Math.floor(curve.corners[0][0]) - 1, Math.ceil(curve.corners.at(-1)[0]) + 1];
  const highest = Math.ceil(Math.max(...[...curve.corners, ...run.limits].map(([, load]) => load))) + 1;
  const x = (time) => left + ((time - start) / (end - start)) * (width - left - 6);
  const y = (load) => (height - bottom) * (1 - load / highest);
  const every = (step, from, to) => Array.from({ length: Math.ceil((to - from) / step) }, (_, number) => from + number * step);
  const label = (text, place) => svg("text", { class: "faint", ...place }, String(text));
  const samples = run.own[person].events.filter((event) => event.kind === "sample_taken" && event.time >= start && event.time <= end);
  const picture = svg("svg", { id: "viral-load", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": curve.words.join(" ") },
    svg("path", { class: "link", d: `M${left} 0V${y(0)}H${width}` }),
    ...every(2, 0, highest).map((load) => label(load, { x: left - 4, y: y(load) + 3, "text-anchor": "end" })),
    ...every(Math.ceil((end - start) / 5), start, end - 1).map((day) => label(`day ${day}`, { x: x(day), y: height - 4, "text-anchor": "middle" })),
    ...[...new Set(run.limits.map(([, limit]) => limit))].flatMap((limit) => [
      svg("line", { class: "limit", x1: left, x2: width, y1: y(limit), y2: y(limit) }),
      label(run.limits.filter(([, own]) => own === limit).map(([test]) => test).join(", "), { x: width, y: y(limit) - 3, "text-anchor": "end" }),
    ]),
    svg("polyline", { class: "load", points: curve.corners.map(([time, load]) => [x(time), y(load)]).join(" ") }),
    ...samples.map((sample) => {
      const result = sample.effects.find((effect) => effect.kind === "result_returned");
      const place = `translate(${x(sample.time)} ${y(run.sampleLoads[sample.id] ?? 0)})`;
      return svg("g", { "data-event": keyOf(result ?? sample), transform: place },
        svg("circle", { r: 7, fill: "transparent" }), MARKS[(result ?? sample).mark](), svg("title", {}, sample.text));
    }));
  return [html("h3", {}, "Viral load, in log10 copies/mL"), picture, html("p", { class: "small" }, curve.words.join(" "))];
}

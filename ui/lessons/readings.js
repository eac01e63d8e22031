// Each estimate beside its truth, in figures and on a scale that stays put during the drag.

const AMOUNT = units({ percent: false, decimals: 2 });
const VERDICTS = {
  covers: () => "Holds the truth",
  misses: () => "Misses, as 1 in 20 will",
  unbiased: () => "No bias",
  biased: (limit) => `Biased: centres on ${limit}`,
};

// Rows in one unit share a scale, so that their intervals compare. They share its origin too,
// unless they lie far apart.
function domains(frames, rows) {
  const extent = ({ truth, value, interval }) => [truth, value, ...(interval ?? [])];
  const own = rows.map(([name]) => padded(frames.flatMap((frame) => extent(frame.readings[name]))));
  return rows.map(([, , percent], k) => {
    const alike = own.filter((_, j) => rows[j][2] === percent);
    const span = Math.max(...alike.map(([low, high]) => high - low));
    const near = alike.filter(([low, high]) => low <= own[k][1] && high >= own[k][0]).flat();
    const [low, high] = [Math.min(...near), Math.max(...near)];
    const spare = Math.max(span - (high - low), 0) / 2;
    return [low - spare, high + spare];
  });
}

function readingRow([name, label, percent], [low, high]) {
  const format = percent ? SHARE : AMOUNT;
  const along = (value) => `${(100 * (value - low)) / (high - low)}%`;
  const [truth, value] = ["truth", "estimate"].map((kind) =>
    html("b", { "data-testid": `${kind}-${name}` }),
  );
  const [range, verdict] = [html("small"), html("small", { "data-testid": `verdict-${name}` })];
  const bar = svg("line", { y1: 10, y2: 10, class: "bar" });
  const spot = svg("circle", { cy: 10, r: 4.5, class: "spot" });
  const tick = svg("line", { y1: 0, y2: 20, class: "true" });
  const rail = svg("line", { x1: 0, x2: "100%", y1: 10, y2: 10, class: "grid" });
  const strip = svg("svg", { class: "strip", "aria-hidden": "true" }, rail, bar, tick, spot);
  const node = html(
    "tr",
    {},
    html("th", { scope: "row" }, label),
    html("td", {}, truth),
    html("td", {}, value, range),
    html("td", {}, strip, verdict),
  );
  const draw = (frame) => {
    const own = frame.readings[name];
    const [from, to] = own.interval ?? [own.value, own.value];
    write(truth, format.level(own.truth));
    write(value, format.level(own.value));
    write(range, own.interval ? own.interval.map(format.level).join(" to ") : "no interval");
    write(verdict, VERDICTS[own.verdict](format.level(own.limit ?? own.truth)));
    set(node, { class: own.verdict });
    set(bar, { x1: along(from), x2: along(to) });
    set(spot, { cx: along(own.value) });
    set(tick, { x1: along(own.truth), x2: along(own.truth) });
  };
  return { node, draw };
}

function readings(frames, rows) {
  const lines = domains(frames, rows).map((domain, k) => readingRow(rows[k], domain));
  const heading = (...parts) => html("th", { scope: "col" }, ...parts);
  const head = html(
    "tr",
    {},
    heading("What is estimated"),
    heading(swatch("truth", "Truth")),
    html("th", { scope: "col", colspan: 2 }, swatch("rule", "Estimate, with its 95% interval")),
  );
  const widths = ["35%", "13%", "21%", "31%"].map((width) => html("col", { width }));
  const body = html("tbody", {}, lines.map((line) => line.node));
  return {
    node: html("table", {}, html("colgroup", {}, widths), html("thead", {}, head), body),
    draw: (frame) => lines.forEach((line) => line.draw(frame)),
  };
}

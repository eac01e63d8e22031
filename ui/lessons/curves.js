// Pictures on axes: the closing band, the repaired model and the projected target.

const shareAxis = (label, domain = [0, 1]) => ({ label, domain, tick: SHARE.tick });

function estimated(plot, x, { value, interval }) {
  return [plot.segment(x, interval[0], x, interval[1], "bar"), plot.spot(x, value, 4.5, "spot")];
}

function wedge(frames, { wide }) {
  const xs = frames.map((frame) => frame.at);
  const plot = layered(
    "The reachable range of uptake, which narrows to a point as the instrument weakens",
    shareAxis("Strength of the instrument", padded(xs, 0.02)),
    shareAxis("Uptake"),
    wide,
  );
  const [lower, upper] = ["none", "all"].map((name) =>
    plot.points(xs, frames.map((frame) => frame.readings[name].truth)),
  );
  const outline = `${lower} ${upper.split(" ").reverse().join(" ")}`;
  const still = [
    svg("polygon", { points: outline, class: "zone" }),
    [lower, upper].map((points) => svg("polyline", { points, class: "true" })),
    caption(plot.x(0.55), plot.y(0.88), "Letters for all", "end"),
    caption(plot.x(0.55), plot.y(0.09), "No letters", "end"),
  ];
  return {
    node: plot.node,
    legend: [["reach", "Reachable range"], ["level true", "Its true ends"], ["rule", "Estimates"]],
    draw: ({ at, readings: { none, all } }) =>
      plot.show(
        still,
        plot.segment(at, none.truth, at, all.truth, "span"),
        [none, all].map((own) => estimated(plot, at, own)),
      ),
  };
}

function repair(frames, { wide }) {
  const values = frames.flatMap((frame) => [...frame.cells, ...frame.model]);
  const plot = layered(
    "The true mean outcome in four cells and on average, beside the linear model's predictions",
    { label: "", domain: [0, 10], tick: () => "" },
    { label: "Mean outcome", domain: padded(values, 0.12), tick: short },
    wide,
  );
  plot.node.classList.add("upright");
  const [xs, last] = [[0.9, 2.8, 4.9, 6.8], 9];
  const under = (x, row, text, kind) =>
    caption(plot.x(x), TALL - 29 + 17 * row, text, "middle", kind);
  const pair = (x, truth, value, radius) => [
    plot.segment(x, truth, x, value, "error"),
    plot.spot(x, value, radius, "model"),
    plot.segment(x - 0.45, truth, x + 0.45, truth, "true"),
  ];
  return {
    node: plot.node,
    legend: [
      ["level true", "Truth"],
      ...(wide < NARROW ? [["unmarked", "Z = 1 is encouraged"]] : []),
      ["model", "The model. Larger dots weigh more in the average"],
    ],
    draw: ({ cells, model, ruled, readings: { shifted } }) =>
      plot.show(
        [0, 2].map((k, w) => [
          plot.segment(xs[k], model[k], xs[k + 1], model[k + 1], "slope"),
          under(xs[k] + 0.95, 1, `Group ${w}`, "heading"),
        ]),
        xs.map((x, k) => [
          ...pair(x, cells[k], model[k], 16 * Math.sqrt(ruled[k])),
          under(x, 0, wide < NARROW ? `Z = ${k % 2}` : k % 2 ? "Encouraged" : "Not", "plain"),
        ]),
        pair(last, shifted.truth, shifted.value, 5),
        under(last, 0, wide < NARROW ? "Rule's" : "Under the rule", "plain"),
        under(last, 1, wide < NARROW ? "average" : "Average", "heading"),
      ),
  };
}

function clipped(frames, { wide }) {
  const plot = layered(
    "The closest reachable uptake for each target: it follows the target only inside the band",
    shareAxis("Target uptake"),
    shareAxis("Uptake reached"),
    wide,
  );
  const [low, high] = frames[0].band;
  const reached = frames.map((frame) => frame.readings.uptake.truth);
  const still = [
    svg("polygon", { points: plot.points([0, 1, 1, 0], [low, low, high, high]), class: "zone" }),
    plot.segment(0, 0, 1, 1, "wish"),
    svg("polyline", { points: plot.points(frames.map((own) => own.at), reached), class: "true" }),
  ];
  return {
    node: plot.node,
    legend: [
      ["target", "Target"],
      ["doubt", "Reachable range"],
      ["level true", "True closest"],
      ["rule", "Estimate"],
    ],
    draw: ({ at, h, readings: { uptake } }) =>
      plot.show(
        still,
        plot.segment(at, at, at, uptake.truth, "error"),
        plot.spot(at, at, 8, "wanted"),
        estimated(plot, at, uptake),
        caption(plot.x(0.02), plot.y(0.92), `True closest rule: write to ${SHARE.tick(h)}`, "start"),
      ),
  };
}

// Pictures of three ways to be misled: pooled sites, a lucky winner and a hidden cause.

/**
 * @typedef {{truth: number, value: number, interval: [number, number]}} Reading
 * @typedef {{at: number, readings: Record<string, Reading>}} Frame
 * @typedef {{node: SVGElement, legend: string[][], draw: (frame: any) => void}} Picture
 */

const NO_AXIS = { label: "", domain: [0, 1], tick: () => "" };

/**
 * Earnings without a letter and with one, at each site and then for all together.
 * @param {(Frame & {means: number[][], people: number[][], chances: number[]})[]} frames
 * @param {{wide: number}} room
 * @returns {Picture}
 */
function pooling(frames, { wide }) {
  const domain = padded(
    frames.flatMap((frame) => frame.means.flat()),
    0.14,
  );
  const plot = layered(
    "Average earnings without a letter and with one, at each of three sites and with all pooled",
    NO_AXIS,
    { label: "Earnings (thousands)", domain, tick: short },
    wide,
  );
  plot.node.classList.add("upright");
  const names = ["Poor", "Middling", "Rich", "Pooled"];
  const middles = [0.12, 0.36, 0.6, 0.88];
  const crowding = wide < NARROW ? 0.27 : 0.36;
  return {
    node: plot.node,
    legend: [
      ["without", "No letter"],
      ["rule", "Letter"],
      ["unmarked", "Larger dots hold more people"],
    ],
    draw: ({ means, people, chances }) =>
      plot.show(
        plot.segment(0.74, domain[0], 0.74, domain[1], "error"),
        middles.map((x, k) => {
          const xs = [x - 0.065, x + 0.065];
          const share = SHARE.tick(chances[k]);
          return [
            plot.segment(xs[0], means[k][0], xs[1], means[k][1], "average"),
            ...["without", "spot"].map((kind, z) =>
              plot.spot(xs[z], means[k][z], crowding * Math.sqrt(people[k][z]), kind),
            ),
            caption(plot.x(x), TALL - 27, names[k], "middle", "heading"),
            caption(plot.x(x), TALL - 10, wide < NARROW ? share : `${share} get letters`),
          ];
        }),
        wide < NARROW ? caption(0, TALL - 10, "Letters", "start") : [],
      ),
  };
}

/**
 * Each group's estimate against the one truth, and the winner's in a second study.
 * @param {(Frame & {gains: number[][], best: number})[]} frames
 * @param {{wide: number}} room
 * @returns {Picture}
 */
function contest(frames, { wide }) {
  const domain = padded(
    frames.flatMap((frame) => frame.gains.flat()),
    0.1,
  );
  const plot = layered(
    "A letter's estimated gain in each group, beside the true gain, which is the same in all. " +
      "The best-looking group is marked, and then measured again in a second study.",
    NO_AXIS,
    { label: "A letter's gain", domain, tick: short },
    wide,
  );
  plot.node.classList.add("upright");
  const [edge, last] = [0.8, 0.9];
  return {
    node: plot.node,
    legend: [
      ["level true", "True gain"],
      ["rule", "Estimate, with its 95% interval"],
      ["model", "The best-looking"],
    ],
    draw({ gains, best, readings: { again } }) {
      /** @param {number} k */
      const along = (k) => (edge * (k + 0.5)) / gains.length;
      plot.show(
        plot.segment(edge, domain[0], edge, domain[1], "error"),
        plot.segment(0, again.truth, 1, again.truth, "true"),
        gains.map(([value, ...interval], k) =>
          svg(
            "g",
            { class: k === best && "biased" },
            estimated(plot, along(k), { value, interval }),
          ),
        ),
        caption(plot.x(along(best)), plot.y(gains[best][2]) - 6, "Best", "middle", "heading"),
        estimated(plot, last, again),
        caption(plot.x(edge / 2), TALL - 27, `The study's ${gains.length} groups`),
        caption(plot.x(last), TALL - 27, "The best,"),
        caption(plot.x(last), TALL - 10, "studied again"),
      );
    },
  };
}

/**
 * The bounds open out as far as the slider has gone, and the truth follows the lower one.
 * A row of `bounds` has a strength, the two bounds, and the two ends of their interval.
 * @param {(Frame & {bounds: number[][], robustness: number})[]} frames
 * @param {{wide: number}} room
 * @returns {Picture}
 */
function widening(frames, { wide }) {
  const most = frames[frames.length - 1].at;
  const ends = frames.flatMap(({ bounds, readings }) => [
    ...bounds.flatMap((row) => row.slice(1)),
    readings.plain.truth,
  ]);
  const plot = layered(
    "The bounds on a letter's gain, which widen with the hidden cause's strength and pass zero",
    shareAxis("Strength of the hidden cause", padded([0, most], 0.02)),
    { label: "A letter's gain", domain: padded(ends, 0.1), tick: short },
    wide,
  );
  return {
    node: plot.node,
    legend: [
      ["rule", "Estimate"],
      ["bounded", "Its bounds"],
      ["unsure", "Their 95% interval"],
      ["level true", "True gain"],
      ["target", "Robustness value"],
    ],
    draw({ at, bounds, robustness, readings: { plain } }) {
      const [xs, ...edges] = count(5).map((k) => bounds.map((row) => row[k]));
      const around = [...xs, ...[...xs].reverse()];
      const [inner, outer] = [0, 2].map((k) =>
        plot.points(around, [...edges[k], ...edges[k + 1].reverse()]),
      );
      const passed = frames.filter((frame) => frame.at <= at);
      const truths = plot.points(
        passed.map((frame) => frame.at),
        passed.map((frame) => frame.readings.plain.truth),
      );
      const robust = `Robustness value in this sample: ${SHARE.level(robustness)}`;
      plot.show(
        svg("polygon", { points: outer, class: "unsure" }),
        svg("polygon", { points: inner, class: "bounded" }),
        plot.segment(0, 0, most, 0, "cut"),
        svg("polyline", { points: truths, class: "true" }),
        plot.spot(at, plain.truth, 4, "known"),
        estimated(plot, at, plain),
        at > 0 ? [plot.spot(Math.min(robustness, most), 0, 6, "wanted")] : [],
        at > 0 ? [caption(plot.x(0) + 4, 24, robust, "start", "plain halo")] : [],
      );
    },
  };
}

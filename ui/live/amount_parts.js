// The parts of the view of an amount: a slider in the instrument's units, and a curve's picture.

/**
 * A slider, with a box for typing. It rests on round numbers, and on today.
 * @param {object} options
 * @param {string[]} options.labels of the slider and of the box
 * @param {string} options.testid
 * @param {number[]} options.domain the ends of its rail
 * @param {number[]} options.amounts of a `Curve`
 * @param {number[] | null} options.zone likewise. With none, it cannot leave `amounts`.
 * @param {object | null} options.format of an average, as `units` takes it. A shift has none.
 * @param {(amount: number) => void} options.move
 * @param {() => void} options.commit
 * @param {boolean} ruled whether it has a ruler
 * @returns {{node: HTMLElement, draw: (amount: number) => void}}
 */
function amountSlider({ labels, testid, domain, amounts, zone, format, move, commit }, ruled) {
  const [today, width] = [middleOf(amounts), domain[1] - domain[0]];
  const step = 10 ** Math.floor(Math.log10(width / 99));
  const onStep = (round, value) => Number((round(value / step) * step).toPrecision(12));
  const ends = [
    Math.min(onStep(Math.ceil, amounts[0] - 1e-9 * step), today),
    Math.max(onStep(Math.floor, amounts.at(-1) + 1e-9 * step), today),
  ];
  const drag = (value) =>
    move(
      Math.abs(value - today) < 0.004 * width ? today : clamp(onStep(Math.round, value), ...ends),
    );
  const disabled = ends[1] - ends[0] < step;
  const [scale, tick] = format ? [format.scale, units(format).tick] : [1, short];
  const written = (amount) =>
    Number(format ? (amount * scale).toFixed(format.decimals) : amount.toPrecision(6));
  const input = slider(labels[0], domain, drag, commit, { disabled, "data-testid": testid });
  const type = (value) => move(value === written(today) ? today : value / scale);
  const box = set(numberBox(labels[1], zone ? [-1e15, 1e15] : ends.map(written), type, commit), {
    disabled,
  });
  const reach = stretch(html("i", { class: "reach" }), domain, ...(zone ?? ends));
  const track = overlay(input, reach, pin("today", domain, today, "Today"));
  return {
    node: html(
      "div",
      { class: "control amount" },
      html("div", { class: "grow" }, track, ruled && ruler(domain, tick, 6)),
      box,
    ),
    draw(amount) {
      set(input, { "aria-valuetext": written(amount) }).value = amount;
      box.show(written(amount));
    },
  };
}

/**
 * One result against one slider, with its interval, today and the rule.
 * @param {{label: string, amounts: number[], zone: number[] | null, tick: Function, readings: Reading[]}} across
 * @param {{label: string, format: object, reach: number[], of: (reading: Reading) => Result}} up
 * @param {Reading} today
 * @returns {{node: HTMLElement, draw: (amount: number, reading: Reading) => void}}
 */
function amountChart({ label, amounts, zone, tick, readings }, up, today) {
  const results = readings.map(up.of);
  const [low, high] = [0, 1].map((end) =>
    results.map((result) => endsOf(up.reach, result)?.[end] ?? result[0]),
  );
  const [domain, range] = [[amounts[0], amounts.at(-1)], padded([...low, ...high])];
  const unit = up.format.suffix.startsWith(" ") ? ` (${up.format.suffix.trim()})` : "";
  const plot = chart(
    `${up.label} against ${label}`,
    { label, domain, tick },
    { label: up.label + unit, domain: range, tick: units(up.format).tick },
    460,
    240,
  );
  if (zone) plot.box(...zone.map((end) => clamp(end, ...domain)), ...range, { class: "zone" });
  plot.add("polygon", {
    class: "ribbon",
    points: plot.points([...amounts, ...amounts.toReversed()], [...low, ...high.toReversed()]),
  });
  const values = results.map(([value]) => value);
  plot.add("polyline", { class: "line rule", points: plot.points(amounts, values) });
  plot.mark("today")(middleOf(amounts), clamp(up.of(today)[0], ...range));
  const put = plot.mark("rule");
  return {
    node: html(
      "section",
      { class: "picture" },
      html("h3", {}, up.label),
      html("div", { class: "canvas" }, plot.node),
    ),
    draw: (amount, reading) => put(clamp(amount, ...domain), clamp(up.of(reading)[0], ...range)),
  };
}

// What a hidden cause could do: the twin of `Sensitivity.bounds` in ivcore/checking/sensitivity.py.

/**
 * Sigma nu, its standard error, and the correlation of that error with the estimate's.
 * @typedef {[number, number, number]} Scale
 */

const STRENGTH = units({ percent: true, decimals: 1 });

/**
 * The bounds on a change, if both of a hidden cause's shares are `strength`, and their interval.
 * @param {number[]} criticals
 * @param {Result} change
 * @param {Scale} scale
 * @param {number} strength
 * @returns {{bounds: number[], ends: number[] | null}}
 */
function boundsAt(criticals, [value, se, ...rest], [scale, scaleSe, correlation], strength) {
  const size = strength / Math.sqrt(1 - strength);
  const [lower, upper] = [-size, size].map((k) => {
    const added = k * scaleSe;
    const error = Math.sqrt(Math.abs(se ** 2 + 2 * correlation * se * added + added ** 2));
    return [value + k * scale, error, ...rest];
  });
  const ends = se === null ? null : [endsOf(criticals, lower)[0], endsOf(criticals, upper)[1]];
  return { bounds: [lower[0], upper[0]], ends };
}

/**
 * That of a stratum rule's change from today.
 * @param {{mean: number[], signs: number[]}} spreads as `spread_summary` in live.py gives them
 * @param {number[][]} cells the rule's cell weights
 * @returns {Scale}
 */
function scaleOf(spreads, cells) {
  const loadings = (ofChange, ofVariance, ofSquare) =>
    cells.flatMap((row) => [
      ...row.with(-1, row.at(-1) - 1).map((weight) => ofChange * weight),
      ofVariance,
      ...row.slice(0, -1).map((weight) => ofSquare * weight ** 2),
    ]);
  const [variance, square] = [loadings(0, 1, 0), loadings(0, 0, 1)].map((own) =>
    Math.max(dot(spreads.mean, own), 0),
  );
  const scale = Math.sqrt(variance * square);
  if (!scale) return [0, 0, 0];
  const slopes = [square / (2 * scale), variance / (2 * scale)];
  const [ofChange, ofScale, ofSum] = [
    loadings(1, 0, 0),
    loadings(0, ...slopes),
    loadings(1, ...slopes),
  ].map((own) => errorOf(spreads, spreads, own));
  const product = 2 * ofChange * ofScale;
  return [scale, ofScale, product ? (ofSum ** 2 - ofChange ** 2 - ofScale ** 2) / product : 0];
}

/**
 * A line that gives the bounds and their interval, under a title.
 * @param {object} view
 * @returns {{node: HTMLElement, draw: (change: Result, scale: Scale, strength: number) => object}}
 */
function boundsCard(view) {
  const { node, show } = card("", "bounds");
  const format = units(view.data.words.outcome);
  set(node, { class: "card bounds" });
  return {
    node,
    draw(change, scale, strength) {
      const { bounds, ends } = boundsAt(view.data.reach, change, scale, strength);
      const [lower, upper] = bounds;
      const start = format.interval([lower], true);
      const verdict = ends && ends[0] * ends[1] > 0 ? "" : ", could be nothing";
      const title = strength
        ? `The change, with a hidden cause of strength ${STRENGTH.level(strength)}`
        : "The change, with no hidden cause";
      write(node.firstChild, title);
      show(
        lower === upper ? format.change(upper) : `${start} to ${format.change(upper)}`,
        `${view.data.words.interval}: ${format.interval(ends, true)}${scale[0] ? verdict : ""}`,
        [[...bounds, ...(ends ?? [])].join(" ")],
      );
      return { bounds, ends };
    },
  };
}

/**
 * Estimate's view: a slider for the strength, with the covariates marked along it.
 * @param {object} view
 * @returns {object}
 */
function hiddenCauseView(view) {
  const { change, scale, marks, most, words, reach } = view.data;
  const domain = [0, most];
  let strength = 0;
  const move = (value) => {
    strength = Math.round(value * 1000) / 1000;
    view.moved();
  };
  const label = "Strength of a hidden cause";
  const input = slider(label, domain, move, view.commit, { "data-testid": "strength" });
  const box = numberBox(`${label}, in percent`, [0, 95], (own) => move(own / 100), view.commit);
  const fill = html("i", { class: "fill" });
  const widest = boundsAt(reach, change, scale, most);
  const range = padded([0, ...widest.bounds, ...(widest.ends ?? [])], 0.02);
  const [interval, between] = ["interval", "between"].map((kind) => html("i", { class: kind }));
  const figures = boundsCard(view);
  const picture = html(
    "div",
    { class: "widening", "aria-hidden": "true" },
    html(
      "div",
      { class: "under" },
      interval,
      between,
      pin("zero", range, 0, "No change"),
      pin("point", range, change[0], "The estimate"),
    ),
  );
  const marked = marks.map(({ name, at, kind }) => {
    const along = Math.min(at / most, 1);
    const side = along > 0.55 ? `right: ${100 * (1 - along)}%` : `left: ${100 * along}%`;
    const text = `${cut(name, 44)}: ${STRENGTH.level(at)}`;
    const turned = along > 0.55 ? "turned" : "";
    return html("div", {}, html("span", { class: `${kind} ${turned}`, style: side }, text));
  });
  const legend = html(
    "div",
    { class: "legend" },
    swatch("between", "Bounds"),
    swatch("interval", `Their ${words.interval}`),
    swatch("zero", "No change"),
  );
  const { tick } = units(words.outcome);
  const steps = ticks(range, 5).map((own) =>
    html("span", { style: `left: ${place(range, own)}` }, tick(own)),
  );
  const axis = html("div", { class: "ruler", "aria-hidden": "true" }, steps);
  const track = html(
    "div",
    { class: "grow" },
    overlay(input, fill),
    ruler(domain, STRENGTH.tick),
    html("div", { class: "marks" }, marked),
  );
  return {
    nodes: [
      html(
        "div",
        { class: "exposure" },
        figures.node,
        html("div", { class: "grow" }, picture, axis, legend),
      ),
      html("div", { class: "strength-label" }, label),
      html("div", { class: "control strength" }, track, html("span", {}, box, " %")),
    ],
    state: () => ({ strength }),
    adopt(data) {
      strength = data.strength;
    },
    draw() {
      const { bounds, ends } = figures.draw(change, scale, strength);
      const within = (pair) => pair.map((end) => clamp(end, ...range));
      stretch(between, range, ...within(bounds));
      stretch(interval, range, ...within(ends ?? bounds));
      stretch(fill, domain, 0, Math.min(strength, most));
      set(input, { "aria-valuetext": STRENGTH.level(strength) }).value = strength;
      box.show(Number((100 * strength).toFixed(1)));
    },
  };
}

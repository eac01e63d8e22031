// Explore, for a continuous instrument. Between releases the figures follow precomputed curves.

// A weighted sum of like-shaped nests of numbers.
function blend(parts, weights) {
  const [first] = parts;
  if (typeof first === "number") return dot(parts, weights);
  if (first === null || typeof first !== "object") return first;
  const at = (key) =>
    blend(
      parts.map((part) => part[key]),
      weights,
    );
  return Array.isArray(first)
    ? first.map((_, k) => at(k))
    : Object.fromEntries(Object.keys(first).map((key) => [key, at(key)]));
}

function along({ points: curve }, amount) {
  const position = ((amount - curve[0].at) / (curve.at(-1).at - curve[0].at)) * (curve.length - 1);
  const k = clamp(Math.floor(position), 0, curve.length - 2);
  return blend(curve.slice(k, k + 2), [k + 1 - position, position - k]);
}

function shiftView(view) {
  const { words, strata } = view.data;
  let [beta, known] = [null, null];

  const sliders = words.instruments.map((name, j) => {
    const move = (value) => ((beta = beta.with(j, value)), view.moved());
    const domain = () => [known.curves[j].points[0].at, known.curves[j].points.at(-1).at];
    const drag = (value) => {
      const step = 10 ** Math.floor(Math.log10(domain()[1] / 50));
      move(Number((Math.round(value / step) * step).toPrecision(10)));
    };
    const input = slider(`Shift of ${name}`, [-1, 1], drag, view.commit, {
      "data-testid": "shift",
    });
    const box = numberBox(`The shift of ${name}`, [-1e15, 1e15], move, view.commit);
    const [zone, scale, canvas] = [
      html("i", { class: "reach" }),
      html("div"),
      html("div", { class: "canvas" }),
    ];
    const control = html(
      "div",
      { class: "control" },
      html(
        "div",
        { class: "grow" },
        overlay(input, zone, pin("today", [-1, 1], 0, "Today")),
        scale,
      ),
      box,
    );
    const beyond = html("small", { class: "outside beyond", role: "status" });
    let mark = null;
    return {
      node: html(
        "section",
        { class: "picture" },
        html("h3", {}, `${name}: the shift (β), in its own units`),
        control,
        beyond,
        canvas,
      ),
      rebuild() {
        const { points: curve, zone: supported } = known.curves[j];
        const [from = 0, to = 0] = supported.map((end) => clamp(end, ...domain()));
        set(input, { min: domain()[0], max: domain()[1] });
        set(stretch(zone, domain(), from, to), { hidden: !supported.length });
        scale.replaceChildren(ruler(domain(), short));
        const shown = (reading) => reading.outcome ?? reading.uptake.at(-1);
        const reach = view.data.today.outcome ? view.data.reach : view.data.pointwise;
        const [xs, edge] = [
          curve.map((point) => point.at),
          (sign) =>
            curve.map((point) => {
              const ends = sign ? endsOf(reach, shown(point)) : null;
              return ends?.[Number(sign > 0)] ?? shown(point)[0];
            }),
        ];
        const [label, format] = view.data.today.outcome
          ? [words.outcomeHeading, words.outcome]
          : [words.uptakes.at(-1), words.uptake];
        const range = padded([...edge(-1), ...edge(1)]);
        const plot = chart(
          `${label} against the shift`,
          { label: `${name}, shift`, domain: domain(), tick: short },
          { label: label + (format.suffix.startsWith(" ") ? ` (${format.suffix.trim()})` : ""), domain: range, tick: units(format).tick },
          460,
          240,
        );
        plot.box(from, to, ...range, { class: "zone" });
        plot.add("polygon", {
          class: "ribbon",
          points: plot.points([...xs, ...xs.toReversed()], [...edge(-1), ...edge(1).reverse()]),
        });
        plot.add("polyline", { class: "line rule", points: plot.points(xs, edge(0)) });
        const put = plot.mark("rule");
        mark = (reading) => put(beta[j], clamp(shown(reading)[0], ...range));
        canvas.replaceChildren(plot.node);
      },
      draw(reading) {
        input.value = beta[j];
        box.show(Number(beta[j].toPrecision(6)));
        mark(reading);
        const [from, to] = known.curves[j].zone;
        write(
          beyond,
          beta[j] >= from && beta[j] <= to
            ? ""
            : "Beyond what the data support: this rests on extrapolation.",
        );
      },
    };
  });

  const implied = strata.map(() => impliedUptake(view));
  const levels =
    words.uptakes.length > 1 &&
    html(
      "div",
      { class: "implied" },
      words.treatmentLevels.map((level) => html("div", {}, level)),
    );
  const byStratum = html(
    "section",
    { class: "picture" },
    html(
      "h3",
      {},
      `${words.treatmentTitle}: implied ${words.uptake.percent ? "uptake (g(h*))" : "mean"}`,
    ),
    strata.map((_, s) =>
      html(
        "div",
        { class: "row plain" },
        stratumName(view.data, s),
        levels && levels.cloneNode(true),
        implied[s].node,
      ),
    ),
  );
  const extremes = view.data.rule.curves.flatMap(({ points, zone }) =>
    points.filter(({ at }) => at >= zone[0] && at <= zone[1]),
  );
  const law =
    view.data.points &&
    distribution(
      view,
      extremes.map((point) => point.masses),
    );
  const top = headline(view);
  const reset = html(
    "button",
    { type: "button", click: () => ((beta = beta.map(() => 0)), view.moved(), view.commit()) },
    "Today",
  );
  const legend = html(
    "div",
    { class: "legend" },
    swatch("today", "Today"),
    swatch("rule", "This shift"),
    swatch("reach", "Shifts that the data support"),
  );

  return {
    nodes: [
      top.node,
      html("div", { class: "tools" }, reset, legend),
      html(
        "div",
        { class: "pictures" },
        sliders.map((own) => own.node),
        law && law.node,
        byStratum,
      ),
    ],
    state: () => (beta.some(Boolean) ? { kind: "shift", beta } : { kind: "natural" }),
    adopt({ rule }) {
      [beta, known] = [rule.beta, rule];
      sliders.forEach((own) => own.rebuild());
    },
    draw() {
      const moved = count(beta.length).filter((j) => beta[j] !== known.beta[j]);
      const ends = moved.flatMap((j) => [
        along(known.curves[j], beta[j]),
        along(known.curves[j], known.beta[j]),
      ]);
      const isToday = !beta.some(Boolean);
      const reading = isToday
        ? view.data.today
        : blend([known.reading, ...ends], [1, ...moved.flatMap(() => [1, -1])]);
      const rough = !isToday && moved.length > 0;
      top.draw(reading, { isToday, rough });
      implied.forEach((own, s) => own.draw(reading.strata[s], rough));
      sliders.forEach((own) => own.draw(reading));
      if (law) law.draw(reading);
      set(reset, { "aria-pressed": String(isToday) });
    },
  };
}

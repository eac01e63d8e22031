// The pictures under the sliders. Each gives a node, and a `draw` for every frame.

// A titled picture that is built again whenever one of its choosers changes.
function picture(title, caption, choices, build) {
  const [canvas, chosen] = [
    html("div", { class: "canvas" }),
    choices.map((choice) => choice.first),
  ];
  let [draw, latest] = [build(canvas, ...chosen), null];
  const choosers = choices.map((choice, k) =>
    choice.hidden
      ? null
      : chooser(choice.label, choice.names, choice.first, (index) => {
          // Two choosers over one list swap, and so never name the same thing.
          choices.forEach((other, m) => {
            if (m !== k && other.names === choice.names && chosen[m] === index) {
              choosers[m].lastChild.selectedIndex = chosen[m] = chosen[k];
            }
          });
          chosen[k] = index;
          draw = build(canvas, ...chosen);
          draw(...latest);
        }),
  );
  const head = html("div", { class: "tools" }, html("h3", {}, title), choosers);
  return {
    node: html(
      "section",
      { class: "picture" },
      head,
      html("p", { class: "note" }, caption),
      canvas,
    ),
    draw: (...frame) => draw(...(latest = frame)),
    rebuild: () => (draw = build(canvas, ...chosen)),
  };
}

// The paper's Figure 1: the square of rules for two strata, and its image.
function squareOfRules(view, domain, drag, implied) {
  const { summary, strata, today, words } = view.data;
  const [names, cells] = [strata.map((own) => own.label), 10];
  const choices = ["Across", "Up"].map((label, first) => ({
    label,
    names,
    first: first * (names.length - 1),
    hidden: names.length === 2,
  }));
  const caption =
    "First: every rule for two strata; you can drag in it. Second: the uptake that each implies, in the same colour. " +
    "No encouragement reaches the blank part. The diamond is today, and the dot is your rule.";
  return picture("From rules to uptake", caption, choices, (canvas, a, b) => {
    const side = (name, s, range, tick) => ({ label: `${name}, ${names[s]}`, domain: range, tick });
    const { tick } = units(words.uptake);
    const reached = words.uptake.percent ? "Uptake" : "Implied mean";
    const rules = chart(
      "The square of rules",
      side("Encouraged", a, [0, 1], SHARE.tick),
      side("Encouraged", b, [0, 1], SHARE.tick),
      380,
      320,
    );
    const image = chart(
      "Their implied uptake",
      side(reached, a, domain, tick),
      side(reached, b, domain, tick),
      380,
      320,
    );
    for (const i of count(cells)) {
      for (const k of count(cells)) {
        const [u, v, step] = [i / cells, k / cells, 1 / cells];
        // Lightness runs one way and blue to yellow the other, which colour blindness spares.
        const fill = `oklab(${0.5 + 0.42 * v} -0.03 ${0.26 * (u - 0.45)})`;
        rules.box(u, u + step, v, v + step, { fill, stroke: fill });
        image.box(implied(a, u), implied(a, u + step), implied(b, v), implied(b, v + step), {
          fill,
          stroke: fill,
        });
      }
    }
    rules.mark("today")(summary.natural[a][1], summary.natural[b][1]);
    image.mark("today")(today.strata[a][0][0], today.strata[b][0][0]);
    const [rule, uptake] = [rules.mark("rule"), image.mark("rule")];
    const follow = (event) => rules.under(event).forEach((h, k) => drag([a, b][k], clamp(h, 0, 1)));
    const held = (act) => (event) => rules.node.hasPointerCapture(event.pointerId) && act(event);
    set(rules.node, {
      class: "chart draggable",
      pointerdown: (event) => (rules.node.setPointerCapture(event.pointerId), follow(event)),
      pointermove: held(follow),
      lostpointercapture: view.commit,
    });
    canvas.replaceChildren(rules.node, image.node);
    return (reading, shares) => {
      rule(shares[a][1], shares[b][1]);
      uptake(reading.strata[a][0][0], reading.strata[b][0][0]);
    };
  });
}

function convexHull(points) {
  const sorted = [...points].sort((p, q) => p[0] - q[0] || p[1] - q[1]);
  const turn = (o, p, q) => (p[0] - o[0]) * (q[1] - o[1]) - (p[1] - o[1]) * (q[0] - o[0]);
  const half = (list) =>
    list.reduce((chain, point) => {
      while (chain.length > 1 && turn(chain.at(-2), chain.at(-1), point) <= 0) chain.pop();
      return [...chain, point];
    }, []);
  return [...half(sorted), ...half(sorted.reverse())];
}

// For a categorical treatment, what can be reached is the convex hull of the arms.
function hullOfArms(view) {
  const { summary, strata, today, words } = view.data;
  const choices = [
    {
      label: "Stratum",
      names: strata.map((own) => own.label),
      first: 0,
      hidden: strata.length === 1,
    },
    ...["Across", "Up"].map((label, first) => ({ label, names: words.uptakes, first })),
  ];
  const caption =
    "Each corner is everybody in one arm, and a rule can reach only the green shape between them. The diamond is today, and the dot is your rule.";
  return picture("What the arms can reach together", caption, choices, (canvas, s, a, b) => {
    const side = (j) => ({ label: words.uptakes[j], domain: [0, 1], tick: SHARE.tick });
    const plot = chart("The reachable set", side(a), side(b), 460, 340);
    const open = count(words.arms.length).filter((z) => summary.available[s][z]);
    const corners = open.map((z) => [summary.columns[a].arms[s][z], summary.columns[b].arms[s][z]]);
    const hull = convexHull(corners);
    plot.add("polygon", {
      class: "hull",
      points: plot.points(
        hull.map((p) => p[0]),
        hull.map((p) => p[1]),
      ),
    });
    // Arms that act alike have corners close together, so each name keeps a line to itself.
    let free = Infinity;
    for (const k of count(open.length).sort((m, n) => corners[m][1] - corners[n][1])) {
      const [u, v] = corners[k];
      free = Math.min(plot.y(v), free - 14);
      const aside = u > 0.6 ? { dx: -10, "text-anchor": "end" } : { dx: 10 };
      const where = { x: plot.x(u), y: Math.max(free, 12), ...aside };
      plot.add("text", { ...where, class: "halo" }, `All: ${cut(words.levels[open[k]], 26)}`);
    }
    plot.mark("today")(today.strata[s][a][0], today.strata[s][b][0]);
    const rule = plot.mark("rule");
    canvas.replaceChildren(plot.node);
    return (reading) => rule(reading.strata[s][a][0], reading.strata[s][b][0]);
  });
}

// A continuous treatment's distribution. `extremes` are tables of masses that set the height.
function distribution(view, extremes) {
  const { strata, today, points, words } = view.data;
  const names = ["Everybody", ...strata.map((own) => own.label)];
  const choices = [{ label: "Show", names, first: 0, hidden: strata.length === 1 }];
  const caption = "Blue is what the rule implies, and the dotted line is today.";
  return picture(
    `${words.treatmentTitle}: the distribution`,
    caption,
    choices,
    (canvas, shown) => {
      const of = (masses) =>
        shown
          ? masses[shown - 1]
          : points.map((_, a) => sum(masses.map((row, s) => row[a] * strata[s].share)));
      const top = 1.1 * Math.max(...[today.masses, ...extremes].flatMap(of));
      const plot = chart(
        "The treatment's distribution",
        { label: words.treatmentTitle, domain: padded(points, 0.02), tick: short },
        { label: `Share of ${words.people}`, domain: [0, top], tick: SHARE.tick },
      );
      const area = plot.add("polygon", { class: "area", "data-testid": "implied-distribution" });
      plot.add("polyline", { class: "line today", points: plot.points(points, of(today.masses)) });
      canvas.replaceChildren(plot.node);
      return (reading) => {
        const heights = of(reading.masses).map((mass) => clamp(mass, 0, top));
        set(area, {
          points: plot.points([points[0], ...points, points.at(-1)], [0, ...heights, 0]),
        });
      };
    },
  );
}

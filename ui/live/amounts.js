// Explore, for an amount: sliders that shift it or, where it has arms, that set its average.

/**
 * Between releases the figures follow curves, and are marked as rough.
 * @param {object} view see mount.js. It is built anew when its curves change.
 * @returns {object}
 */
function shiftView(view) {
  const { words, strata, curves, today, average: format } = view.data;
  const shifting = curves[0].zone !== null;
  const shares = strata.map((own) => own.share);
  const todays = strata.map((_, s) => curves.map((curve) => middleOf(curve.amounts[s])));
  const differ = (one, other) => one.some((row, s) => row.some((own, j) => own !== other[s][j]));
  const averageOf = (j) => together?.[j] ?? sum(amounts.map((row, s) => row[j] * shares[s]));
  // `amounts` are strata by columns. `together` is by column, where all strata move as one.
  let [amounts, together, known, read] = [null, null, null, null];
  let [separately, moved, charts] = [false, false, []];

  const withAll = (j, amount) =>
    amounts.map((row, s) =>
      row.with(j, shifting ? amount : along(curves[j].overall, curves[j].amounts[s], amount)),
    );

  function move(to, common) {
    [amounts, together, moved] = [to, common, true];
    view.moved();
  }

  function moveAll(j, amount) {
    const one = together !== null || curves.length === 1;
    move(withAll(j, amount), one ? curves.map((_, k) => (k === j ? amount : averageOf(k))) : null);
  }

  function control(j, s) {
    const [name, { overall, amounts: own, zone }] = [words.instruments[j], curves[j]];
    const what = `${shifting ? "shift of" : "average"} ${name}${s === null ? "" : `, ${strata[s].label}`}`;
    const ends = s === null ? overall : own.flat();
    const options = {
      labels: [what[0].toUpperCase() + what.slice(1), `The ${what}`],
      testid: shifting ? "shift" : "average",
      domain: [Math.min(...ends), Math.max(...ends)],
      amounts: s === null ? overall : own[s],
      zone,
      format,
      move: (amount) =>
        s === null ? moveAll(j, amount) : move(amounts.with(s, amounts[s].with(j, amount)), null),
      commit: view.commit,
    };
    return amountSlider(options, s === null);
  }

  const average = format ? units(format) : { level: short, tick: short };
  function title(j, isToday) {
    const name = words.instruments[j];
    if (shifting) return `${name}: the ${together ? "" : "average "}shift (β), in its own units`;
    const from = average.level(middleOf(curves[j].overall));
    return `Average ${name}: ${isToday ? `${from}, as today` : `from ${from} to ${average.level(averageOf(j))}`}`;
  }

  const forAll = curves.map((_, j) => {
    const [heading, own] = [html("h3", { "data-testid": "amount-title" }), control(j, null)];
    return { ...own, heading, node: html("section", { class: "picture" }, heading, own.node) };
  });
  const beyond = html("small", { class: "outside beyond", role: "status" });

  const outcome = units(words.outcome);
  const rows = strata.map((_, s) => {
    const [controls, implied] = [curves.map((_, j) => control(j, s)), impliedUptake(view)];
    const [gap, ends, note] = [html("b"), html("small"), html("small", { class: "outside" })];
    const change = html("div", { class: "implied", "data-testid": "stratum-change" }, gap, ends);
    const plain = html("span", { class: "together" });
    const names = words.uptakes.length > 1 ? words.treatmentLevels : [];
    names.forEach((name, k) => {
      implied.node.children[k].prepend(html("small", {}, cut(name, 16)));
    });
    const named = (own, j) =>
      html(
        "div",
        { class: "control separate" },
        curves.length > 1 && html("small", { class: "level" }, words.instruments[j]),
        own.node,
      );
    return {
      node: html(
        "div",
        { class: "row" },
        stratumName(view.data, s),
        html(
          "div",
          { "data-title": shifting ? "Shift" : "Average" },
          plain,
          controls.map(named),
          note,
        ),
        set(implied.node, {
          "data-title": words.uptake.percent ? "Implied uptake" : "Implied mean",
        }),
        today.outcome && set(change, { "data-title": "Change in the outcome" }),
      ),
      draw(reading, rough) {
        const near = rough ? "≈ " : "";
        controls.forEach((own, j) => {
          own.draw(amounts[s][j]);
        });
        const [from, to] = [todays[s][0], amounts[s][0]].map(average.level);
        const shifts = amounts[s].map((own) => (own > 0 ? "+" : "") + short(own));
        write(plain, shifting ? shifts.join(" and ") : from === to ? from : `${from} → ${to}`);
        write(note, !together && isBeyond(curves, amounts[s]) ? "Beyond the data" : "");
        implied.draw(reading.strata[s], rough);
        if (!today.outcome) return;
        const result = reading.changes[s];
        const still = Math.hypot(result[0], result[1]) <= 1e-6 * today.outcome[1];
        write(gap, near + outcome.change(result[0]));
        write(
          ends,
          still ? "as today" : outcome.interval(endsOf(view.data.pointwise, result), true),
        );
        set(change, { "data-value": result[0], "data-se": result[1] });
      },
    };
  });
  const table = html(
    "div",
    {},
    html(
      "div",
      { class: "row head" },
      html("div", {}, "Stratum"),
      html("div", {}, `${shifting ? "Shift of" : "Average"} ${words.instruments.join(" and ")}`),
      html(
        "div",
        { class: "implied" },
        `${words.treatmentTitle}: implied ${words.uptake.percent ? "uptake (g(h*))" : "mean"}`,
      ),
      today.outcome && html("div", { class: "implied" }, `${words.outcomeName}: change from today`),
    ),
    rows.map((row) => row.node),
  );

  const supported = (curve) =>
    curve.overall.flatMap((at, k) =>
      !curve.zone || (at >= curve.zone[0] && at <= curve.zone[1])
        ? [curve.points.map((own) => own[k].own.masses)]
        : [],
    );
  const law = view.data.points && distribution(view, curves.flatMap(supported));
  const pictures = html("div", { class: "pictures" });

  function rebuildCharts() {
    const { reach, pointwise } = view.data;
    const ups = [
      { label: words.outcomeHeading, format: words.outcome, reach, of: (own) => own.outcome },
      {
        label: `${words.uptakes.at(-1)}, ${words.uptake.percent ? "overall" : "mean"}`,
        format: words.uptake,
        reach: pointwise,
        of: (own) => own.uptake.at(-1),
      },
    ].filter((up) => up.of(today));
    charts = curves.flatMap(({ overall, zone }, j) => {
      const name = words.instruments[j];
      const label = shifting ? `${name}, shift` : `Average ${name}`;
      const readings = overall.map((amount) => read(withAll(j, amount)));
      return ups.slice(0, curves.length > 1 || law ? 1 : 2).map((up) => ({
        j,
        ...amountChart({ label, amounts: overall, zone, tick: average.tick, readings }, up, today),
      }));
    });
    pictures.replaceChildren(...[...charts, law].filter(Boolean).map((own) => own.node));
  }

  function backToToday() {
    move(
      todays,
      curves.map((curve) => middleOf(curve.overall)),
    );
    view.commit();
  }

  function setSeparately() {
    separately = apart.checked;
    if (separately || together) return draw();
    const averages = curves.map((_, j) => Number(averageOf(j).toPrecision(6)));
    together = averages;
    averages.forEach((amount, j) => {
      moveAll(j, amount);
    });
    view.commit();
  }

  const top = headline(view);
  const reset = html("button", { type: "button", click: backToToday }, "Today");
  const apart = html("input", { type: "checkbox", role: "switch", change: setSeparately });
  const several = strata.length > 1;
  const choice = html(
    "div",
    { class: "afresh" },
    html("label", {}, apart, "A slider for each stratum"),
  );
  const legend = html(
    "div",
    { class: "legend" },
    swatch("today", "Today"),
    swatch("rule", "This rule"),
    swatch("reach", shifting ? "Shifts that the data support" : "Averages on offer"),
  );
  const caption =
    `Each line ${several ? "moves all strata together" : "follows its slider"}, and its band is the interval. ` +
    `The diamond is today, and the dot is your rule.`;

  function draw() {
    const isToday = moved ? !differ(amounts, todays) : known.kind === "natural";
    const rough = moved && !isToday;
    const reading = isToday ? today : rough ? read(amounts) : known.reading;
    top.draw(reading, { isToday, rough });
    forAll.forEach((own, j) => {
      own.draw(averageOf(j));
      write(own.heading, title(j, isToday));
    });
    const far = moved ? together && isBeyond(curves, together) : known.beyond;
    write(beyond, far ? "Beyond what the data support: this rests on extrapolation." : "");
    for (const row of rows) row.draw(reading, rough);
    for (const own of charts) own.draw(averageOf(own.j), reading);
    if (law) law.draw(reading);
    apart.checked = separately;
    set(reset, { "aria-pressed": String(isToday) });
    set(table, {
      class: `rows amounts ${separately ? "apart" : ""} ${strata.length > 6 ? "compact" : ""}`,
      hidden: !several,
    });
  }

  return {
    nodes: [
      top.node,
      html("div", { class: "pictures" }, ...forAll.map((own) => own.node)),
      shifting && beyond,
      html("div", { class: "tools amount-tools" }, reset, several && choice, legend),
      table,
      pictures,
      html("p", { class: "note" }, caption),
    ].filter(Boolean),
    state() {
      if (!differ(amounts, todays)) return { kind: "natural" };
      return { kind: "amounts", amounts: together ? [together] : amounts };
    },
    adopt({ rule }) {
      [known, amounts, together, moved] = [rule, rule.amounts, rule.together, false];
      separately ||= several && !together && rule.onCurves;
      read = curveReader(curves, rule.onCurves ? rule : null);
      rebuildCharts();
    },
    draw,
  };
}

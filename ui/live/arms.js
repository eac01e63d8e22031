// Explore, for an instrument with arms: a slider for each stratum and arm.

function armsView(view) {
  const { summary, words, strata } = view.data;
  const [arms, treated, domain] = [words.arms.length, words.uptakes.length, bandDomain(view.data)];
  const identified = summary.available.every((open) => open.includes(true));
  const free = (s, z) => identified && summary.available[s][z] && sum(summary.available[s]) > 1;
  // `given` holds the results of a rule that no slider position can express, such as today's.
  let [shares, given, odds] = [null, null, null];
  let afresh = false;
  const weights = (row, s) => (afresh ? [...row, 0] : fromToday(row, summary.natural[s]));
  const uptakeAt = (s, h, j = 0) =>
    stratumMean(summary.columns[j], s, weights(normalised([1 - h, h], summary.available[s]), s));

  function setAfresh(wanted) {
    if (afresh === wanted) return;
    afresh = wanted;
    pictures.forEach((own) => own.rebuild());
  }

  function move(change, ratio = null) {
    shares = shares.map((row, s) => normalised(change(row, s) ?? row, summary.available[s]));
    const unmoved = !afresh && movedRows(shares, summary.natural).every((row) => !row);
    [given, odds] = [unmoved ? view.data.today : null, ratio];
    view.moved();
  }
  const setShare = (s, z, value) =>
    free(s, z) &&
    move((row, own) => (own === s ? linked(row, summary.available[s], z, value) : null));
  const dragShare = (s, z, value) => setShare(s, z, notched(value, summary.natural[s][z]));

  function control(s, z) {
    const label = `${arms > 2 ? `Share with ${words.arms[z]}` : "Share encouraged"}, ${strata[s].label}`;
    const input = slider(label, [0, 1], (value) => dragShare(s, z, value), view.commit, {
      disabled: !free(s, z),
      "data-testid": "share",
    });
    const box = set(
      numberBox(
        `${label}, in percent`,
        [0, 100],
        (value) => setShare(s, z, value / 100),
        view.commit,
      ),
      { disabled: !free(s, z) },
    );
    const [fill, today] = [html("i", { class: "fill" }), summary.natural[s][z]];
    const track = set(overlay(input, fill, pin("today", [0, 1], today, "")), {
      title: `Today: ${SHARE.level(today)}`,
    });
    return {
      node: html(
        "div",
        { class: "control" },
        arms > 2 && html("small", { class: "level", title: words.arms[z] }, words.levels[z]),
        track,
        box,
        "%",
      ),
      draw() {
        set(input, { "aria-valuetext": SHARE.level(shares[s][z]) }).value = shares[s][z];
        box.show(Number((100 * shares[s][z]).toFixed(1)));
        stretch(fill, [0, 1], 0, shares[s][z]);
      },
    };
  }

  function marker(s, j) {
    const [g0, g1] = summary.columns[j].arms[s];
    const solvable = arms === 2 && free(s, 1) && g0 !== g1;
    const corners = () => (afresh ? [0, 1] : [0, summary.natural[s][1], 1]);
    const solve = (goal) => setShare(s, 1, shareReaching(goal, corners(), (h) => uptakeAt(s, h, j)));
    const input = slider(`${words.uptakes[j]}, ${strata[s].label}`, domain, solve, view.commit, {
      disabled: !solvable,
      class: "marker",
      "data-testid": "uptake-marker",
    });
    const { node, range } = band(view.data, domain, s, j, input);
    const name =
      treated > 1 &&
      html("small", { class: "level", title: words.uptakes[j] }, words.treatmentLevels[j]);
    return {
      node: html("div", { class: "control" }, name, node),
      range,
      draw: (value) =>
        (set(input, { "aria-valuetext": units(words.uptake).level(value) }).value = value),
    };
  }

  const sharesTitle = arms > 2 ? "Share in each arm (h*)" : `${words.encouraged} (h*)`;
  const uptakeTitle = treated > 1 ? words.treatmentTitle : words.uptakes[0];
  const effects = effectsColumn(view.data);
  const rows = strata.map((_, s) => {
    const controls = (arms === 2 ? [1] : count(arms)).map((z) => control(s, z));
    const [markers, implied] = [count(treated).map((j) => marker(s, j)), impliedUptake(view)];
    const note = summary.available[s].includes(false)
      ? "locked: an arm is never seen"
      : summary.weak[s]
        ? "weak instrument"
        : "";
    const range =
      treated === 1 && html("small", { class: "range" }, `Reachable: ${markers[0].range}`);
    const stack = (attributes, parts, ...more) =>
      html(
        "div",
        attributes,
        parts.map((part) => part.node),
        ...more,
      );
    const node = html(
      "div",
      { class: "row" },
      stratumName(view.data, s, note),
      stack({ "data-title": sharesTitle }, controls),
      stack({ class: "bands", "data-title": `${uptakeTitle}, implied` }, markers, range),
      implied.node,
      effects?.cells[s] ?? null,
    );
    let drawn = null;
    return {
      node,
      draw(reading) {
        // With many strata, redrawing the rows that did not move would cost most of a frame.
        const now = [shares[s], reading.strata[s]].flat(2).map((own) => own?.toPrecision(12));
        if (drawn === now.join() && !node.matches(":focus-within, :hover")) return;
        drawn = now.join();
        controls.forEach((own) => own.draw());
        markers.forEach((own, j) => own.draw(reading.strata[s][j][0]));
        implied.draw(reading.strata[s]);
      },
    };
  });

  const preset = (name, act) =>
    html(
      "button",
      { type: "button", disabled: !identified, click: () => (act(), view.commit()) },
      name,
    );
  const everybodyIn = (z) => () =>
    move((_, s) => (summary.available[s][z] ? count(arms).map((k) => Number(k === z)) : null));
  const presets = [
    preset(
      "Today",
      () => {
        [shares, given, odds] = [summary.natural, view.data.today, null];
        setAfresh(false);
        view.moved();
      },
    ),
    count(arms).map((z) =>
      preset(
        arms === 2 ? ["Nobody", "Everybody"][z] : `All: ${cut(words.levels[z], 20)}`,
        everybodyIn(z),
      ),
    ),
  ].flat();
  const multiply = (ratio) =>
    move(
      (_, s) => summary.natural[s].map((h, z) => (z === view.data.reference ? h : h * ratio)),
      ratio,
    );
  const oddsLabel = "All strata: today's odds of encouragement, times";
  const oddsSlider = slider(
    oddsLabel,
    [-3, 3],
    (log) => multiply(Number(Math.exp(log).toPrecision(2))),
    view.commit,
    { disabled: !identified, "data-testid": "odds" },
  );
  const oddsBox = set(numberBox("The odds ratio", [0.0001, 10000], multiply, view.commit), {
    disabled: !identified,
    placeholder: "–",
  });
  const drawing = afreshSwitch(view.data, !identified, (wanted) => {
    setAfresh(wanted);
    move(() => null, odds);
    view.commit();
  });
  const tools = html(
    "div",
    { class: "tools" },
    html("div", { class: "buttons" }, presets),
    html(
      "div",
      { class: "control odds" },
      html("span", {}, oddsLabel),
      overlay(oddsSlider, pin("today", [-3, 3], 0, "")),
      oddsBox,
    ),
  );

  const header = html(
    "div",
    { class: "row head" },
    html("div", {}, "Stratum"),
    html("div", {}, sharesTitle),
    html(
      "div",
      { class: treated > 1 && "indented" },
      `${uptakeTitle}: reachable range (Z-compatible)`,
      ruler(domain, units(words.uptake).tick),
    ),
    html(
      "div",
      { class: "implied" },
      words.uptake.percent ? "Implied uptake (g(h*))" : "Implied mean",
    ),
    effects?.heading ?? null,
  );
  const legend = html(
    "div",
    { class: "legend" },
    swatch("today", "Today"),
    swatch("rule", arms === 2 ? "This rule: drag either dot" : "This rule"),
    swatch("reach", "Reachable"),
    swatch("doubt", `${words.confidence} interval of each end`),
    effects?.key ?? null,
  );
  const pictures = [
    summary.masses &&
      distribution(
        view,
        count(arms).map((z) => summary.masses.map((own) => own[z])),
      ),
    treated > 1 && hullOfArms(view),
    treated === 1 &&
      arms === 2 &&
      strata.length > 1 &&
      squareOfRules(view, domain, (s, h) => dragShare(s, 1, h), uptakeAt),
  ].filter(Boolean);
  const top = headline(view);
  const bounds = view.data.hidden && boundsCard(view);
  if (bounds) top.node.append(bounds.node);
  const table = html(
    "div",
    { class: `rows ${strata.length > 6 ? "compact" : ""} ${arms > 2 ? "linked" : ""} ${effects ? "with-effects" : ""}` },
    header,
    rows.map((row) => row.node),
  );

  return {
    nodes: [
      top.node,
      tools,
      drawing.node,
      table,
      legend,
      html(
        "div",
        { class: "pictures" },
        pictures.map((own) => own.node),
      ),
    ],
    state() {
      if (given) return { kind: "natural" };
      if (afresh) return { kind: "by_stratum", shares };
      return { kind: "from_today", shares: movedRows(shares, summary.natural) };
    },
    adopt({ rule }) {
      if (rule.shares.some((row, s) => row.some((h, z) => !(Math.abs(h - shares?.[s][z]) < ROUNDING))))
        odds = null;
      [shares, given] = [rule.shares, rule.kind === "natural" ? view.data.today : rule.reading];
      setAfresh(rule.kind === "by_stratum");
    },
    draw() {
      const [reading, isToday] = [
        given ?? readShares(summary, treated, shares, shares.map(weights)),
        given === view.data.today,
      ];
      top.draw(reading, { shares, isToday });
      if (bounds) {
        const { spreads, scale, strength } = view.data.hidden;
        const moved = () => scaleOf(spreads, shares.map(weights));
        bounds.draw(reading.change, given && !isToday ? scale : moved(), strength);
      }
      rows.forEach((row) => row.draw(reading));
      pictures.forEach((own) => own.draw(reading, shares));
      drawing.show(afresh);
      set(presets[0], { "aria-pressed": String(isToday) });
      oddsSlider.value = Math.log(odds ?? 1);
      oddsBox.show(odds ?? "");
    },
  };
}

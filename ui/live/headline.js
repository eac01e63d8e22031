// The figures that stand above the sliders, and each stratum's implied uptake.

function card(title, testid) {
  const [value, note] = [html("div", { class: "figure", "data-testid": testid }), html("small")];
  return {
    node: html(
      "div",
      { class: "card" },
      html("div", { class: "label", title }, title),
      value,
      note,
    ),
    show(text, remark, numbers) {
      write(value, text);
      write(note, remark);
      set(value, { "data-value": numbers[0], "data-se": numbers[1] ?? null });
    },
  };
}

function headline(view) {
  const { words, summary, today } = view.data;
  const [outcome, uptake] = [units(words.outcome), units(words.uptake)];
  const cards = {
    outcome: today.outcome && card(`${words.outcomeHeading} (E[Y])`, "expected-outcome"),
    change: today.outcome && card("Change from today", "change-from-today"),
    uptakes: words.uptakes.map((name) =>
      card(words.uptakes.length > 1 ? name : `${name}, ${words.uptake.percent ? "overall" : "mean"}`, "overall-uptake"),
    ),
    encouraged:
      summary &&
      words.uptakes.length === 1 &&
      card(`${words.encouraged}, overall`, "overall-encouraged"),
  };
  return {
    node: html(
      "div",
      { class: "headline" },
      Object.values(cards)
        .flat()
        .filter(Boolean)
        .map((own) => own.node),
    ),
    // `rough` marks figures that are interpolated until the slider is let go.
    draw(reading, { shares, isToday, rough }) {
      const { reach, pointwise, strata, reference } = view.data;
      const { interval, confidence } = view.data.words;
      const near = rough ? "≈ " : "";
      if (cards.outcome) {
        const [[value], [gap]] = [reading.outcome, reading.change];
        const gapEnds = endsOf(reach, reading.change);
        cards.outcome.show(
          near + outcome.level(value),
          `${interval}: ${outcome.interval(endsOf(reach, reading.outcome))}`,
          reading.outcome,
        );
        const chance = gapEnds && gapEnds[0] * gapEnds[1] > 0 ? "" : ", could be chance";
        const remark = isToday
          ? "This is today. Drag a slider."
          : outcome.interval(gapEnds, true) + chance;
        cards.change.show(near + outcome.change(gap), remark, reading.change);
      }
      reading.uptake.forEach((result, j) => {
        const remark = `${confidence} interval: ${uptake.interval(endsOf(pointwise, result))}`;
        cards.uptakes[j].show(near + uptake.level(result[0]), remark, result);
      });
      if (cards.encouraged) {
        const offered = (table) => 1 - sum(table.map((row, s) => row[reference] * strata[s].share));
        cards.encouraged.show(
          SHARE.level(offered(shares)),
          `Today: ${SHARE.level(offered(summary.natural))}`,
          [offered(shares)],
        );
      }
    },
  };
}

function impliedUptake(view) {
  const format = units(view.data.words.uptake);
  const lines = view.data.words.uptakes.map(() => [html("b"), html("small")]);
  const node = html(
    "div",
    { class: "implied", "data-testid": "implied-uptake" },
    lines.map((parts) => html("div", {}, parts)),
  );
  return {
    node,
    draw(levels, rough = false) {
      levels.forEach((result, j) => {
        write(lines[j][0], (rough ? "≈ " : "") + format.level(result[0]));
        write(lines[j][1], format.interval(endsOf(view.data.pointwise, result)));
      });
      set(node, {
        "data-value": levels.map((own) => own[0]).join(" "),
        "data-se": levels.map((own) => own[1]).join(" "),
      });
    },
  };
}

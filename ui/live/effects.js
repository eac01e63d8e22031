// Where an encouragement pays: each stratum's outcome under an arm, less that under none.

/**
 * A column of Explore's table, on one scale for all strata. No slider changes it.
 * @param {object} data the view's, whose `effects` are {arm: number, strata: (Result | null)[]}[]
 * @returns {{heading: HTMLElement, cells: HTMLElement[], key: HTMLElement} | null} null without an outcome
 */
function effectsColumn({ effects, strata, words, pointwise, reference }) {
  if (!effects.length) return null;
  const format = units(words.outcome);
  const results = effects.flatMap((effect) => effect.strata).filter(Boolean);
  const domain = padded([0, ...results.flatMap((own) => endsOf(pointwise, own) ?? own[0])], 0.03);

  /**
   * @param {number} arm
   * @param {Result | null} result
   * @returns {HTMLElement}
   */
  function line(arm, result) {
    const name =
      effects.length > 1 && html("span", { class: "arm" }, `${cut(words.levels[arm], 20)}: `);
    if (!result) return html("div", { class: "effect" }, html("small", {}, name, "not known"));
    const [value, se] = result;
    const ends = endsOf(pointwise, result);
    return html(
      "div",
      {
        class: "effect",
        title: `${words.arms[arm]}, against ${words.arms[reference]}`,
        "data-testid": "stratum-effect",
        "data-value": value,
        "data-se": se,
      },
      html("b", {}, name, format.change(value)),
      html("small", {}, format.interval(ends, true)),
      html(
        "div",
        { class: "whisker", "aria-hidden": "true" },
        pin("zero", domain, 0, "No effect"),
        ends && stretch(html("i", { class: "span" }), domain, ...ends),
        pin("point", domain, value, null),
      ),
    );
  }

  const title = `Effect of ${effects.length > 1 ? "each arm" : "encouraging"} on ${words.outcomeName}`;
  const cell = (...parts) => html("div", { class: "effects", "data-title": title }, ...parts);
  return {
    heading: cell(title),
    cells: strata.map((_, s) => cell(effects.map((effect) => line(effect.arm, effect.strata[s])))),
    key: swatch(
      "effect-key",
      `Effect against “${cut(words.arms[reference], 40)}”, with its ${words.confidence} interval; the tick is zero`,
    ),
  };
}

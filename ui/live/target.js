// Project: a target for each stratum's uptake, set by sliders drawn over the bands.

function targetView(view) {
  const { words, strata, summary } = view.data;
  const several = words.uptakes.length > 1;
  let shares = null;

  function control(s, j) {
    const level = several ? j : 1;
    const move = (value) => {
      shares = shares.with(
        s,
        linked(
          shares[s],
          shares[s].map(() => true),
          level,
          value,
        ),
      );
      view.moved();
    };
    const label = `Target ${several ? words.uptakes[j] : "uptake"}, ${strata[s].label}`;
    const input = slider(
      label,
      [0, 1],
      (value) => move(Math.round(value * 100) / 100),
      view.commit,
      { class: "marker target", "data-testid": "target" },
    );
    const box = numberBox(
      `${label}, in percent`,
      [0, 100],
      (value) => move(value / 100),
      view.commit,
    );
    const [{ node, ends }, status] = [
      band(view.data, [0, 1], s, j, input),
      html("small", { class: "status" }),
    ];
    const doubts = summary
      ? armsOf(summary.columns[j], summary.available[s], s, view.data.pointwise).map(
          (arm) => arm.doubt ?? [-Infinity, Infinity],
        )
      : [];
    return {
      node: html(
        "div",
        { class: "control" },
        several &&
          html("small", { class: "level", title: words.uptakes[j] }, words.treatmentLevels[j]),
        node,
        box,
        "%",
        status,
      ),
      draw() {
        const value = shares[s][level];
        set(input, { "aria-valuetext": SHARE.level(value) }).value = value;
        box.show(Number((100 * value).toFixed(1)));
        const outside =
          doubts.length > 0 &&
          (doubts.every(([low]) => value < low) || doubts.every(([, high]) => value > high));
        const inside =
          doubts.some(([low]) => value <= low) && doubts.some(([, high]) => value >= high);
        // Shares that can each be reached need not be reachable together.
        const verdict = inside ? "within reach" : "too close to tell";
        write(status, outside ? "out of reach" : ends.length && !several ? verdict : "");
        status.classList.toggle("outside", outside);
      },
    };
  }

  const controls = strata.map((_, s) => words.uptakes.map((_, j) => control(s, j)));
  const rows = controls.map((own, s) =>
    html(
      "div",
      { class: "row wide" },
      stratumName(view.data, s),
      html(
        "div",
        {},
        own.map((part) => part.node),
      ),
    ),
  );
  const keys = [swatch("target", "Target (g*): drag it"), swatch("today", "Today")];
  if (summary)
    keys.push(
      swatch("reach", "Reachable range (Z-compatible)"),
      swatch("doubt", `${words.confidence} interval of each end`),
    );
  return {
    nodes: [
      html("div", { class: strata.length > 6 ? "rows compact" : "rows" }, rows),
      html("div", { class: "legend" }, keys),
    ],
    state: () => ({ shares }),
    adopt: (data) => (shares = data.shares),
    draw: () => controls.flat().forEach((own) => own.draw()),
  };
}

const VIEWS = { arms: armsView, shift: shiftView, target: targetView, hiddenCause: hiddenCauseView };

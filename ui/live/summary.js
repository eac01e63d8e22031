// A stratum rule's results from the cell summary: the twin of `reading` in ui/live/summaries.py.

function sparseForm([rows, columns, values], vector) {
  let form = 0;
  for (let k = 0; k < values.length; k++) form += vector[rows[k]] * values[k] * vector[columns[k]];
  return form;
}

function errorOf(summary, column, loadings) {
  let variance = sparseForm(column.second, loadings);
  column.factors.forEach(
    (factor, k) => (variance += summary.signs[k] * dot(factor, loadings) ** 2),
  );
  return Math.sqrt(Math.max(variance, 0));
}

function total(summary, column, cells, today) {
  const weights = cells.map((row) => row.with(-1, row.at(-1) + today));
  const loadings = weights.flat();
  const parts = column.spreads.flatMap((cells, s) =>
    cells.map((spread) => quadratic(spread, weights[s])),
  );
  const lone = cells.some((row) => row.some((share, z) => share && summary.loneArms[z]));
  return [
    dot(column.mean, loadings),
    lone ? null : errorOf(summary, column, loadings),
    inverseDegrees(parts, (vector) => sparseForm(summary.overlap, vector), summary.mostDf),
    null,
    ...(today ? skewOfChange(summary, column, weights) : [0, 0]),
  ];
}

// `cells` are the rule's cell weights, and `shares` what they put in each arm.
function readShares(summary, treated, shares, cells) {
  const reached = shares.flatMap((row, s) => row.map((share) => share * summary.strata[s]));
  const level = (column) => {
    const [centred, se, inverseDf] = total(summary, column, cells, 0);
    const value = centred + column.centre;
    const trials = column.share ? inverseTrialsOf(value, se, reached, summary.sizes.flat()) : null;
    return [value, se, inverseDf, trials, 0, 0];
  };
  const within = (column, row, s) => {
    const value = stratumMean(column, s, row);
    const se = Math.sqrt(quadratic(column.within[s], row));
    const parts = column.spreads[s].map((spread) => quadratic(spread, row));
    return [
      value,
      summary.loneStrata[s] || row.some((share, z) => share && summary.loneCells[s][z]) ? null : se,
      inverseDegrees(parts, (vector) => quadratic(summary.overlaps[s], vector), summary.mostDf),
      column.share ? inverseTrialsOf(value, se, shares[s], summary.sizes[s]) : null,
      0,
      0,
    ];
  };
  const [uptakes, outcome] = [summary.columns.slice(0, treated), summary.columns[treated]];
  return {
    outcome: outcome && level(outcome),
    change: outcome && total(summary, outcome, cells, -1),
    uptake: uptakes.map(level),
    strata: cells.map((row, s) => uptakes.map((column) => within(column, row, s))),
    masses: summary.masses?.map((arms, s) =>
      arms[0].map((_, a) =>
        dot(
          cells[s],
          arms.map((arm) => arm[a]),
        ),
      ),
    ),
  };
}

// Weights as shares of the open places. If all are zero, the places share alike.
function normalised(weights, open) {
  const own = weights.map((weight, k) => weight * open[k]);
  const spread = sum(own) > 0 ? own : open.map(Number);
  return spread.map((weight) => weight / (sum(spread) || 1));
}

// One share set to `value`, with the other open ones scaled so that all sum to one.
function linked(row, open, place, value) {
  const others = normalised(
    row,
    open.map((own, k) => own && k !== place),
  );
  return others.map((share, k) => (k === place ? value : share * (1 - value)));
}

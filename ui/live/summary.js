// A stratum rule's results from the cell summary: the twin of `reading` in ivcore/reporting/live.py.

function total(column, signs, loadings) {
  const [rows, columns, values] = column.second;
  let variance = 0;
  for (let k = 0; k < values.length; k++)
    variance += loadings[rows[k]] * values[k] * loadings[columns[k]];
  column.factors.forEach((factor, k) => (variance += signs[k] * dot(factor, loadings) ** 2));
  return [dot(column.mean, loadings), Math.sqrt(Math.max(variance, 0))];
}

function readShares(summary, treated, shares) {
  const slots = (today) => shares.flatMap((row) => [...row, today]);
  const level = (column) => {
    const [value, se] = total(column, summary.signs, slots(0));
    return [value + column.centre, se];
  };
  const within = (column, row, s) => [
    dot(row, column.arms[s]),
    Math.sqrt(
      Math.max(
        dot(
          row,
          column.within[s].map((line) => dot(line, row)),
        ),
        0,
      ),
    ),
  ];
  const [uptakes, outcome] = [summary.columns.slice(0, treated), summary.columns[treated]];
  return {
    outcome: outcome && level(outcome),
    change: outcome && total(outcome, summary.signs, slots(-1)),
    uptake: uptakes.map(level),
    strata: shares.map((row, s) => uptakes.map((column) => within(column, row, s))),
    masses: summary.masses?.map((arms, s) =>
      arms[0].map((_, a) =>
        dot(
          shares[s],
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

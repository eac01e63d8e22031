// Sliders that start from today: the twin of ivcore/estimation/from_today.py, and their switch.

const ROUNDING = 1e-12;

/**
 * One stratum's cell weights: the chance of being sent to each arm, then of staying as today.
 * @param {number[]} wanted the share to reach in each arm
 * @param {number[]} today
 * @returns {number[]}
 */
function fromToday(wanted, today) {
  const kept = Math.min(...wanted.map((share, z) => (today[z] ? share / today[z] : Infinity)));
  const gaps = wanted.map((share, z) => share - kept * today[z]);
  const fresh = gaps.map((gap) => (gap < ROUNDING ? 0 : gap));
  return [...fresh, sum(fresh) ? kept : 1];
}

/**
 * The shares as they are saved, with null for a stratum that stays as today.
 * @param {number[][]} shares
 * @param {number[][]} today
 * @returns {(number[] | null)[]}
 */
function movedRows(shares, today) {
  return shares.map((row, s) => (fromToday(row, today[s]).at(-1) === 1 ? null : row));
}

/**
 * A response's mean in one stratum.
 * @param {{arms: number[][], today: number[]}} column
 * @param {number} s
 * @param {number[]} weights that stratum's cell weights
 * @returns {number}
 */
function stratumMean(column, s, weights) {
  return dot(column.arms[s], weights) + weights.at(-1) * column.today[s];
}

/**
 * Where a dragged slider rests: on a whole percent, or on today's share if that is near.
 * @param {number} share
 * @param {number} today
 * @returns {number}
 */
function notched(share, today) {
  const near = share > 0 && share < 1 && Math.abs(share - today) < 0.005;
  return near ? today : Math.round(share * 100) / 100;
}

/**
 * The share whose uptake is nearest to a goal. On each straight stretch it is the paper's inverse
 * formula, h* = (g* - g0) / (g1 - g0).
 * @param {number} goal
 * @param {number[]} corners the shares between which the uptake is linear
 * @param {(share: number) => number} uptake
 * @returns {number}
 */
function shareReaching(goal, corners, uptake) {
  const nearest = corners.slice(1).map((to, k) => {
    const from = corners[k];
    const part = clamp((goal - uptake(from)) / (uptake(to) - uptake(from)) || 0, 0, 1);
    return (1 - part) * from + part * to;
  });
  const miss = (share) => Math.abs(uptake(share) - goal);
  return nearest.reduce((best, share) => (miss(share) < miss(best) - ROUNDING ? share : best));
}

/**
 * The covariance of some of the summary's means with one combination of them.
 * @param {number[]} signs
 * @param {{second: number[][], factors: number[][]}} covariance
 * @param {number[]} loadings
 * @returns {number[]}
 */
function covarianceWith(signs, { second: [rows, columns, values], factors }, loadings) {
  const low = factors.map((factor, k) => signs[k] * dot(factor, loadings));
  const result = loadings.map((_, j) =>
    low.reduce((all, part, k) => all + part * factors[k][j], 0),
  );
  for (let k = 0; k < values.length; k++) result[rows[k]] += values[k] * loadings[columns[k]];
  return result;
}

/**
 * The twin of `CellSummary._skews`.
 * @param {{natural: number[][], strata: number[], signs: number[], shareErrors: object}} summary
 * @param {{mean: number[], second: number[][], factors: number[][]}} column
 * @param {number[][]} weights a rule's cell weights less today's
 * @returns {[number, number]}
 */
function skewOfChange({ natural, strata, signs, shareErrors }, column, weights) {
  const arms = natural[0].length;
  const [gaps, slopes] = [[], []];
  // For each cell: its place among the means, and the weight on today for each of its people.
  const [places, kept] = [[], []];
  weights.forEach((row, s) => {
    natural[s].forEach((share, z) => {
      places.push(gaps.length);
      kept.push(row[arms] / strata[s]);
      slopes.push(kept.at(-1) * column.mean[gaps.length]);
      gaps.push(row[z] + row[arms] * share);
    });
    gaps.push(0);
  });
  const withMeans = covarianceWith(signs, column, gaps);
  const withShares = covarianceWith(signs, shareErrors, slopes);
  const ofMeans = Math.sqrt(Math.max(dot(gaps, withMeans), 0));
  const ofShares = Math.sqrt(Math.max(dot(slopes, withShares), 0));
  const product = sum(places.map((place, k) => kept[k] * withShares[k] * withMeans[place]));
  return skewOf(ofMeans, ofShares, product / ofShares);
}

/**
 * The switch between starting from today and the paper's fresh draw, with what each means.
 * @param {{words: {people: string, arms: string[]}}} data
 * @param {boolean} disabled
 * @param {(afresh: boolean) => void} choose
 * @returns {{node: HTMLElement, show: (afresh: boolean) => void}}
 */
function afreshSwitch({ words: { people, arms } }, disabled, choose) {
  const starting =
    arms.length > 2
      ? `moves as few ${people} as it can to another arm, at random`
      : `adds or drops ${people} at random`;
  const meanings = [
    `Off: a slider starts from who is encouraged today, and ${starting}.`,
    `On: today's encouragement is discarded, and each stratum holds a new lottery. Even today's shares may then give another result.`,
  ];
  const input = html("input", {
    type: "checkbox",
    role: "switch",
    disabled,
    "aria-describedby": "afresh-meaning",
    change: () => choose(input.checked),
  });
  const meaning = html("small", { id: "afresh-meaning" });
  const label = html("label", {}, input, "Draw afresh, as in the paper");
  return {
    node: html("div", { class: "afresh" }, label, meaning),
    show(afresh) {
      input.checked = afresh;
      write(meaning, meanings[Number(afresh)]);
    },
  };
}

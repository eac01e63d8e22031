// The results between releases of an amount's sliders, from the curves of curves.py.

/**
 * One instrument column, moved from its least to its most with today in the middle. `overall` and
 * each stratum's `amounts` are where the sliders stand at each of its `points`. `zone` is the
 * stretch that the data support, or null if that is all of it.
 * @typedef {{overall: number[], amounts: number[][], points: object[][], zone: number[] | null}} Curve
 */

/**
 * The results of a rule, as `rule_results` of summaries.py lays them out.
 * @typedef {object} Reading
 */

/**
 * A weighted sum of like-shaped nests of `Result`s and masses.
 * @param {any[]} nests
 * @param {number[]} weights
 * @param {boolean} squares whether standard errors add as their squares
 * @returns {any}
 */
function blend(nests, weights, squares = false) {
  const [first] = nests;
  if (nests.includes(null)) return null;
  if (typeof first === "number") return dot(nests, weights);
  const at = (key) => {
    const parts = nests.map((nest) => nest[key]);
    const isError = squares && key === 1 && parts.every((part) => typeof part === "number");
    if (!isError) return blend(parts, weights, squares && key !== "masses");
    return Math.sqrt(Math.max(sum(parts.map((se, k) => weights[k] * se ** 2)), 0));
  };
  return Array.isArray(first)
    ? first.map((_, k) => at(k))
    : Object.fromEntries(Object.keys(first).map((key) => [key, at(key)]));
}

/**
 * Interpolates, and is flat beyond the ends.
 * @param {number[]} amounts rising
 * @param {any[]} values one for each
 * @param {number} amount
 * @returns {any}
 */
function along(amounts, values, amount) {
  const k = clamp(
    amounts.findLastIndex((own) => own <= amount),
    0,
    amounts.length - 2,
  );
  const part = clamp((amount - amounts[k]) / (amounts[k + 1] - amounts[k]) || 0, 0, 1);
  return blend(values.slice(k, k + 2), [1 - part, part]);
}

/**
 * Today's entry in one of a curve's lists.
 * @template T
 * @param {T[]} values
 * @returns {T}
 */
const middleOf = (values) => values[(values.length - 1) / 2];

/**
 * What the curves say, with the effects of several columns added up.
 * @param {Curve[]} curves
 * @param {number[][]} amounts strata by columns
 * @returns {Reading}
 */
function readCurves(curves, amounts) {
  const strata = amounts.map((row, s) => {
    const moved = curves.map((curve, j) => along(curve.amounts[s], curve.points[s], row[j]));
    if (moved.length === 1) return moved[0];
    const weights = [...moved.map(() => 1), 1 - moved.length];
    return blend([...moved, middleOf(curves[0].points[s])], weights, true);
  });
  const each = (key) => strata[0].own[key] && strata.map(({ own }) => own[key]);
  const parts = strata.map(({ part }) => part);
  return {
    ...blend(parts, Array(parts.length).fill(1), true),
    strata: each("strata"),
    changes: each("changes"),
    masses: each("masses"),
  };
}

/**
 * Reads the curves, mended so as to pass through a rule whose exact results are known. The mending
 * fades on the way back to today, where they are exact themselves.
 * @param {Curve[]} curves
 * @param {{amounts: number[][], reading: Reading} | null} known
 * @returns {(amounts: number[][]) => Reading}
 */
function curveReader(curves, known) {
  const fromToday = (amounts) =>
    amounts.flatMap((row, s) =>
      curves.map(
        (curve, j) =>
          (row[j] - middleOf(curve.amounts[s])) / (curve.overall.at(-1) - curve.overall[0]),
      ),
    );
  const way = known ? fromToday(known.amounts) : [];
  if (!way.some(Boolean)) return (amounts) => readCurves(curves, amounts);
  const there = readCurves(curves, known.amounts);
  return (amounts) => {
    const weight = clamp(dot(fromToday(amounts), way) / dot(way, way), 0, 1);
    return blend([readCurves(curves, amounts), known.reading, there], [1, weight, -weight]);
  };
}

/**
 * Whether a shift is outside the ellipse through the ends of each column's zone.
 * @param {Curve[]} curves
 * @param {number[]} shifts
 * @returns {boolean}
 */
function isBeyond(curves, shifts) {
  const parts = curves.map(({ zone }, j) =>
    zone && shifts[j] ? shifts[j] / zone[Number(shifts[j] > 0)] : 0,
  );
  return dot(parts, parts) > 1;
}

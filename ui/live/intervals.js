// Confidence intervals: the twin of `Estimate.ci` and of `Freedom.degrees` in ivcore/estimation.

/**
 * A value; its standard error, or null if there is none; one over its degrees of freedom; for a
 * share, one over its number of trials; and the angle and the twist of its skew.
 * @typedef {[number, number | null, number, number | null, number, number]} Result
 */

const TURNS = 120;

/**
 * The ends of an interval, or null where there is no standard error.
 * @param {number[]} criticals at even steps of one over the degrees of freedom, from 0 to 1
 * @param {Result} result
 * @returns {[number, number] | null}
 */
function endsOf(criticals, [value, se, inverseDf, inverseTrials, angle, twist]) {
  if (se === null) return null;
  const at = clamp(inverseDf, 0, 1) * (criticals.length - 1);
  const k = Math.min(Math.floor(at), criticals.length - 2);
  const critical = criticals[k] * (criticals[k + 1] / criticals[k]) ** (at - k);
  if (twist) {
    const errors = count(TURNS).map((step) => {
      const turn = (2 * Math.PI * step) / TURNS;
      const product = (critical ** 2 * Math.sin(2 * (turn + angle))) / 2;
      return critical * se * Math.cos(turn) + twist * product;
    });
    return [value + Math.min(...errors), value + Math.max(...errors)];
  }
  if (inverseTrials === null) return [value - critical * se, value + critical * se];
  const share = clamp(value, 0, 1);
  const pull = critical ** 2 * Math.max(inverseTrials, 0);
  const half = Math.sqrt(pull * share * (1 - share) + pull ** 2 / 4);
  return [(share + pull / 2 - half) / (1 + pull), (share + pull / 2 + half) / (1 + pull)];
}

/**
 * The angle and the twist of a change from today.
 * @param {number} ofMeans the standard error that the arms' means give it
 * @param {number} ofShares the one that today's shares give it
 * @param {number} product the twist, times `ofMeans`
 * @returns {[number, number]}
 */
function skewOf(ofMeans, ofShares, product) {
  if (Math.min(ofMeans, ofShares) <= 1e-6 * Math.max(ofMeans, ofShares)) return [0, 0];
  return [Math.atan2(ofShares, ofMeans), product / ofMeans];
}

/**
 * @param {number[][]} matrix
 * @param {number[]} vector
 * @returns {number}
 */
function quadratic(matrix, vector) {
  return Math.max(sum(matrix.map((row, k) => vector[k] * dot(row, vector))), 0);
}

/**
 * Satterthwaite's approximation.
 * @param {number[]} parts the variance that an estimate takes from each cell
 * @param {(shares: number[]) => number} overlap the quadratic form of the cells' overlap
 * @param {number} most the most degrees of freedom that the study has
 * @returns {number}
 */
function inverseDegrees(parts, overlap, most) {
  const whole = sum(parts) || 1;
  return clamp(overlap(parts.map((part) => part / whole)), 1 / most, 1);
}

/**
 * One over a share's number of trials. At 0 or 1 its error says nothing, so its cells' sizes do.
 * @param {number} share
 * @param {number} se
 * @param {number[]} reached the share of people in each cell
 * @param {number[]} sizes
 * @returns {number}
 */
function inverseTrialsOf(share, se, reached, sizes) {
  const variance = share * (1 - share);
  if (variance >= 1e-12) return se ** 2 / variance;
  return sum(reached.map((part, k) => (sizes[k] ? part ** 2 / sizes[k] : 0)));
}

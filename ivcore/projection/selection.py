"""How much choosing a rule flatters its outcome, when the same rows do both.

Noise in an arm's treatment steers the rule, and the same people's outcomes share that noise. By
Stein's lemma the bias is the trace of M = J C, where J is the rule's slope in the treatment's
estimated law and C that law's covariance with the arms' outcomes. Removing it adds the trace of
M M to the variance. A rule can jump, so J is measured by adding a little more of the same noise.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ivcore.arrays import Array, ratio
from ivcore.estimation.estimate import Estimate, trials_for
from ivcore.estimation.fit import Fit
from ivcore.estimation.rules import Natural, Rule
from ivcore.projection import simplex
from ivcore.projection.targets import Target, target_masses

Choose = Callable[[Array, Array], Array]
"""Finds the rules of many problems, given each one's stratum and treatment laws.

A problem's laws are a row for each arm and a last one for today, by the treatment's points.
"""

_PAIRS = 200
_MOST_MASSES = 2_000_000
NEGLIGIBLE = 0.2
"""In standard errors. A bias of that size costs half a point of coverage."""


@dataclass(frozen=True)
class SelectionEffect:
    """The bias of a chosen rule's outcome, and the variance that comes with removing it."""

    bias: float = 0.0
    variance: float = 0.0

    def removed_from(self, estimate: Estimate) -> Estimate:
        """The estimate, less the bias and with the variance added."""
        if not (self.bias or self.variance):
            return estimate
        value, se = estimate.value - self.bias, float(np.sqrt(estimate.se**2 + self.variance))
        if estimate.trials is None:
            return replace(estimate, value=value, se=se, skew=None)
        value = min(max(value, 0.0), 1.0)
        return replace(estimate, value=value, se=se, trials=trials_for(value, se, estimate.trials))


def _errors(fit: Fit) -> sparse.csr_array:
    """Each row's part in the errors of its stratum's law, flattened, and of the arms' outcomes."""
    study, splits, law = fit.study, fit.discrete.splits, fit.engine.treatment_law
    codes, arms, points = study.groups.codes, len(study.z.levels), len(law.points)

    def centred(name: str) -> Array:
        curves = np.mean([split.influence[name] for split in splits], axis=0)
        return np.asarray(curves - study.stratum_means(curves)[codes])

    if law.bins is None:
        by_level = [centred(f"treatment{suffix}") for suffix in study.a.suffixes]
        by_level = [-by_level[0], *by_level] if len(by_level) == 1 else by_level
        masses = sparse.csr_array(np.stack(by_level, axis=2).reshape(study.size, -1))
    else:  # not yet centred, so that it stays sparse
        inverse = np.mean([split.propensity.inverse for split in splits], axis=0)
        places = np.column_stack([study.z.values, np.full(study.size, arms)]) * points
        places += law.bins.locate(study.a.values)[:, None]
        values = np.column_stack([inverse, np.ones(study.size)])
        by_row = values.ravel(), places.ravel(), 2 * np.arange(study.size + 1)
        masses = sparse.csr_array(by_row, (study.size, (arms + 1) * points))
    return sparse.csr_array(sparse.hstack([masses, sparse.csr_array(centred("outcome")[:, :-1])]))


def _noise(fit: Fit, rng: np.random.Generator) -> Iterator[Array]:
    """For each stratum, draws of those errors, with weights and clusters counted."""
    study, codes = fit.study, fit.study.groups.codes
    part, first = study.units.parts(codes)
    share = study.w / np.bincount(codes, study.w)[codes]
    share = share / np.sqrt(study.units.copies[study.units.codes])
    sums = sparse.csr_array((share, (part, np.arange(study.size)))) @ _errors(fit)
    for s in range(len(study.groups)):
        inside = sums[np.flatnonzero(codes[first] == s)]
        covariance = (inside.T @ inside).toarray()
        scale = np.sqrt(covariance.diagonal()) + 1e-100
        spread, axes = np.linalg.eigh(covariance / scale / scale[:, None])
        root = axes * np.sqrt(np.maximum(spread, 0)) @ axes.T
        yield rng.standard_normal((_PAIRS, len(root))) @ root * scale


def _tilt(laws: Array, moves: Array, points: Array) -> Array:
    """A smooth change to each law that moves its mean as far as `moves` would."""
    gaps = points - (laws @ points)[..., None]
    return laws * gaps * ratio(moves @ points, (laws * gaps**2).sum(axis=-1))[..., None]


def selection(fit: Fit, rule: Rule, choose: Choose, laws: Array) -> SelectionEffect:
    """How much the rows flatter a rule that was found for these `laws` of the treatment.

    There are laws for each stratum, or for each row. The effect is nothing where it would be
    negligible beside the errors of the rule's outcome and of its change from today, or where those
    are unknown.
    """
    study, rng = fit.study, np.random.default_rng(fit.settings.seed)
    if study.y is None:
        return SelectionEffect()
    summary, (ruled, today) = fit.summarise([rule, Natural()])
    errors = [summary.overall(weights, "outcome").se for weights in (ruled, ruled - today)]
    # A change may be known far more finely, and is allowed more, so that pages seldom disagree.
    se = np.minimum(errors[0], 2 * errors[1])
    count, arms, personal = len(study.groups), len(study.z.levels), len(laws) > len(study.groups)
    by_stratum = study.stratum_means(laws) if personal else laws
    bins = fit.engine.treatment_law.bins

    def people(s: int) -> Array:
        members = np.flatnonzero(study.groups.codes == s)
        return rng.choice(members, _PAIRS, p=study.w[members] / study.w[members].sum())

    # More noise leaves more of the bias, and less adds variance. Biases add up faster over strata.
    dose = min(0.5, 0.8 * count**-0.2)
    noises, batch = _noise(fit, rng), max(_MOST_MASSES // (_PAIRS * laws[0].size), 1)
    slopes = []
    for some in np.split(np.arange(count), range(batch, count, batch)):
        drawn, strata = np.vstack([next(noises) for _ in some]), np.repeat(some, _PAIRS)
        law = laws[np.concatenate([people(s) for s in some]) if personal else strata]
        moves = dose * drawn[:, :-arms].reshape(law.shape)
        moves -= by_stratum[strata] * moves.sum(axis=2, keepdims=True)
        if personal and bins is not None:  # a person's law is targeted in its mean alone
            moves = _tilt(law, moves, bins.middles)
        change = choose(strata, law + moves) - choose(strata, law - moves)
        products = change[:, :, None] * drawn[:, None, -arms:] / (2 * dose)
        slopes.append(products.reshape(len(some), _PAIRS, arms, arms).mean(axis=1))
    m = np.concatenate(slopes) * study.stratum_shares[:, None, None]
    bias, variance = float(np.einsum("szz->", m)), max(float(np.einsum("szy,syz->", m, m)), 0.0)
    if bias**2 + variance > (NEGLIGIBLE * se) ** 2:
        return SelectionEffect(bias, variance)
    return SelectionEffect()


def rough_rules(
    fit: Fit, asked: Target, loss: str, weighted: bool, kernel: Array | None = None
) -> Choose:
    """A quick way to project each problem on its own. `kernel` smooths each stratum's laws."""
    study, bins = fit.study, fit.engine.treatment_law.bins

    def choose(strata: Array, laws: Array) -> Array:
        target = target_masses(asked, study, bins, laws[:, -1], strata)
        if kernel is not None and bins is not None:
            for s in np.unique(strata):
                target[strata == s] = target[strata == s] @ kernel[s]
                laws[strata == s] = laws[strata == s] @ kernel[s]
        start, allowed = study.arm_shares[strata], study.available[strata]
        if loss == "l2" or study.a.kind == "binary":  # where the losses have the same minimiser
            measure = np.maximum(laws[:, -1], 0) if weighted else np.ones(target.shape)
            return simplex.least_squares(laws[:, :-1], target, measure, start, allowed, True).rules
        operator = np.maximum(laws[:, :-1], 1e-12)
        start = simplex.onto_simplex(start, allowed)
        return simplex.kullback_leibler(operator, np.maximum(target, 0), start, allowed, True).rules

    return choose

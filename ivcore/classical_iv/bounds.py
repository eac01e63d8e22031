"""What binary data say about the average effect with no monotonicity (Balke and Pearl 1997)."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ivcore.arrays import Array
from ivcore.deferred import optimize
from ivcore.display import Display, Displayed
from ivcore.estimation.cell_summary import Split, tabulated
from ivcore.estimation.estimate import Estimate, estimate_text
from ivcore.estimation.fit import Fit
from ivcore.estimation.fluctuation import Response
from ivcore.estimation.nuisances import regress
from ivcore.estimation.tmle import drawn, tmle
from ivcore.estimation.variance import Moments
from ivcore.notices import Notice
from ivcore.parallel import single_threaded

# A type is (A if Z=0, A if Z=1, Y if A=0, Y if A=1).
_TYPES = np.array(list(product((0, 1), repeat=4)))
_SHOWS = np.array(
    [(_TYPES[:, z] == a) & (_TYPES[:, 2 + a] == y) for z, a, y in product((0, 1), repeat=3)], float
)
# P(a, y | Z = 0) + P(a, 1 - y | Z = 1). Two terms from one arm can never pass 1, so test nothing.
_INEQUALITIES = np.hstack([np.eye(4), np.eye(4)[[1, 0, 3, 2]]])
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Bounds(Displayed):
    """Balke-Pearl bounds on the average effect of treating everybody against nobody.

    Attributes:
        lower, upper: the bounds. They are None if the inequality fails.
        inequality: Pearl's instrumental inequality, at most 1 for a valid instrument. Beyond 1,
            its `warnings` say whether chance could explain it.
    """

    lower: Estimate | None
    upper: Estimate | None
    inequality: Estimate

    def _display(self) -> Display:
        ends = {"lower bound": self.lower, "upper bound": self.upper}
        facts = {name: "none" if end is None else estimate_text(end) for name, end in ends.items()}
        facts["instrumental inequality"] = estimate_text(self.inequality)
        title = "Balke-Pearl bounds on the average effect of the treatment"
        return Display(title, facts, warnings=self.inequality.warnings)


def balke_pearl(fit: Fit, pair: tuple[int, int] = (0, 1)) -> Bounds:
    """The Balke-Pearl bounds between two arms.

    They rest on P(A, Y | Z) standardised to the population, by the TMLE of each of its four cells.
    """
    study = fit.study
    assert study.y is not None
    seen = np.eye(4)[2 * study.a.values + np.maximum(study.y.values, 0)]
    response = Response(seen, True, study.observed)

    def influence(split: Split) -> Array:
        nuisances = split.nuisances
        q = regress(study, fit.settings, "outcome", nuisances.task, response)
        q = tabulated(study, replace(q, missingness_weight=nuisances.missingness_weight))
        pure = np.eye(len(study.z.levels) + 1)[list(pair)]
        arms = (np.tile(weights, (study.size, 1)) for weights in pure)
        rules = (drawn(study, split.propensity, weights, "cell") for weights in arms)
        return np.hstack([tmle(study, q, rule, "logistic").influence for rule in rules])

    with single_threaded():
        moments = Moments.of(study, map(influence, fit.discrete.splits))
    joint = moments.table[:, 1:].sum(axis=0).clip(0)

    def estimate(value: float, gradient: Array) -> Estimate:
        result = moments.estimate(value, np.tile(np.append(0, gradient), (moments.strata, 1)))
        return replace(result, se=np.nan) if study.lone.arms[list(pair)].any() else result

    worst = _INEQUALITIES[np.argmax(_INEQUALITIES @ joint)]
    inequality = estimate(float(worst @ joint), worst)
    if inequality.value > 1 + _ROUNDING:
        clear = inequality.ci(1 - 0.05 / 2)[0] > 1  # one-sided, at 5% over the four
        opening = "No bounds exist, since the data break the instrumental inequality, "
        if clear:
            warning = Notice(
                "inequality_broken",
                opening,
                "by more than chance allows: the instrument is not random, or it affects the "
                "outcome other than through the treatment.",
            )
        else:
            warning = Notice(
                "inequality_broken_by_chance", opening, "though by no more than chance allows."
            )
        return Bounds(None, None, replace(inequality, warnings=(warning,)))
    ends = []
    for sign in (1, -1):
        program = optimize.linprog(sign * (_TYPES[:, 3] - _TYPES[:, 2]), A_eq=_SHOWS, b_eq=joint)
        ends.append(
            estimate(sign * program.fun, program.eqlin.marginals) if program.success else None
        )
    return Bounds(ends[0], ends[1], replace(inequality, value=min(inequality.value, 1.0)))

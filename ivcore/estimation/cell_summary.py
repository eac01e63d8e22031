"""The TMLE of all stratum rules at once.

A cell is a stratum and an arm. With one intercept a cell, a stratum rule's h*(z | s) is constant
wherever an intercept is fitted, so every such rule has the same targeted regression Q*. Its
estimate and influence curve are then a weighted sum of those of "everybody gets arm z". So `tmle`
runs once for each arm and once for today, and their means by stratum are all that a rule needs.
"""

import math
from dataclasses import replace

import numpy as np

from ivcore.arrays import Array, ratio
from ivcore.estimation.estimate import Estimate, Skew, trials_for
from ivcore.estimation.nuisances import Nuisances, Regression
from ivcore.estimation.propensity import Propensity
from ivcore.estimation.tmle import Targeted, drawn, target_all
from ivcore.estimation.variance import Moments
from ivcore.study.study import Study

_NEGLIGIBLE = 1e-6


class Split:
    """The rows behind the cell summary, for one split of them into folds.

    The last three are by response name, such as "outcome", and are less the response's centre.

    Attributes:
        propensity: h(z | W).
        regressions: the treatment's and the outcome's, before targeting.
        targeted: the TMLE of "everybody gets arm z" for each arm, and then that of today.
        predictions: rows by arms: the targeted Q*(z, W).
        residuals: by row: Y - Q*(Z, W), and zero where Y is missing.
        influence: rows by arms, then today: 1{Z = z} (Y - Q*) / h + Q*(z, W), and then Y.
    """

    def __init__(self, study: Study, nuisances: Nuisances, fluctuation: str) -> None:
        self.nuisances, self.propensity = nuisances, Propensity.of(study, nuisances)
        self.regressions = [tabulated(study, q) for q in nuisances.of_responses]
        pure = (np.tile(weights, (study.size, 1)) for weights in np.eye(len(study.z.levels) + 1))
        rules = (drawn(study, self.propensity, weights, "cell") for weights in pure)
        by_rule = [target_all(study, self.regressions, rule, fluctuation) for rule in rules]
        self.targeted = stacked(by_rule)
        self.predictions = {name: t.plug_in[:, :-1] for name, t in self.targeted.items()}
        self.influence = {name: t.influence for name, t in self.targeted.items()}
        self.residuals = {
            name: y.observed * (y.values[:, j] - study.at_arm(self.predictions[name]))
            for y in (q.response for q in self.regressions)
            for name, j in y.columns.items()
        }


def tabulated(study: Study, q: Regression) -> Regression:
    """With each arm predicted once, so that no rule goes back to the learner."""
    by_arm = [q.at(np.full(study.size, z)) for z in range(len(study.z.levels))]
    return replace(q, at=by_arm.__getitem__)


def stacked(by_rule: list[dict[str, Targeted]]) -> dict[str, Targeted]:
    """The TMLEs of several rules, with a column for each rule."""
    parts = {name: zip(*(rule[name] for rule in by_rule), strict=True) for name in by_rule[0]}
    return {name: Targeted(*map(np.column_stack, parts[name])) for name in parts}


class Summary:
    """The means by stratum of some `stacked` TMLEs, and their covariance. It holds no rows.

    Its methods take `weights` on those rules, the same for all strata or as strata by rules.
    Weights that sum to one give a mix of the rules, and those that sum to zero a contrast.

    Attributes:
        moments: the means of the influence curves by stratum, and their covariance.
        places: for each response name, its columns in `moments.table`.
        centres: for each response name, what was subtracted from it before fitting.
    """

    def __init__(
        self,
        study: Study,
        by_repeat: list[dict[str, Targeted]],
        centres: dict[str, float],
        *last: Array,
    ) -> None:
        curves = (np.column_stack([*(t[k].influence for k in centres), *last]) for t in by_repeat)
        self.moments, self.centres, self._study = Moments.of(study, curves), centres, study
        places = np.arange(1, self.moments.table.shape[1] - len(last)).reshape(len(centres), -1)
        self.places = dict(zip(centres, places, strict=True))
        self._untargeted = {k: np.mean([t[k].untargeted for t in by_repeat], 0) for k in centres}

    def loadings(self, weights: Array, name: str) -> Array:
        """The combination of `moments` that is the estimate for one response."""
        loadings = np.zeros(self.moments.table.shape)
        loadings[:, self.places[name]] = weights
        return loadings

    def overall(self, weights: Array, name: str, warnings: tuple[str, ...] = ()) -> Estimate:
        loadings, centre = self.loadings(weights, name), self.centres[name] * _is_level(weights)
        value, shares = (loadings * self.moments.table).sum() + centre, self.moments.table[:, 0]
        untargeted = shares @ (weights * self._untargeted[name]).sum(axis=1) + centre
        estimate = self.moments.estimate(value, loadings, warnings)
        drawn, reached = self._reach(weights)
        if (drawn & self._study.lone.arms).any():
            estimate = replace(estimate, se=np.nan)
        if self.is_share(name) and _is_level(weights):
            estimate = self._trials(estimate, shares[:, None] * reached, self.moments.freedom.sizes)
        return replace(estimate, untargeted=float(untargeted), skew=self._skews(weights, name)[0])

    def by_stratum(self, weights: Array, name: str) -> list[Estimate]:
        """The error is NaN in a stratum where it would rest on a single unit."""
        values, gradient = self.moments.within(self.loadings(weights, name))
        values, freedom = values + self.centres[name] * _is_level(weights), self.moments.freedom
        (drawn, reached), lone = self._reach(weights), self._study.lone
        errors = self.moments.se(gradient)
        errors[lone.strata | (drawn & lone.cells).any(axis=1)] = np.nan
        numbers = np.transpose([values, errors, freedom.degrees(gradient)]).tolist()
        pairs = zip(numbers, self._skews(weights, name, within=True), strict=True)
        estimates = [Estimate(value, se, df=df, skew=skew) for (value, se, df), skew in pairs]
        if self.is_share(name) and _is_level(weights):
            return list(map(self._trials, estimates, reached, freedom.sizes))
        return estimates

    def _reach(self, weights: Array) -> tuple[Array, Array]:
        """Strata by arms: the cells that need an error of their own, and the share sent to each."""
        study = self._study
        today = study.arm_shares if study.z.levels else np.ones((len(study.groups), 1))
        return today > 0, today

    def _skews(self, weights: Array, name: str, within: bool = False) -> list[Skew | None]:
        """That of the overall estimate or, `within`, of each stratum's."""
        return [None] * (self.moments.strata if within else 1)

    def is_share(self, name: str) -> bool:
        variable = self._study.y if name == "outcome" else self._study.a
        return bool(variable and variable.levels)

    def _trials(self, estimate: Estimate, reached: Array, sizes: Array) -> Estimate:
        """`reached` is the share of people in each of the cells that have these `sizes`."""
        units = float(ratio(np.ones(1), ratio(reached**2, sizes).sum(), 1.0)[0])
        return replace(estimate, trials=trials_for(estimate.value, estimate.se, units))


def _is_level(weights: Array) -> bool:
    """Whether they mix rules, and do not contrast them."""
    return bool(round(weights.sum(axis=-1).mean()))


class CellSummary(Summary):
    """The summary of each `Split`'s rules. A stratum rule's cell weights are its weights here.

    The last columns of `moments.table`, one for each arm, are the errors of today's shares.
    """

    def __init__(self, study: Study, splits: list[Split], centres: dict[str, float]) -> None:
        in_arm = np.eye(len(study.z.levels))[study.z.values] - study.arm_shares[study.groups.codes]
        super().__init__(study, [split.targeted for split in splits], centres, *in_arm.T)

    def _skews(self, weights: Array, name: str, within: bool = False) -> list[Skew | None]:
        """A change from today is the arms' means, times the rule's shares less today's.

        Today's shares count in each stratum only as far as the rule replaces today there.
        """
        kept, today = weights[..., -1:], self._study.arm_shares
        if _is_level(weights) or not kept.any():
            return super()._skews(weights, name, within)
        gaps = np.column_stack([weights[..., :-1] + kept * today, np.zeros(len(today))])
        of_means = self._gradient(self.loadings(gaps, name), within)
        of_shares, twisting = self._share_errors(kept, name, within)
        errors = self.moments.se(of_means), of_shares, np.vecdot(twisting, of_means)
        return [
            (math.atan2(b, a), product / a) if min(a, b) > _NEGLIGIBLE * max(a, b) else None
            for a, b, product in np.transpose(errors).tolist()
        ]

    def _share_errors(self, kept: Array, name: str, within: bool = False) -> tuple[Array, Array]:
        """What today's shares add to an estimate that has the weight `kept` on today.

        That is a standard error, and the covariance with each mean of the product of the arms'
        means and one standard error of the shares. Both have a row, or `within` one a stratum.
        """
        moments, table, means = self.moments, self.moments.table, self.places[name][:-1]
        shares, loadings = slice(-len(means), None), np.zeros(table.shape)
        loadings[:, shares] = kept * table[:, means] / table[:, :1]
        gradient = self._gradient(loadings, within)
        errors, product = moments.se(gradient), np.zeros((len(gradient), *table.shape))
        moved = ratio(moments.with_means(gradient), errors[:, None]).reshape(product.shape)
        product[..., means] = kept * moved[..., shares] / table[:, :1]
        if within:
            product *= np.diag(1 / table[:, 0])[..., None]
        return errors, moments.with_means(product.reshape(gradient.shape))

    def _gradient(self, loadings: Array, within: bool) -> Array:
        return self.moments.within(loadings)[1] if within else loadings.reshape(1, -1)

    def _reach(self, weights: Array) -> tuple[Array, Array]:
        fresh, kept = weights[..., :-1], weights[..., -1:]
        reached = fresh + kept * self._study.arm_shares
        return np.broadcast_to(fresh != 0, reached.shape), reached

    def arm_means(self, name: str) -> tuple[Array, Array]:
        """E[Q*(z, W) | S = s] as strata by arms, less the centre, and the gradient of each.

        A cell that the data never show has mean NaN.
        """
        each_arm = np.eye(len(self.places[name]))[:-1]
        by_arm = [self.moments.within(self.loadings(weights, name)) for weights in each_arm]
        means, gradients = (np.stack(part, axis=1) for part in zip(*by_arm, strict=True))
        return np.where(self._study.available, means, np.nan), gradients

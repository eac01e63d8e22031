"""A fitted study, and the questions that it answers about any rule."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ivcore.arrays import Array
from ivcore.errors import InputError, one_of
from ivcore.estimation.arms import Arms
from ivcore.estimation.bands import band_table, treatment_suffixes
from ivcore.estimation.doubts import (
    arm_doubts,
    cluster_doubts,
    continuous_doubts,
    missingness_doubts,
)
from ivcore.estimation.estimate import Estimate
from ivcore.estimation.extremes import extreme_doubts
from ivcore.estimation.moments import Moments
from ivcore.estimation.nuisances import Nuisances, cross_fit, responses
from ivcore.estimation.rules import ByCovariates, ByStratum, Rule, check_suits
from ivcore.estimation.settings import TARGETINGS, Settings, check_jobs
from ivcore.estimation.shifts import Shifts
from ivcore.estimation.treatment_law import TreatmentLaw
from ivcore.parallel import Progress, silent, single_threaded
from ivcore.study.rows import refuse_infinite, take_columns
from ivcore.study.study import Study


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """How a rule's estimate rests on the rows.

    Attributes:
        weights: h*/h for each row, before survey weights.
        influence: each row's influence on the outcome (or, with none, on the treatment).
        effective_n: (sum of weights)^2 / sum of squared weights, counting survey weights
            and those that stand in for missing outcomes.
        largest_weight: the greatest h*/h.
        unsupported: the share of people whom the rule sends where the data are too scarce:
            to an arm that their like hardly ever get, or to amounts that their like never have.
    """

    weights: pd.Series
    influence: pd.Series
    effective_n: float
    largest_weight: float
    unsupported: float

    def __repr__(self) -> str:
        return (
            f"Diagnostics(effective_n={self.effective_n:,.0f}, "
            f"largest_weight={self.largest_weight:.3g}, unsupported={self.unsupported:.2%})"
        )


@dataclass(frozen=True, eq=False)
class Reading:
    """Some rules as linear combinations of jointly estimated moments."""

    moments: Moments
    loadings: Array
    """Rules by response columns by strata by the moments' columns."""
    untargeted: list[Array | None]


class Fit:
    """What `fit` returns. Nothing here refits.

    Attributes:
        study: the study that was fitted.
        settings: the learner, folds, seed and so on.
        warnings: what is doubtful about the study or the fit, in words.
    """

    def __init__(
        self, study: Study, settings: Settings, nuisances: list[Nuisances], engine: Arms | Shifts
    ) -> None:
        self.study, self.settings = study, settings
        self._nuisances, self._engine = nuisances, engine
        own = responses(study)
        self._centres = np.concatenate(
            [[r.centre] * r.reported(r.values).shape[1] for r in own.values()]
        )
        doubts = (
            arm_doubts(engine, self._bands["strength"].to_numpy())
            if isinstance(engine, Arms)
            else continuous_doubts(engine)
        )
        doubts += cluster_doubts(study) + missingness_doubts(study, nuisances[0])
        doubts += extreme_doubts(engine)
        if any(r.model.screened for split in nuisances for r in split.regressions.values()):
            doubts.append(
                f"With {len(study.design.terms)} covariate terms, HAL kept every main term but "
                "screened the interactions, and considered only the most promising pairs."
            )
        self.warnings: tuple[str, ...] = (*study.warnings, *doubts)

    def __repr__(self) -> str:
        return f"Fit({self.study!r}, {self.settings!r}, {len(self.warnings)} in .warnings)"

    @property
    def _arms(self) -> Arms:
        if not isinstance(self._engine, Arms):
            raise InputError(
                f"This needs an instrument with arms, but '{self.study.z.name}' is continuous. "
                "Cut it into arms with `breaks`, or ask about a Shift."
            )
        return self._engine

    @property
    def _outcome(self) -> int:
        """The outcome's place among the response columns."""
        if self.study.y is None:
            raise InputError(
                "This study has no outcome. Choose one to estimate what a rule does to it."
            )
        return len(self._centres) - 1

    @cached_property
    def _bands(self) -> pd.DataFrame:
        return band_table(self._arms)

    @cached_property
    def _law(self) -> TreatmentLaw:
        return TreatmentLaw(self._engine)

    def _targeting(self, targeting: str | None) -> str:
        return one_of(
            self.settings.targeting if targeting is None else targeting, "targeting", TARGETINGS
        )

    def _read(self, rules: list[Rule], targeting: str | None = None) -> Reading:
        """From the cell summary where every rule is in it, and else by one pass over the rows."""
        engine, targeting, columns = self._engine, self._targeting(targeting), len(self._centres)
        for rule in rules:
            check_suits(rule, self.study)
        if isinstance(engine, Arms):
            slots = [own for rule in rules if (own := engine.slots(rule, targeting)) is not None]
            if len(slots) == len(rules):
                loadings = np.array(
                    [[engine.loadings(own, j) for j in range(columns)] for own in slots]
                )
                return Reading(engine.summary, loadings, [engine.untargeted(own) for own in slots])
        repeats = range(self.settings.repeats)
        found = [[engine.scores(rule, r, targeting) for rule in rules] for r in repeats]
        moments = Moments.of(self.study, (np.hstack([s for s, _ in split]) for split in found))
        picks = np.eye(len(rules) * columns + 1)[1:].reshape(len(rules), columns, 1, -1)
        untargeted = [
            None if own[0][1] is None else np.mean([plain for _, plain in own], axis=0)
            for own in zip(*found, strict=True)
        ]
        return Reading(moments, np.repeat(picks, len(self.study.groups), axis=2), untargeted)

    def _doubts(self, rules: list[Rule]) -> tuple[str, ...]:
        engine = self._engine
        own = (
            [d for rule in rules for d in engine.shift_doubts(rule)]
            if isinstance(engine, Shifts)
            else []
        )
        return (*self.warnings, *dict.fromkeys(own))

    def _estimate(self, rules: list[Rule], column: int, targeting: str | None) -> Estimate:
        """Of one rule, or of the first of two less the second."""
        reading, signs = self._read(rules, targeting), np.array([1.0, -1.0][: len(rules)])
        loadings = reading.loadings[:, column]
        value, se = reading.moments.total(np.tensordot(signs, loadings, 1))
        plain = [
            own.ravel() @ reading.moments.mean if untargeted is None else untargeted[column]
            for own, untargeted in zip(loadings, reading.untargeted, strict=True)
        ]
        centre = float(self._centres[column] * signs.sum())
        return Estimate(value + centre, se, float(signs @ plain) + centre, self._doubts(rules))

    def _by_stratum(self, rules: list[Rule], columns: dict[str, int], name: str) -> pd.DataFrame:
        reading, signs = self._read(rules, "cells"), np.array([1.0, -1.0][: len(rules)])
        table = {}
        for suffix, column in columns.items():
            values, gradient = reading.moments.within(
                np.tensordot(signs, reading.loadings[:, column], 1)
            )
            table[name + suffix] = values + self._centres[column] * signs.sum()
            table["se" + suffix] = reading.moments.se(gradient)
        return pd.DataFrame(table, index=self.study.groups.index)

    @property
    def rank(self) -> int:
        """The dimensions that today and all stratum rules span, for `Estimate.ci`."""
        return int((self._arms.available.sum(axis=1) - 1).clip(0).sum()) + 2

    def bands(self) -> pd.DataFrame:
        """By stratum: n, share, today's h, each arm's uptake g0 and g1, and the reachable range.

        The uptakes are standardised, E[g_z(W) | S], with errors se0 and se1. `lower` and `upper`
        bound the range, and `strength` is the first-stage F. With more arms the columns are
        h[arm] and g[arm]; with a categorical treatment they end in [level].
        """
        return self._bands.copy()

    def implied(self, rule: Rule) -> pd.DataFrame:
        """By stratum: the implied `uptake` g(h*) and its `se`.

        For a continuous treatment it is the mean; for a categorical one, uptake[level].
        """
        columns = {suffix: j for j, suffix in enumerate(treatment_suffixes(self.study))}
        return self._by_stratum([rule], columns, "uptake")

    def uptake(self, rule: Rule, level: Any = None) -> Estimate:
        """The implied uptake in the whole population; for a categorical treatment, of `level`."""
        treatment, column = self.study.a, 0
        if treatment.kind == "discrete":
            if level not in treatment.levels:
                raise InputError(f"Name the treatment `level`: one of {list(treatment.levels)}.")
            column = treatment.levels.index(level)
        elif level is not None:
            raise InputError(
                f"`level` is for a categorical treatment, and this one is {treatment.kind}."
            )
        return self._estimate([rule], column, "cells")

    def distribution(self, rule: Rule) -> pd.DataFrame:
        """By stratum: the implied share at each treatment level, or in bins named by midpoint.

        A heaped value has a column of its own after the bins, and may share a bin's name.
        """
        check_suits(rule, self.study)
        if self.study.a.kind == "continuous":
            shares = self._law.under(rule)
        else:
            shares = self.implied(rule).filter(regex="^uptake").to_numpy()
            shares = np.hstack([1 - shares, shares]) if shares.shape[1] == 1 else shares
        return pd.DataFrame(
            shares, self.study.groups.index, pd.Index(self._law.points, name=self.study.a.name)
        )

    def tmle(self, rule: Rule, targeting: str | None = None) -> Estimate:
        """The expected outcome under the rule, E[Y^{h*}]."""
        return self._estimate([rule], self._outcome, targeting)

    def contrast(self, rule: Rule, baseline: Rule, targeting: str | None = None) -> Estimate:
        """The expected outcome under `rule` less that under `baseline`."""
        return self._estimate([rule, baseline], self._outcome, targeting)

    def outcomes(self, rule: Rule, baseline: Rule | None = None) -> pd.DataFrame:
        """By stratum: the expected `outcome` and its `se`, less that under `baseline` if given."""
        rules = [rule] if baseline is None else [rule, baseline]
        return self._by_stratum(rules, {"": self._outcome}, "outcome")

    def probabilities(self, rule: Rule, table: pd.DataFrame | None = None) -> pd.DataFrame:
        """The chance of each instrument level, for each row used or each row of a new `table`."""
        study, engine = self.study, self._arms
        check_suits(rule, study)
        codes, matrix, index = study.groups.codes, study.design.matrix, study.index
        if table is not None:
            if not isinstance(rule, ByStratum | ByCovariates):
                raise InputError(
                    "Only a rule by stratum or by covariates applies to new rows. This one is "
                    "defined from how the study's own rows came to be encouraged."
                )
            names = study.strata + study.covariates * isinstance(rule, ByCovariates)
            columns = take_columns(table, names, study.missing_codes)
            for column in columns.values():
                refuse_infinite(column)
            codes, index = study.groups.locate(columns, len(table)), table.index
            if isinstance(rule, ByCovariates):
                matrix = study.design.apply(columns, len(table))
        if isinstance(rule, ByStratum):
            chances = engine.check_positivity(rule.table(study))[codes]
        elif isinstance(rule, ByCovariates):
            chances = rule.chances(matrix, codes)
        else:
            chances = np.mean([engine.chances(rule, split) for split in engine.splits], axis=0)
        return pd.DataFrame(
            chances, index=index, columns=pd.Index(study.z.levels, name=study.z.name)
        )

    def diagnostics(self, rule: Rule, targeting: str | None = None) -> Diagnostics:
        """The weights and the influence curve behind a rule's estimate, averaged over repeats."""
        study, engine, targeting = self.study, self._engine, self._targeting(targeting)
        check_suits(rule, study)
        repeats = range(self.settings.repeats)
        weights = np.mean([engine.density_ratio(rule, r, targeting) for r in repeats], axis=0)
        scores = np.mean([engine.scores(rule, r, targeting)[0][:, -1] for r in repeats], axis=0)
        influence = scores - np.average(scores, weights=study.w)
        full = weights * study.w * np.mean([split.stand_in for split in self._nuisances], axis=0)
        return Diagnostics(
            pd.Series(weights, study.index, name="weight"),
            pd.Series(influence, study.index, name="influence"),
            float(full.sum() ** 2 / (full @ full)),
            float(weights.max()),
            engine.unsupported(rule),
        )

    def learners(self) -> pd.DataFrame:
        """For each regression, its held-out squared error (`risk`) and the share `explained`.

        An ensemble has a further row for each `member`, with its `weight`.
        """
        rows = []
        for split in self._nuisances:
            for name, own in split.regressions.items():
                for member, (risk, weight) in {"all": (own.risk, 1.0), **own.model.members}.items():
                    explained = 1 - risk / own.baseline if member == "all" else np.nan
                    rows.append((name, member, risk, explained, weight))
        table = pd.DataFrame(rows, columns=["regression", "member", "risk", "explained", "weight"])
        return table.groupby(["regression", "member"], sort=False).mean()


def fit(
    study: Study,
    learner: Any = "hal",
    folds: int = 5,
    seed: int = 0,
    *,
    repeats: int = 1,
    targeting: str = "cells",
    fluctuation: str = "logistic",
    score: str = "auto",
    n_jobs: int = -1,
    progress: Progress = silent,
) -> Fit:
    """Cross-fit the regressions once, after which every stratum rule is free.

    Args:
        study: the data and roles.
        learner: "hal", "glm", "boosting", "saturated", "ensemble", a scikit-learn estimator, a
            (regressor, classifier) pair, or a dict of these under "outcome", "treatment",
            "instrument" and "missingness".
        folds: of the cross-fitting; 1 fits without it.
        seed: drives every random step.
        repeats: how many splits to average. The variance includes their spread.
        targeting: the default for `tmle`: "cells", or the paper's single "pooled" intercept.
        fluctuation: "logistic", or "linear" as in the paper's Table 1.
        score: for a continuous instrument: "network", "gaussian", or "auto" for the better.
        n_jobs: threads; -1 is every core. The numbers do not depend on it.
        progress: called with the share done and the step in hand. Raise from it to abandon.
    """
    if not isinstance(study, Study):
        raise InputError(
            f"`fit` takes a Study, not {type(study).__name__}. Make one with ivcore.Study."
        )
    settings = Settings(learner, folds, seed, repeats, targeting, fluctuation, score)
    check_jobs(n_jobs)
    with single_threaded():
        share = 0.95 if study.z.levels else 0.3
        nuisances = cross_fit(
            study, settings, n_jobs, lambda done, step: progress(share * done, step)
        )
        progress(share, "Targeting")
        engine: Arms | Shifts
        if study.z.levels:
            engine = Arms(study, nuisances, fluctuation)
        else:
            engine = Shifts(
                study,
                settings,
                nuisances,
                n_jobs,
                lambda done, step: progress(0.3 + 0.7 * done, step),
            )
        fitted = Fit(study, settings, nuisances, engine)
    progress(1.0, "Done")
    return fitted

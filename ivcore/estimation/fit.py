"""A fitted study, and the questions that it answers about any rule."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ivcore.arrays import Array
from ivcore.display import Display, Displayed
from ivcore.errors import InputError, listed, one_of, quoted
from ivcore.estimation.cell_summary import CellSummary, Summary
from ivcore.estimation.continuous import ContinuousEngine
from ivcore.estimation.diagnostics import Diagnostics
from ivcore.estimation.discrete import DiscreteEngine
from ivcore.estimation.engine import Engine
from ivcore.estimation.estimate import Estimate
from ivcore.estimation.nuisances import Nuisances, cross_fit
from ivcore.estimation.rules import Rule, check_suits
from ivcore.estimation.settings import TARGETINGS, Settings, check_jobs
from ivcore.estimation.sharing import same_rows, shared_regressions
from ivcore.estimation.treatment_law import with_first_level
from ivcore.learners.location import cross_fit_mean
from ivcore.notices import Column, ForPython, Notice, Phrase
from ivcore.parallel import Progress, silent, single_threaded
from ivcore.preparing.new_rows import NewRows
from ivcore.study.study import Study


class Fit(Displayed):
    """A study with its regressions fitted, which answers for any rule without fitting again.

    Attributes:
        study: the study that was fitted.
        settings: the learner, folds, seed and so on.
        warnings: what is doubtful about the study or the fit, in words.
        notes: what was done that needs no action, in words.

    `nuisances`, `engine`, `discrete`, `continuous`, `summary`, `summarise`, `by_stratum` and
    `warnings_for` serve the rest of the package, and may change between releases.
    """

    def __init__(
        self, study: Study, settings: Settings, nuisances: list[Nuisances], engine: Engine
    ) -> None:
        self.study, self.settings, self.nuisances, self.engine = study, settings, nuisances, engine
        self.warnings: tuple[str, ...] = (*study.warnings, *engine.warnings())
        self.notes: tuple[str, ...] = study.notes
        if any(q.model.screened for split in nuisances for q in split.regressions.values()):
            screening = Notice(
                "screened_interactions",
                f"With {len(study.design.terms)} covariate terms, HAL kept every main term but "
                "screened the interactions, and considered only the most promising pairs.",
            )
            self.notes = (*study.notes, screening)

    def __repr__(self) -> str:
        return f"Fit({self.study!r}, {self.settings!r}, {len(self.warnings)} in .warnings)"

    def _display(self) -> Display:
        study = self.study
        facts = {
            "instrument": listed(study.instruments),
            "treatment": quoted(study.treatment),
            "outcome": "none" if study.outcome is None else quoted(study.outcome),
            "covariates": listed(study.covariates, len(study.covariates)) or "none",
            "strata": listed(study.strata) or "none",
            "settings": ", ".join(f"{k}={value!r}" for k, value in vars(self.settings).items()),
        }
        return Display(f"Fit of {study.n:,} rows", facts, warnings=self.warnings, notes=self.notes)

    @property
    def discrete(self) -> DiscreteEngine:
        """The engine of an instrument with arms. Asking for that of an amount is an error."""
        if not isinstance(self.engine, DiscreteEngine):
            raise InputError(
                Phrase(
                    "This needs an instrument with arms, but ",
                    Column(self.study.z.name),
                    " is continuous. Cut it into arms",
                    ForPython(" with `breaks`, or ask about a Shift"),
                    ".",
                )
            )
        return self.engine

    @property
    def continuous(self) -> ContinuousEngine:
        """The engine of a continuous instrument. Asking for that of arms is an error."""
        if not isinstance(self.engine, ContinuousEngine):
            raise InputError(
                Phrase(
                    "This needs a continuous instrument; ", Column(self.study.z.name), " has arms."
                )
            )
        return self.engine

    @property
    def summary(self) -> CellSummary:
        """The targeted means by stratum and arm, with their covariance."""
        return self.discrete.summary

    @property
    def rank(self) -> int:
        """The dimensions that today and all stratum rules span, for `Estimate.ci`.

        Those are the rules that draw afresh. Rules from today span more: see `compare`.
        """
        return int((self.discrete.study.available.sum(axis=1) - 1).clip(0).sum()) + 2

    def _checked(self, rules: list[Rule], targeting: str | None) -> str:
        """The targeting to use, once it and the rules are seen to be valid."""
        targeting = self.settings.targeting if targeting is None else targeting
        one_of(targeting, "targeting", TARGETINGS)
        for rule in rules:
            check_suits(rule, self.study)
        return targeting

    def summarise(self, rules: list[Rule], targeting: str | None = None) -> tuple[Summary, Array]:
        """A summary in which the rules are estimated jointly, and each rule's weights on it."""
        return self.engine.summarise(rules, self._checked(rules, targeting))

    def warnings_for(self, rules: list[Rule]) -> tuple[str, ...]:
        """The fit's warnings that bear on these rules, and then those about the rules alone."""
        spared = self.engine.spared_warnings(rules)
        about_rules = (warning for rule in rules for warning in self.engine.rule_warnings(rule))
        return (*(w for w in self.warnings if w not in spared), *dict.fromkeys(about_rules))

    def _estimate(self, rules: list[Rule], name: str, targeting: str | None) -> Estimate:
        """The estimate of a response under one rule, or under the first of two less the second."""
        summary, weights = self.summarise(rules, targeting)
        return summary.overall(weights[0] - sum(weights[1:]), name, self.warnings_for(rules))

    def by_stratum(self, name: str, rule: Rule, baseline: Rule | None = None) -> list[Estimate]:
        """One response under a rule, less that under `baseline`, in each stratum."""
        summary, weights = self.summarise([rule] if baseline is None else [rule, baseline], "cells")
        return summary.by_stratum(weights[0] - sum(weights[1:]), name)

    def _influence(self, rule: Rule, name: str, targeting: str) -> Array:
        """A response's influence curve under the rule, centred and averaged over repeats."""
        curve = self.engine.curves(rule, name, targeting).mean(axis=0)
        return np.asarray(curve - np.average(curve, weights=self.study.w))

    def bands(self) -> pd.DataFrame:
        """What each arm does to the treatment. The instrument must have arms.

        Returns:
            By stratum: `n`, `share`, today's `h`, each arm's uptake `g0` and `g1` with errors `se0`
            and `se1`, the reachable range from `lower` to `upper`, and the first-stage F,
            `strength`. The uptakes are standardised: E[g_z(W) | S]. With more arms the columns
            are h[arm] and g[arm]; with a categorical treatment they end in [level].
        """
        return self.discrete.bands.copy()

    def implied(
        self, rule: Rule, *, confidence: float | None = None, level: float | None = None
    ) -> pd.DataFrame:
        """The uptake g(h*) that a rule implies in each stratum.

        Args:
            rule: whom to encourage.
            confidence: a confidence level, to add each interval's `low` and `high`.
            level: another name for `confidence`.

        Returns:
            By stratum: `uptake` and its `se`. For a continuous treatment it is the mean; for a
            categorical one, the columns end in [level].
        """
        confidence = _or_level("confidence", confidence, level)
        summary, weights = self.summarise([rule], "cells")
        table: dict[str, list[float]] = {}
        for suffix in self.study.a.suffixes:
            uptakes = summary.by_stratum(weights[0], f"treatment{suffix}")
            columns = _columns(uptakes, "uptake", confidence)
            table |= {name + suffix: column for name, column in columns.items()}
        return pd.DataFrame(table, index=self.study.groups.index)

    def implied_by_row(self, rule: Rule) -> pd.DataFrame:
        """The uptake g(h*)(W) that a rule implies for each person, given their covariates.

        Args:
            rule: whom to encourage.

        Returns:
            For each row used: `uptake`, with columns as in `implied`. These are the learner's
            predictions, and come with no error.
        """
        study, repeats = self.study, range(self.settings.repeats)
        check_suits(rule, study)
        names = [f"treatment{suffix}" for suffix in study.a.suffixes]
        with single_threaded():
            by_repeat = [[self._given_w(rule, name, r) for name in names] for r in repeats]
        table = np.mean(by_repeat, axis=0).T
        if study.a.levels:
            table = table.clip(0, 1)
        columns = [f"uptake{suffix}" for suffix in study.a.suffixes]
        return study.by_table_row(table).set_axis(columns, axis=1)

    def _given_w(self, rule: Rule, name: str, repeat: int) -> Array:
        """By row: a response's mean under the rule, given W (the paper's Theorem 3)."""
        study, centre = self.study, self.engine.centres[name]
        if study.z.levels:
            split = self.discrete.splits[repeat]
            chances = rule.probabilities(study, split.propensity.h)
            return np.asarray(np.vecdot(chances, split.predictions[name]) + centre)
        # A shift's plug-in is at the row's own amount, so it is averaged over those of its like.
        plug_in = self.engine.targeted(rule, repeat, "cells")[name].plug_in
        means = cross_fit_mean(replace(self.nuisances[repeat].task, response=plug_in[:, None]))
        return np.asarray(means + study.stratum_means(plug_in - means)[study.groups.codes] + centre)

    def uptake(self, rule: Rule, level: Any = None, *, category: Any = None) -> Estimate:
        """The uptake that a rule implies in the whole population.

        Args:
            rule: whom to encourage.
            category: for a categorical treatment, the one whose share is wanted.
            level: another name for `category`.

        Returns:
            The share treated, or the mean of a continuous treatment.
        """
        argument = "category" if level is None else "level"
        category = _or_level("category", category, level)
        treatment, suffix = self.study.a, ""
        if treatment.kind == "discrete":
            if category not in treatment.levels:
                raise InputError(
                    f"Name the treatment `{argument}`: one of {list(treatment.levels)}."
                )
            suffix = treatment.suffixes[treatment.levels.index(category)]
        elif category is not None:
            raise InputError(
                f"`{argument}` is for a categorical treatment, and this one is {treatment.kind}."
            )
        return self._estimate([rule], f"treatment{suffix}", "cells")

    def distribution(self, rule: Rule) -> pd.DataFrame:
        """The treatment's whole distribution under a rule.

        Args:
            rule: whom to encourage.

        Returns:
            By stratum: the share at each treatment level, or in bins named by midpoint. A value
            that many rows share has a column of its own after the bins, and may repeat a name.
        """
        check_suits(rule, self.study)
        if self.study.a.kind == "continuous":
            shares = self.engine.distribution(rule)
        else:
            uptakes = [f"uptake{suffix}" for suffix in self.study.a.suffixes]
            shares = with_first_level(self.implied(rule)[uptakes].to_numpy())
        points = pd.Index(self.engine.treatment_law.points, name=self.study.a.name)
        return pd.DataFrame(shares, self.study.groups.index, points)

    def tmle(self, rule: Rule, targeting: str | None = None) -> Estimate:
        """The expected outcome under a rule.

        Args:
            rule: whom to encourage.
            targeting: "cells" or "pooled", in place of the fit's own.

        Returns:
            The estimate of E[Y^{h*}].
        """
        check_outcome(self.study)
        return self._estimate([rule], "outcome", targeting)

    def contrast(self, rule: Rule, baseline: Rule, targeting: str | None = None) -> Estimate:
        """How much better or worse one rule does than another.

        Args:
            rule: whom to encourage.
            baseline: the rule to compare it with, such as `Natural()`.
            targeting: as for `tmle`.

        Returns:
            The expected outcome under `rule` less that under `baseline`, with a paired error.
        """
        check_outcome(self.study)
        return self._estimate([rule, baseline], "outcome", targeting)

    def influence(
        self, rule: Rule, baseline: Rule | None = None, targeting: str | None = None
    ) -> pd.Series:
        """The influence curve of `tmle` or, with a baseline, of `contrast`.

        Args:
            rule: whom to encourage.
            baseline: a rule whose curve is subtracted.
            targeting: as for `tmle`.

        Returns:
            A value for each row used, with mean zero. It includes the row's survey weight, so
            `.sem()` is the standard error. With clusters or many blocks, sum it in each: the
            standard error is the `.sem()` of those sums, times their number over that of the rows.
            With counts it is the value of each of the row's people. With several repeats it is
            their average, and gives a smaller error than the estimate's, which adds their spread.
        """
        check_outcome(self.study)
        rules = [rule] if baseline is None else [rule, baseline]
        targeting = self._checked(rules, targeting)
        curves = [self._influence(each, "outcome", targeting) for each in rules]
        curve = self.study.person_weights * (curves[0] - sum(curves[1:]))
        return self.study.by_table_row(curve)[0].rename("influence")

    def outcomes(
        self,
        rule: Rule,
        baseline: Rule | None = None,
        *,
        confidence: float | None = None,
        level: float | None = None,
    ) -> pd.DataFrame:
        """The expected outcome under a rule in each stratum.

        Args:
            rule: whom to encourage.
            baseline: a rule whose outcome is subtracted.
            confidence, level: as for `implied`.

        Returns:
            By stratum: `outcome` and its `se`.
        """
        check_outcome(self.study)
        confidence = _or_level("confidence", confidence, level)
        columns = _columns(self.by_stratum("outcome", rule, baseline), "outcome", confidence)
        return pd.DataFrame(columns, index=self.study.groups.index)

    def probabilities(
        self, rule: Rule, table: Any = None, others: Mapping[str, Any] | None = None
    ) -> pd.DataFrame:
        """Each person's chance of each arm under a rule.

        Args:
            rule: whom to encourage.
            table: new people, as a table or a file, with the columns that the rule depends on
                or those from which they were prepared. They are read as the study's own were.
            others: as for `prepare`, if a column that they lack came from a join.

        Returns:
            A row for each of `table` or, without one, for each row used; and a column an arm.
        """
        study, engine = self.study, self.discrete
        check_suits(rule, study)
        if table is None:
            chances = study.by_table_row(engine.chances(rule))
        else:
            people = NewRows(study, table, others)
            chances = pd.DataFrame(rule.apply(study, people), people.index)
        return chances.set_axis(pd.Index(study.z.levels, name=study.z.name), axis=1)

    def diagnostics(self, rule: Rule, targeting: str | None = None) -> Diagnostics:
        """How a rule's estimate rests on the rows.

        Args:
            rule: whom to encourage.
            targeting: as for `tmle`.

        Returns:
            The weights and the influence curve, averaged over repeats.
        """
        study, targeting = self.study, self._checked([rule], targeting)
        weights = self.engine.density_ratio(rule, targeting)
        name = "outcome" if study.y else f"treatment{study.a.suffixes[-1]}"
        full = weights * study.w * np.mean([s.missingness_weight for s in self.nuisances], axis=0)
        return Diagnostics(
            study.by_table_row(weights)[0].rename("weight"),
            study.by_table_row(self._influence(rule, name, targeting))[0].rename("influence"),
            float(full.sum() ** 2 / (full**2 @ (1 / study.copies))),
            float(weights.max()),
            self.engine.unsupported(rule),
        )

    def learners(self) -> pd.DataFrame:
        """How well each regression predicts.

        Returns:
            For each, its held-out squared error (`risk`) and the share `explained`. An ensemble
            has a further row for each `member`, with its `weight`.
        """
        rows = []
        for split in self.nuisances:
            for name, q in split.regressions.items():
                for member, (risk, weight) in {"all": (q.risk, 1.0), **q.model.members}.items():
                    explained = 1 - risk / q.baseline if member == "all" else np.nan
                    rows.append((name, member, risk, explained, weight))
        table = pd.DataFrame(rows, columns=["regression", "member", "risk", "explained", "weight"])
        return table.groupby(["regression", "member"], sort=False).mean()


def _or_level(argument: str, value: Any, level: Any) -> Any:
    """The value of an argument that may be given by its own name or as `level`."""
    if value is not None and level is not None:
        raise InputError(f"`level` is another name for `{argument}` here. Give only `{argument}`.")
    return level if value is None else value


def _columns(estimates: list[Estimate], name: str, level: float | None) -> dict[str, list[float]]:
    columns = {name: [e.value for e in estimates], "se": [e.se for e in estimates]}
    if level is not None:
        columns["low"], columns["high"] = np.transpose([e.ci(level) for e in estimates]).tolist()
    return columns


def check_fit(fit: Fit, caller: str) -> None:
    if not isinstance(fit, Fit):
        raise InputError(f"`{caller}` takes the result of ivcore.fit, not {type(fit).__name__}.")


def check_outcome(study: Study) -> None:
    if study.y is None:
        raise InputError(
            "This study has no outcome. Choose one to estimate what a rule does to it."
        )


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

    Returns:
        The fit, whose methods answer for any rule.
    """
    if not isinstance(study, Study):
        raise InputError(
            f"`fit` takes a Study, not {type(study).__name__}. Make one with ivcore.Study."
        )
    settings = Settings(learner, folds, seed, repeats, targeting, fluctuation, score)
    return fit_after([], study, settings, n_jobs, progress)


def fit_after(
    earlier: Sequence[Fit], study: Study, settings: Settings, n_jobs: int, progress: Progress
) -> Fit:
    """Fit a study, reusing what `earlier` fits with these settings share with it."""
    check_jobs(n_jobs)
    alike = [other for other in earlier if same_rows(other.study, study)]
    known = shared_regressions(study, [(other.study, other.nuisances) for other in alike])
    with single_threaded():
        share = 0.95 if study.z.levels or alike else 0.3
        nuisances = cross_fit(
            study, settings, n_jobs, lambda done, step: progress(share * done, step), known
        )
        progress(share, "Targeting")
        engine: Engine
        if study.z.levels:
            engine = DiscreteEngine(study, nuisances, settings.fluctuation)
        else:
            engine = ContinuousEngine(
                study,
                settings,
                nuisances,
                lambda done, step: progress(0.3 + 0.7 * done, step),
                alike[0].continuous.laws if alike else (),
            )
        fitted = Fit(study, settings, nuisances, engine)
    progress(1.0, "Done")
    return fitted

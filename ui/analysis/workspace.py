"""An analysis that is open: its data, its fit, and its choices as the package's own objects."""

from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd

from ivcore.arrays import Array
from ivcore.errors import InputError, quoted
from ivcore.estimation.cell_summary import Summary
from ivcore.estimation.estimate import Estimate
from ivcore.estimation.fit import Fit
from ivcore.estimation.groups import ByGroups
from ivcore.estimation.placebos import placebo_test
from ivcore.estimation.rules import Natural, Rule, moves_by_stratum
from ivcore.notices import Phrase, message_of
from ivcore.parallel import Progress, silent
from ivcore.policy.chosen import BestRule
from ivcore.policy.costs import arm_shares
from ivcore.policy.valuing import AnyRule, Chosen, evaluate, is_corrected, policy_of, targeting_for
from ivcore.projection.project import project
from ivcore.projection.result import Projection
from ivcore.study.study import Study
from ui.analysis.budget import Budget
from ui.analysis.choices import Fitting, Request, Roles, Scope
from ui.analysis.names import affixes
from ui.analysis.naming import Naming
from ui.analysis.outcomes import fit_all, placebo_warnings, roles_for, studies_of
from ui.analysis.rules import (
    Kept,
    SavedByCovariates,
    SavedByGroups,
    SavedByStratum,
    SavedNatural,
    SavedRule,
    SavedShift,
    ordinary,
    search_of,
    simplest,
)
from ui.analysis.samples import papers_policies
from ui.analysis.saved import Analysis
from ui.analysis.searches import BudgetSearches, ByBudget, ByProjection, Search, Searched
from ui.analysis.source import Source

Result = TypeVar("Result")

TODAY, CURRENT = "Today", "Current rule"
_MOST_REMEMBERED = 200
_LONGEST_NAME = 120


@dataclass(eq=False, repr=False)
class Workspace:
    """An open analysis. Its choices change freely, but new data, roles or fitting need a new fit.

    Attributes:
        others: one for each further outcome and placebo, with its fit and the results of that.
            Reach them through `of_outcome`, which brings their choices up to date.
        placebos: as `placebo_test` gives them, if there are any.
    """

    source: Source
    fit: Fit
    analysis: Analysis
    others: Mapping[str, "Workspace"] = field(default_factory=dict)
    placebos: pd.DataFrame | None = None
    _results: dict[Hashable, Any] = field(default_factory=dict)
    _searches: BudgetSearches | None = None
    _summarised: tuple[Rule, str, tuple[Summary, Array]] | None = None

    @classmethod
    def start(
        cls, source: Source, roles: Roles, fitting: Fitting, progress: Progress = silent
    ) -> Self:
        progress(0.0, "Checking the data")
        roles, studies = studies_of(source, roles)
        fits = fit_all(studies, fitting, progress)
        scope, kept = Scope.of(fits[0].study), papers_policies(source.origin, source.roles)
        chosen = Analysis(data=source.origin, roles=roles, fitting=fitting, scope=scope, kept=kept)
        others = {each.study.outcome: cls(source, each, chosen) for each in fits[1:]}
        opened = cls(source, fits[0], chosen, others)
        if roles.placebos:
            opened.placebos = placebo_test([others[name].fit for name in roles.placebos])
            opened.warn(*placebo_warnings(source, roles, opened.placebos))
        return opened

    def warn(self, *warnings: str) -> None:
        """Put warnings that bear on every outcome first among those of each fit."""
        for fitted in (self.fit, *(other.fit for other in self.others.values())):
            fitted.warnings = (*warnings, *fitted.warnings)

    def warm(self, analysis: Analysis, progress: Progress = silent) -> None:
        """Run the projections that `analysis` will ask for, so that no page waits on them."""
        scope = self.analysis.scope
        searches = [search_of(kept.rule) for kept in analysis.kept if kept.scope == scope]
        if analysis.scope == scope:
            searches.append(search_of(analysis.rule))
        requests = [search.request for search in searches if isinstance(search, ByProjection)]
        if analysis.scope == scope and analysis.projection:
            requests.append(analysis.projection)
        for request in requests:
            with suppress(InputError):  # it is remembered, and shown where that rule is
                self.projection(request, progress)

    def copy(self) -> Self:
        """One whose choices can change without changing this one's. The fit is shared."""
        others = {name: other.copy() for name, other in self.others.items()}
        results, searches = dict(self._results), self.searches.copy()
        return replace(self, others=others, _results=results, _searches=searches)

    def supposing(self, **choices: Any) -> Self:
        """One with these choices changed, to read results from. It shares what is remembered."""
        return replace(self, analysis=self.analysis.but(**choices), _searches=self.searches)

    def of_outcome(self, column: str) -> "Workspace":
        """The same choices for any outcome or placebo, to read results from."""
        if column == self.study.outcome:
            return self
        other, turned = self.others[column], self.analysis.turned_to(column)
        if self.cannot_switch(column):
            scope, old = Scope.of(other.study), turned.scope
            turned = turned.but(
                roles=roles_for(self.source, self.analysis.roles, column),
                scope=scope,
                rule=turned.rule.rescoped(old, scope) or SavedNatural(),
                kept=[kept.rescoped(scope) for kept in turned.kept],
                reference=turned.reference if scope.arms == old.arms else 0,
                budget=None,
                projection=None,
            )
        other.analysis = turned
        return other

    def cannot_switch(self, column: str) -> bool:
        """Whether it is a placebo, or its rows lack a stratum or level that the choices go by."""
        study = self.others.get(column, self).study
        return column in self.analysis.roles.placebos or Scope.of(study) != self.analysis.scope

    def switched(self, column: str) -> "Workspace":
        """The workspace with another outcome in hand. Nothing is fitted, and nothing forgotten."""
        if column == self.study.outcome:
            return self
        name = self.names.quoted(column)
        if self.cannot_switch(column):
            raise InputError(
                f"The rows that have {name} give other strata, arms or treatment levels, so the "
                "sliders would not mean the same. See it on Compare, under Outcomes, or make it "
                "the outcome on Data."
            )
        other = self.of_outcome(column)
        if why := other.obstacle(self.analysis.rule):
            refusal = f"The current rule cannot be valued for {name}, so change the rule first. "
            raise InputError(Phrase(refusal, why))
        rest = {name: each for name, each in self.others.items() if name != column}
        rest[self.study.outcome] = replace(self, others={}, placebos=None)
        return replace(other, others=rest, placebos=self.placebos)

    @property
    def study(self) -> Study:
        return self.fit.study

    @property
    def simulated(self) -> bool:
        return bool(self.source.sample and self.source.sample.simulated)

    @property
    def names(self) -> Naming:
        chosen, further = self.analysis.names, self.analysis.roles.further
        return self.remembered(
            ("names", chosen.model_dump_json(), *further),
            lambda: Naming(self.source, self.study, chosen, further),
        )

    def change(self, **choices: Any) -> None:
        self.analysis = self.analysis.but(**choices)

    def set_direction(self, outcome: str, maximize: bool) -> None:
        aim = self.analysis.aim(outcome).but(maximize=maximize)
        self.analysis = self.analysis.with_aim(outcome, aim)

    def remembered(self, key: Hashable, compute: Callable[[], Result]) -> Result:
        """A result of this fit, or its error, computed once. The least recently used go first."""
        try:
            result = self._results.pop(key) if key in self._results else compute()
        except InputError as error:
            result = error
        self._results[key] = result
        if len(self._results) > _MOST_REMEMBERED:
            del self._results[next(iter(self._results))]
        if isinstance(result, InputError):
            raise result
        return result

    def projection(self, request: Request, progress: Progress = silent) -> Projection:
        def search() -> Projection:
            target = request.target.build(self.study)
            return project(self.fit, target, **request.options(), progress=progress)

        return self.remembered(request.model_dump_json(), search)

    def rule(self, saved: SavedRule) -> Rule:
        """The bare rule, for whom it encourages. Its outcome needs `valued`."""
        if saved.request is None:
            return saved.build(self.study)
        return self.projection(saved.request).policy

    def _search_here(self, saved: SavedRule) -> Search | None:
        """The search that chose a rule, unless that was for another outcome's budget."""
        search = search_of(saved)
        if isinstance(search, ByBudget) and search.outcome != self.study.outcome:
            return None
        return search if self.study.y is not None else None

    def with_search(self, saved: SavedRule) -> SavedRule:
        """The rule itself or, if it is a copy of one that these rows chose, that one.

        So one rule never has two values in one table. Today and the extremes are nobody's copy.
        """
        if self._search_here(saved) or simplest(saved) in self.extremes().values():
            return saved
        analysis, itself = self.analysis, ordinary(simplest(saved))
        rules = [*(k.rule for k in analysis.kept if k.scope == analysis.scope), analysis.rule]
        twins = (rule for rule in rules if self._search_here(rule) and ordinary(rule) == itself)
        return next(twins, saved)

    def valued(self, saved: SavedRule) -> AnyRule:
        """A rule as `evaluate` takes it: together with its search, if these rows chose it."""
        saved = self.with_search(saved)
        rule, search = self.rule(saved), self._search_here(saved)
        result: Projection | BestRule
        if search is None:
            return rule
        if isinstance(search, ByProjection):
            result = self.projection(search.request)
        else:
            result = self.searched(search).best
        if saved.request is not None or self.saved(result.policy) == ordinary(saved):
            return result
        return Chosen(rule, result)

    def targeting_for(self, saved: SavedRule) -> str:
        """The targeting that was chosen on Estimate, unless this rule cannot have it."""
        return targeting_for(self.fit, [self.valued(saved)], self.analysis.targeting)

    def outcomes(self, given: AnyRule, targeting: str = "cells") -> tuple[Estimate, Estimate]:
        """The outcome under a rule, and its change from today, as `evaluate` gives them."""
        if is_corrected(given):
            outcome = evaluate(self.fit, given, targeting=targeting)
            return outcome, evaluate(self.fit, given, Natural(), targeting=targeting)
        summary, (ruled, today) = self.beside_today(policy_of(self.fit, given), targeting)
        return summary.overall(ruled, "outcome"), summary.overall(ruled - today, "outcome")

    def beside_today(self, rule: Rule, targeting: str = "cells") -> tuple[Summary, Array]:
        """`Fit.summarise` of a rule and today. The last is kept: a page asks for it many times."""
        if self._summarised is None or self._summarised[:2] != (rule, targeting):
            self._summarised = rule, targeting, self.fit.summarise([rule, Natural()], targeting)
        return self._summarised[2]

    def saved(self, rule: Rule) -> SavedByGroups | SavedByStratum | SavedShift:
        """The inverse of `rule`, for a rule by groups or by stratum, or a shift."""
        if isinstance(rule, ByGroups):
            return SavedByGroups.of(rule, self.study)
        if self.study.z.levels:
            return SavedByStratum(shares=arm_shares(self.fit, rule).tolist())
        return SavedShift.of(moves_by_stratum(rule, self.study).tolist())

    def saved_projection(self, request: Request) -> SavedRule:
        """The closest rule to a target. No shift's outcome is corrected, so it needs no search."""
        if request.over == "covariates":
            return SavedByCovariates(request=request)
        saved = self.saved(self.projection(request).policy)
        return (
            saved if saved.kind == "shift" else saved.but(chosen_by=ByProjection(request=request))
        )

    def saved_best(self) -> SavedRule:
        """The rule for the budget. One that treats everybody alike is an ordinary rule."""
        best = self.best()
        saved = self.saved(best.policy)
        return saved.but(chosen_by=self.search) if best.plan.targets else saved

    def obstacle(self, saved: SavedRule, scope: Scope | None = None) -> str | None:
        """Why a rule cannot be valued in this study, if it cannot."""
        if scope is not None and scope != self.analysis.scope:
            return "It was made for other strata, arms or roles than this study now has."

        def check() -> None:
            self.beside_today(policy_of(self.fit, self.valued(saved)))

        try:
            self.remembered(("suits", saved.model_dump_json()), check)
        except InputError as error:
            return message_of(error)
        return None

    def saved_rules(self) -> dict[str, SavedRule]:
        """Today, the extremes, the kept rules that suit the study, and the current one if new."""
        analysis, extremes = self.analysis, self.unkept_extremes().items()
        rules: dict[str, SavedRule] = {TODAY: SavedNatural()}
        rules |= {
            name: self._all_in(z) for name, z in extremes if z not in analysis.hidden_extremes
        }
        rules |= self._usable()
        listed = simplest(analysis.rule) in map(simplest, rules.values())
        return rules if listed else rules | {CURRENT: analysis.rule}

    def _usable(self) -> dict[str, SavedRule]:
        return {k.name: k.rule for k in self.analysis.kept if not self.obstacle(k.rule, k.scope)}

    def rules(self) -> dict[str, Rule]:
        return {name: self.rule(saved) for name, saved in self.saved_rules().items()}

    def name_of(self, saved: SavedRule) -> str:
        rules = self.saved_rules()
        return next((name for name in rules if simplest(rules[name]) == simplest(saved)), CURRENT)

    @property
    def baseline(self) -> str:
        return self.analysis.baseline if self.analysis.baseline in self.saved_rules() else TODAY

    def _all_in(self, arm: int) -> SavedByStratum:
        row = np.eye(len(self.study.z.levels))[arm].tolist()
        return SavedByStratum(shares=[row] * len(self.study.groups))

    def _extreme_arms(self) -> dict[str, int]:
        levels, reference = self.study.z.levels, self.analysis.reference
        if not levels:
            return {}
        if len(levels) == 2:
            names = ["Nobody" if z == reference else "Everybody" for z in range(2)]
        else:
            names = [f"Everybody: {arm.brief}" for arm in self.names.arms]
        return {names[z]: z for z in np.flatnonzero(self.study.available.all(axis=0)).tolist()}

    def extremes(self) -> dict[str, SavedByStratum]:
        """Everybody in one arm, for each arm that is open to every stratum."""
        return {name: self._all_in(z) for name, z in self._extreme_arms().items()}

    def unkept_extremes(self) -> dict[str, int]:
        """The name and arm of each extreme that the user has not kept. A kept name comes first."""
        kept = [simplest(rule) for rule in self._usable().values()]
        return {
            self.free_name(f"{name} (all strata)" if name in self._taken() else name): z
            for name, z in self._extreme_arms().items()
            if self._all_in(z) not in kept
        }

    def show_extreme(self, arm: int, shown: bool) -> None:
        others = set(self.analysis.hidden_extremes) - {arm}
        self.change(hidden_extremes=sorted(others if shown else others | {arm}))

    @property
    def simultaneous(self) -> bool | str:
        """That argument of `compare`. Dragging sliders is a search, unless the user says not."""
        searched = self.study.z.levels and not self.analysis.fixed_rules
        return self.analysis.simultaneous and ("explored" if searched else True)

    def _taken(self) -> set[str]:
        return {TODAY, CURRENT, *(kept.name for kept in self.analysis.kept)}

    def free_name(self, stem: str) -> str:
        """A rule name that is not yet taken: the stem, numbered if need be."""
        stem, taken = stem[: _LONGEST_NAME - 5].strip(), self._taken()
        names = (stem, *(f"{stem} {k}" for k in range(2, len(taken) + 2)))
        return next(name for name in names if name not in taken)

    def _checked_name(self, name: str) -> str:
        name = name.strip()
        if not 0 < len(name) <= _LONGEST_NAME:
            raise InputError(f"A rule needs a name of 1 to {_LONGEST_NAME} characters.")
        if name in self._taken():
            raise InputError(f"There is already a rule called {quoted(name)}. Choose another name.")
        return name

    def keep(self, name: str, saved: SavedRule) -> None:
        kept = Kept(name=self._checked_name(name), rule=saved, scope=self.analysis.scope)
        self.change(kept=[*self.analysis.kept, kept])

    def replace_rule(self, name: str, saved: SavedRule) -> None:
        self.change(kept=[k.but(rule=saved) if k.name == name else k for k in self.analysis.kept])

    def rename(self, old: str, new: str) -> None:
        if new.strip() != old:
            new, analysis = self._checked_name(new), self.analysis
            kept = [k.but(name=new) if k.name == old else k for k in analysis.kept]
            self.change(kept=kept, baseline=new if analysis.baseline == old else analysis.baseline)

    def delete(self, name: str) -> None:
        self.change(kept=[kept for kept in self.analysis.kept if kept.name != name])

    def first_budget(self) -> Budget:
        """The budget that Decide opens on. Its currency is the outcome's, if that has one."""
        currency = affixes(self.names.given(self.study.outcome).unit or "")[0]
        return Budget.first(self.study, self.analysis.reference, currency)

    @property
    def budget(self) -> Budget:
        return self.analysis.budget or self.first_budget()

    def prices(self) -> dict[str, Any]:
        """The arguments of `compare` that are about arms and costs."""
        analysis, levels = self.analysis, self.study.z.levels
        prices = analysis.budget.prices(self.study, analysis.reference) if analysis.budget else {}
        return prices | ({"reference": levels[analysis.reference]} if len(levels) > 2 else {})

    @property
    def search(self) -> ByBudget:
        """The one that Decide shows."""
        analysis = self.analysis
        return ByBudget.of(self.budget, self.study.outcome, analysis.maximize, analysis.reference)

    @property
    def searches(self) -> BudgetSearches:
        if self._searches is None:
            self._searches = BudgetSearches(self.fit)
        return self._searches

    def budget_arguments(self) -> dict[str, Any]:
        return self.searches.arguments(self.search)

    def searched(self, search: ByBudget) -> Searched:
        analysis = self.analysis
        rules = [analysis.rule, *(k.rule for k in analysis.kept if k.scope == analysis.scope)]
        in_use = [other for other in map(search_of, rules) if isinstance(other, ByBudget)]
        if analysis.budget:
            in_use.append(self.search)
        return self.searches.result(search, in_use)

    def best(self) -> BestRule:
        return self.searched(self.search).best

"""An analysis that is open: its data, its fit, and its choices as the package's own objects."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar

import numpy as np

from ivcore.analysis.choices import (
    Budget,
    Fitting,
    Kept,
    Move,
    Plan,
    Projected,
    Request,
    Roles,
    Scope,
    Shares,
    Today,
)
from ivcore.analysis.oregon import STRATUM
from ivcore.analysis.samples import OREGON_RULES
from ivcore.analysis.saved import Analysis
from ivcore.analysis.source import Source
from ivcore.errors import InputError, quoted
from ivcore.estimation.estimate import multiplier
from ivcore.estimation.fit import Fit, fit
from ivcore.estimation.rules import ByStratum, Natural, Rule, Shift
from ivcore.parallel import Progress, silent
from ivcore.policy.budget import BestRule, best_rule
from ivcore.policy.comparison import _rank
from ivcore.projection.project import project
from ivcore.projection.result import Projection
from ivcore.study.study import Study

Result = TypeVar("Result")

TODAY, CURRENT = "Today", "Current rule"
_MOST_REMEMBERED = 200
_LONGEST_NAME = 120


@dataclass(eq=False, repr=False)
class Workspace:
    """`analysis` changes freely, save for its data, roles and fitting: those need a new fit."""

    source: Source
    fit: Fit
    analysis: Analysis
    _results: dict[Hashable, Any] = field(default_factory=dict)

    @classmethod
    def start(
        cls, source: Source, roles: Roles, fitting: Fitting, progress: Progress = silent
    ) -> Self:
        progress(0.0, "Checking the data")
        study = Study(source.table, **roles.arguments())
        fitted = fit(study, **fitting.model_dump(), progress=progress)
        fitted.implied(Natural())  # every page measures from today, so it must be identified
        analysis = Analysis(
            data=source.origin,
            roles=roles,
            fitting=fitting,
            scope=Scope.of(study),
            kept=_papers_policies(source),
        )
        return cls(source, fitted, analysis)

    def warm(self, analysis: Analysis, progress: Progress = silent) -> None:
        """Run the searches that `analysis` will ask for, so that no page waits on them."""
        scope = self.analysis.scope
        plans = [kept.rule for kept in analysis.kept if kept.scope == scope]
        plans += [analysis.rule] * (analysis.scope == scope)
        requests = [plan.request for plan in plans if isinstance(plan, Projected)]
        requests += [analysis.projection] if analysis.projection and analysis.scope == scope else []
        for request in requests:
            try:
                self.projection(request, progress)
            except InputError:
                continue  # remembered, and shown where that rule is

    def copy(self) -> Self:
        """One whose choices can change without changing this one's. The fit is shared."""
        return replace(self, _results=dict(self._results))

    @property
    def study(self) -> Study:
        return self.fit.study

    def change(self, **choices: Any) -> None:
        self.analysis = self.analysis.but(**choices)

    def remembered(self, key: Hashable, compute: Callable[[], Result]) -> Result:
        """A result of this fit, or its error, computed once. The least recently used go first."""
        try:
            found = self._results.pop(key) if key in self._results else compute()
        except InputError as error:
            found = error
        self._results[key] = found
        if len(self._results) > _MOST_REMEMBERED:
            del self._results[next(iter(self._results))]
        if isinstance(found, InputError):
            raise found
        return found

    def projection(self, request: Request, progress: Progress = silent) -> Projection:
        return self.remembered(
            request.model_dump_json(),
            lambda: project(
                self.fit, request.target.build(self.study), **request.options(), progress=progress
            ),
        )

    def rule(self, plan: Plan) -> Rule:
        if isinstance(plan, Projected):
            return self.projection(plan.request).policy
        return plan.build(self.study)

    def plan(self, rule: ByStratum | Shift) -> Shares | Move:
        """The inverse of `rule`."""
        table = rule.table(self.study).tolist()
        return Shares(shares=table) if isinstance(rule, ByStratum) else Move(beta=table[0])

    def found_plan(self, request: Request) -> Plan:
        policy = self.projection(request).policy
        return (
            self.plan(policy)
            if isinstance(policy, ByStratum | Shift)
            else Projected(request=request)
        )

    def obstacle(self, plan: Plan, scope: Scope | None = None) -> str | None:
        """Why a rule cannot be valued in this study, if it cannot."""
        if scope is not None and scope != self.analysis.scope:
            return "It was made for other strata, arms or roles than this study now has."
        try:
            self.remembered(
                ("suits", plan.model_dump_json()), lambda: self.fit.implied(self.rule(plan))
            )
        except InputError as error:
            return str(error)
        return None

    def plans(self) -> dict[str, Plan]:
        """Today, the kept rules that suit the study, and the current one if it is none of those."""
        analysis = self.analysis
        found: dict[str, Plan] = {TODAY: Today()}
        found |= {k.name: k.rule for k in analysis.kept if not self.obstacle(k.rule, k.scope)}
        return found if analysis.rule in found.values() else found | {CURRENT: analysis.rule}

    def rules(self) -> dict[str, Rule]:
        return {name: self.rule(plan) for name, plan in self.plans().items()}

    def name_of(self, plan: Plan) -> str:
        return next((name for name, own in self.plans().items() if own == plan), CURRENT)

    @property
    def baseline(self) -> str:
        return self.analysis.baseline if self.analysis.baseline in self.plans() else TODAY

    def extremes(self) -> dict[str, Shares]:
        """Everybody in one arm, for each arm that is open to every stratum."""
        levels, reference = self.study.z.levels, self.analysis.reference
        if not levels:
            return {}
        available = self.fit._arms.available
        names = ["Everybody" if len(levels) == 2 else f"Everybody: {level}" for level in levels]
        names[reference] = "Nobody" if len(levels) == 2 else names[reference]
        return {
            name: Shares(shares=[row] * len(available))
            for name, row, open_to_all in zip(
                names, np.eye(len(levels)).tolist(), available.min(axis=0), strict=True
            )
            if open_to_all
        }

    @property
    def simultaneous(self) -> bool | str:
        """As `compare` takes it. Whoever drags sliders has searched, so that is what is covered."""
        return self.analysis.simultaneous and ("searched" if self.study.z.levels else True)

    @property
    def reach(self) -> float:
        """Standard errors on each side of an outcome or a difference."""
        rules: list[Rule] = list(self.rules().values()) if self.simultaneous else [Natural()]
        return multiplier(self.analysis.level, _rank(self.fit, rules, self.simultaneous))

    def free_name(self, stem: str) -> str:
        taken = {TODAY, CURRENT, *(kept.name for kept in self.analysis.kept)}
        names = (stem, *(f"{stem} {k}" for k in range(2, len(taken) + 2)))
        return next(name for name in names if name not in taken)

    def _checked_name(self, name: str) -> str:
        name = name.strip()
        if not 0 < len(name) <= _LONGEST_NAME:
            raise InputError(f"A rule needs a name of 1 to {_LONGEST_NAME} characters.")
        if name != self.free_name(name):
            raise InputError(f"There is already a rule called {quoted(name)}. Choose another name.")
        return name

    def keep(self, name: str, plan: Plan) -> None:
        kept = Kept(name=self._checked_name(name), rule=plan, scope=self.analysis.scope)
        self.change(kept=[*self.analysis.kept, kept])

    def replace_rule(self, name: str, plan: Plan) -> None:
        self.change(kept=[k.but(rule=plan) if k.name == name else k for k in self.analysis.kept])

    def rename(self, old: str, new: str) -> None:
        if new.strip() != old:
            new, analysis = self._checked_name(new), self.analysis
            kept = [k.but(name=new) if k.name == old else k for k in analysis.kept]
            self.change(kept=kept, baseline=new if analysis.baseline == old else analysis.baseline)

    def delete(self, name: str) -> None:
        self.change(kept=[kept for kept in self.analysis.kept if kept.name != name])

    def first_budget(self) -> Budget:
        """As many encouragements as today, at a price of one each."""
        natural, reference = self.fit._arms.natural, self.analysis.reference
        share = round(float(1 - self.fit.bands()["share"] @ natural[:, reference]), 2)
        count, arms = natural.shape
        return Budget(
            share=share,
            amount=share,
            offer_cost=[[1.0] * arms] * count,
            treatment_cost=[0.0] * count,
            floor=[0.0] * count,
            cap=[1.0] * count,
        )

    def prices(self) -> dict[str, Any]:
        """The arguments about arms and costs that `best_rule` and `compare` share."""
        budget, reference, levels = (
            self.analysis.budget,
            self.analysis.reference,
            self.study.z.levels,
        )
        found = budget.prices(self.study, reference) if budget else {}
        return found | ({"reference": levels[reference]} if len(levels) > 2 else {})

    def budget_arguments(self) -> dict[str, Any]:
        budget = self.analysis.budget or self.first_budget()
        limits = budget.limits(self.study)
        return {
            "budget": budget.size,
            **self.prices(),
            **limits,
            "maximize": self.analysis.maximize,
        }

    def best(self) -> BestRule:
        arguments = self.budget_arguments()
        return self.remembered(("best", repr(arguments)), lambda: best_rule(self.fit, **arguments))


def _papers_policies(source: Source) -> list[Kept]:
    """They come with the Oregon data, and wait unused until the strata are the paper's."""
    if "oregon" not in (source.origin.sample, source.origin.preset):
        return []
    roles = source.roles
    scope = Scope(
        instrument=roles.instrument,
        arms=[0, 1],
        treatment=str(roles.treatment),
        treatment_levels=[0, 1],
        stratum_columns=roles.strata or [STRATUM],
        strata=[[0], [1]],
    )
    return [
        Kept(name=name, rule=Shares(shares=[[1 - p, p] for p in rule.values()]), scope=scope)
        for name, rule in OREGON_RULES.items()
    ]

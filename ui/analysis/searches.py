"""The searches that choose a rule from the rows: as they are saved, and the results for budgets."""

from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field

from ivcore.estimation.fit import Fit
from ivcore.policy.budget import best_rule
from ivcore.policy.chosen import BestRule
from ivcore.policy.finding import find_rule
from ivcore.study.study import Study
from ui.analysis.budget import Budget
from ui.analysis.choices import Choice, Request, Scope

_ONLY_FOR_TOTALS = ("currency", "people", "against", "rule", "seed", "levelled")


class ByBudget(Choice):
    """The search on Decide, with all that it was given."""

    kind: Literal["budget"] = "budget"
    budget: Budget
    outcome: str | None
    maximize: bool
    reference: Annotated[int, Field(ge=0)]

    @classmethod
    def of(cls, budget: Budget, outcome: str | None, maximize: bool, reference: int) -> Self:
        """Without the parts of the budget that have no say in the rule."""
        defaults = {name: Budget.model_fields[name].default for name in _ONLY_FOR_TOTALS}
        budget = budget.but(**defaults)
        return cls(budget=budget, outcome=outcome, maximize=maximize, reference=reference)

    def rescoped(self, old: Scope, new: Scope) -> Self | None:
        budget = self.budget.rescoped(old, new)
        return None if budget is None else self.but(budget=budget.but(levelled=False))


class ByProjection(Choice):
    """The search on Project."""

    kind: Literal["projection"] = "projection"
    request: Request

    def rescoped(self, old: Scope, new: Scope) -> Self | None:
        return self if old == new else None


Search = ByBudget | ByProjection


def has_searched_strata(study: Study) -> bool:
    """Whether the strata are groups that a search found. No choice among those is corrected."""
    return bool(set(study.strata) & set(study.provenance.searched))


class Searched(NamedTuple):
    """The rule for a budget, and the arguments that gave it."""

    best: BestRule
    arguments: dict[str, Any]


class BudgetSearches:
    """The results of one fit's searches. Few are kept, since each holds scores for every row."""

    def __init__(self, fit: Fit) -> None:
        self._fit = fit
        self._columns: dict[str, list[str]] = {}
        self._results: dict[str, Searched] = {}

    def copy(self) -> "BudgetSearches":
        other = BudgetSearches(self._fit)
        other._columns, other._results = dict(self._columns), dict(self._results)
        return other

    def arguments(self, search: ByBudget) -> dict[str, Any]:
        """Those of `best_rule` or, unless the budget is by strata, of `find_rule`."""
        study, budget = self._fit.study, search.budget
        arguments: dict[str, Any] = {"budget": budget.size}
        if budget.money:
            arguments |= budget.prices(study, search.reference)
        if len(study.z.levels) > 2:
            arguments["reference"] = study.z.levels[search.reference]
        arguments |= budget.limits(study)
        if budget.whom != "strata":
            key = repr((budget.whom, budget.using))
            if key not in self._columns:  # finding them goes over every row
                self._columns[key] = budget.columns(study)
            arguments |= {"using": list(self._columns[key]), "depth": budget.depth}
        arguments["maximize"] = search.maximize
        if (worth := budget.worth_in_its_units(self._fit, search.reference)) is not None:
            arguments["worth"] = worth
        return arguments

    def result(self, search: ByBudget, in_use: list[ByBudget]) -> Searched:
        """Run a search, unless it has been. A new one pushes out all but those `in_use`.

        If no offer is worth its cost, the rule ignores that, to show by how much it falls short.
        """
        arguments = self.arguments(search)
        key = repr(arguments)
        if (searched := self._results.get(key)) is None:
            choose = find_rule if "using" in arguments else best_rule
            best = choose(self._fit, **arguments)
            if not best.groups["chance"].any() and arguments.pop("worth", None) is not None:
                best = choose(self._fit, **arguments)
            searched = Searched(best, arguments)
            needed = {repr(self.arguments(other)) for other in in_use}
            kept = {old: result for old, result in self._results.items() if old in needed}
            self._results = kept | {key: searched}
        return searched

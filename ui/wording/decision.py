"""The decision in the user's words: whom to encourage, whether it pays, and how sure that is."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from ivcore.errors import counted
from ivcore.estimation.groups import offers_in_words
from ivcore.notices import kind_of
from ivcore.policy import chosen
from ivcore.policy.chosen import BestRule
from ivcore.policy.online import detected
from ui.analysis.budget import Budget
from ui.analysis.rules import ordinary
from ui.analysis.workspace import TODAY
from ui.wording.evidence import Evidence
from ui.wording.totals import Totals, sum_of_money, unit_of_outcome
from ui.wording.units import SHARE
from ui.wording.words import Words, capital, money

_MOST_NAMED = 4
_VERDICTS = ("no_advantage", "may_be_chance", "today_as_good", "today_better")
"""The kinds of warning that the recommendation says in its own words."""
_LEVELLED = (
    "The costs, floors or caps differed by stratum, and the strata have since changed. Each new "
    "stratum has the highest of the earlier costs and the loosest of the limits. Check them on "
    "Decide, under “Currency, floors and caps, and costs by stratum”."
)


@dataclass(frozen=True, eq=False)
class Decision:
    """The best rule for a budget, in words. Nothing here is escaped."""

    words: Words
    budget: Budget
    best: BestRule

    @classmethod
    def of(cls, words: Words) -> Self:
        return cls(words, words.workspace.budget, words.workspace.best())

    @property
    def people(self) -> int:
        return self.budget.people or self.words.workspace.study.n

    @property
    def headcount(self) -> str:
        return self.words.names.headcount(f"{self.people:,}")

    @property
    def options(self) -> dict[str, Any]:
        """The prices, worth and level that `BestRule.totals` takes."""
        workspace = self.words.workspace
        prices = self.budget.prices(workspace.study, workspace.analysis.reference)
        return prices | {"worth": self.budget.worth, "level": workspace.analysis.level}

    @property
    def baselines(self) -> dict[tuple[str, str], str]:
        """What it can be compared with: each `Budget.against` and `Budget.rule`, by its name."""
        workspace = self.words.workspace
        nobody = [
            n for n, z in workspace.unkept_extremes().items() if z == workspace.analysis.reference
        ]
        itself = ordinary(workspace.saved_best())
        rules = [
            name
            for name, saved in workspace.saved_rules().items()
            if name not in nobody and not (self.best.plan.targets and ordinary(saved) == itself)
        ]
        random = "The same spend at random" if self.budget.money else "As many offers at random"
        names = {("nobody", ""): "No offers", ("random", ""): random}
        return names | {("rule", n): "The study's own offers" if n == TODAY else n for n in rules}

    @property
    def against(self) -> tuple[str, str]:
        asked = self.budget.against, self.budget.rule
        return asked if asked in self.baselines else ("nobody", "")

    def _totals(self, kind: str, name: str) -> Totals:
        workspace = self.words.workspace
        saved = workspace.with_search(workspace.saved_rules()[name]) if kind == "rule" else None
        baseline = None
        if kind != "nobody":
            baseline = self.best.at_random if saved is None else workspace.valued(saved)
        key = "totals", repr((workspace.search, self.people, kind, saved, self.options))
        numbers = workspace.remembered(
            key, lambda: self.best.totals(self.people, baseline, **self.options)
        )
        return Totals(self.words, numbers, self.people, baseline is not None)

    @cached_property
    def headings(self) -> dict[str, tuple[str, str]]:
        """No offers and, if another was chosen, that one of `baselines`; each by its heading."""
        headings = {}
        for kind, name in dict.fromkeys([("nobody", ""), self.against]):
            is_named = kind == "rule" and name != TODAY
            other = f"“{name}”" if is_named else self.baselines[kind, name].lower()
            headings[f"Against {other}"] = kind, name
        return headings

    @cached_property
    def totals(self) -> dict[str, Totals]:
        return {heading: self._totals(*key) for heading, key in self.headings.items()}

    @property
    def against_nobody(self) -> Totals:
        return next(iter(self.totals.values()))

    def table(self) -> pd.DataFrame:
        table = pd.DataFrame({title: totals.column() for title, totals in self.totals.items()})
        return table.rename_axis(f"For {self.headcount}")

    @property
    def has_tree(self) -> bool:
        """Whether the groups came from a search of the columns, and are treated differently."""
        return bool(self.best.plan.conditions and self.best.plan.targets)

    def group_names(self, quote: bool = False) -> list[str]:
        """Each group's name, in the order of `best.groups`."""
        names, plan = self.words.names, self.best.plan
        if plan.conditions is None:
            each = [f"“{name}”" if quote else name for name in names.strata]
        else:
            each = [names.group(conditions, quote) for conditions in plan.conditions]
        return [each[group] for group in plan.order]

    def chances(self) -> np.ndarray:
        """Each group's chance of each arm, in that order."""
        groups, reference = self.best.groups, self.words.workspace.analysis.reference
        if len(self.words.names.arms) > 2:
            return np.asarray(groups.iloc[:, 3:].to_numpy())
        offered, unoffered = groups["chance"], 1 - groups["chance"]
        return np.column_stack([unoffered, offered] if reference == 0 else [offered, unoffered])

    def group_table(self) -> pd.DataFrame:
        names, groups = self.words.names, self.best.groups
        shown = {
            capital(names.people): [f"{self.people * share:,.0f}" for share in groups["share"]]
        }
        for z, (arm, column) in enumerate(zip(names.offers, self.chances().T, strict=True)):
            if z != self.words.workspace.analysis.reference:
                title = "an offer" if len(names.arms) == 2 else arm
                shown[f"Chance of {title}"] = list(map(SHARE.level, column))
        return pd.DataFrame(shown, pd.Index(self.group_names(), name="Group, in order of priority"))

    @property
    def offers(self) -> bool:
        """Whether the plan comes to one offer or more."""
        groups = self.best.groups
        return bool(self.people * groups["share"] @ groups["chance"] >= 1 - 1e-6)

    def rule(self) -> str:
        """A clause, such as "offer first to those with ..., then to ..."."""
        names, workspace, chances = self.words.names, self.words.workspace, self.chances()
        arms, reference = [f"“{arm}”" for arm in names.offers], workspace.analysis.reference
        if not self.best.plan.targets:
            mean = self.best.groups["share"].to_numpy() @ chances
            clause = offers_in_words([f"all {names.people}"], mean[None], arms, reference)
        else:
            # "With" suits a column's value or range, but not a name such as "Married".
            levels = (level for c in workspace.study.strata for level in names.levels(c).values())
            named = self.best.plan.conditions is None and any(level.is_named for level in levels)
            kind = "in the group" if named else "with"
            who = [f"{names.people} {kind} {name}" for name in self.group_names(quote=True)]
            offered = np.flatnonzero(self.best.groups["chance"] > 0)
            first = offered[:_MOST_NAMED]
            clause = offers_in_words([who[g] for g in first], chances[first], arms, reference)
            if more := len(offered) - len(first):
                clause += f", then to {counted(more, 'more group')} in the order of the table"
        uneven = (
            self.best.plan.conditions and np.ptp(self.best.plan.scores.terms.options, axis=1).any()
        )
        if uneven and self.offers:
            clause += ", as far as each stratum's limits allow"
        return clause

    def recommendation(self) -> str:
        """The rule, after the strongest reason that there is to doubt it."""
        best, rule = self.best, self.rule()
        if not self.offers:
            return "Offer to nobody."
        if "net_benefit" in self.against_nobody and self.against_nobody.value("net_benefit") < 0:
            return f"On these figures it costs more than it is worth. If it goes ahead, {rule}."
        if not detected(best.gain, self._sign):
            fit, nobody = self.words.workspace.fit, chosen.nobody(best.plan.scores)
            if best.plan.targets and detected(fit.contrast(best.at_random, nobody), self._sign):
                return (
                    "Offers at random are shown to help, but this way of choosing is not. To "
                    f"choose even so, {rule}."
                )
            return f"The study does not show that these offers help. If they go ahead, {rule}."
        if self.evidence.today_verdict == "better":
            return f"The study's own way of offering beats any found here. Failing that, {rule}."
        if best.plan.targets and not detected(best.advantage, self._sign):
            return f"Offering at random is as good, as far as can be told. To choose, {rule}."
        return f"{capital(rule)}."

    @property
    def _sign(self) -> float:
        return float(self.best.plan.scores.terms.sign)

    @property
    def size(self) -> str:
        """Such as "a budget of $50,000"."""
        if self.budget.money:
            total = sum_of_money(self.budget.amount * self.people, self.budget.currency)
            return f"a budget of {total}"
        return f"offers for up to {SHARE.level(self.budget.share)} of them"

    def result(self) -> str:
        words, totals = self.words, self.against_nobody
        start = f"With {self.headcount} and {self.size}, "
        if not self.offers:
            short = self.budget.size == 0 or self.best.groups["chance"].any()
            why = "not even one offer can be made" if short else "offers seem to do no good"
            return f"{start}{why}."
        cost = ""
        if "cost" in totals:
            total, interval = totals.written("cost")
            cost = f" at a cost of about {total}" if interval else f" at a cost of {total}"
        ranking = self.best.plan.ranking
        if ranking.budget < ranking.ladder.worth_spending(self.budget.size) * (1 - 1e-9):
            cost += "; further offers would cost more than they are worth"
        study = words.workspace.study
        assert study.y is not None
        offers = totals.written("offers")[0]
        noun = "offer" if offers == "1" else "offers"
        each = words.outcome.estimate(self.best.gain, words.pointwise, True)
        return (
            f"{start}this makes {offers} {noun}{cost}. Over all of them, "
            f"offered or not, it changes the {words.quantity(study.y)} by {each}."
        )

    def worth(self) -> str:
        """Whether it pays, as far as that can be said."""
        totals, (unit, factor) = self.against_nobody, unit_of_outcome(self.words)
        if not self.offers or "cost" not in totals:
            return ""
        if self.budget.worth is None:
            if np.isnan(totals.value("cost_per_unit")):
                return ""
            return f"It pays if {unit} is worth more than {totals.with_interval('cost_per_unit')}."
        value, low, high = (totals.value("net_benefit", end) for end in ("value", "low", "high"))
        verdict = "it pays" if value > 0 else "it does not pay"
        if not (low > 0 or high < 0):
            verdict = f"{verdict} on the best estimate, though that could go either way"
        worth = money(self.budget.worth / factor, self.budget.currency)
        benefit = totals.with_interval("net_benefit")
        return f"If {unit} is worth {worth}, {verdict}: the net benefit is {benefit}."

    @property
    def evidence(self) -> Evidence:
        return Evidence(self.words, self.best)

    @property
    def warnings(self) -> list[str]:
        """Those of the rule, less the fit's and those that the sentences say."""
        warnings = self.words.warnings(w for w in self.best.warnings if kind_of(w) not in _VERDICTS)
        return [_LEVELLED, *warnings] if self.budget.levelled else warnings

    def assumed(self) -> list[str]:
        """The short form of `methods.assumptions`."""
        workspace, names = self.words.workspace, self.words.names
        study = workspace.study
        assert study.y is not None
        random = "The study's offers were drawn by lottery, as stated."
        if not study.lottery:
            random = "In the study, who got the offer was as good as random"
            if study.covariates or study.strata:
                random += f", among {names.people} alike in the covariates"
            random += ". The data cannot check this."
        better = f"A {'higher' if self._sign > 0 else 'lower'} {self.words.quantity(study.y)}"
        gain = f"{better} is better, and nothing else is counted as a gain."
        if self.budget.has_prices:
            gain += " The prices given are right."
        assumed = [
            random,
            f"The new {names.people} are like the study's, an offer works as it did there, and one "
            "person's offer does not change what others do.",
            gain,
        ]
        if len(names.arms) > 2:
            assumed.append(f"“{names.arms[workspace.analysis.reference].full}” counts as no offer.")
        if not study.observed.all() or study.outcome in study.dropped:
            assumed.append("Those whose outcome is missing are like others with their covariates.")
        return assumed

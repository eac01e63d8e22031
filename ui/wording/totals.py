"""A chosen rule's totals, as they are written. Nothing here is escaped."""

import math
from dataclasses import dataclass

import pandas as pd

from ui.analysis.names import affixes
from ui.wording.units import Units
from ui.wording.words import Words, capital


def _resolving(se: float, size: float, unit: str, factor: float = 1) -> Units:
    """Units that show two digits of the error or, with none, whole numbers from 100 up."""
    if 0 < se < math.inf:
        return Units(False, 1 - math.floor(math.log10(se * factor)), unit, int(factor))
    has_cents = round(size * factor, 6) % 1 != 0 and abs(size * factor) < 100
    return Units(False, 2 if has_cents else 0, unit, int(factor))


def sum_of_money(amount: float, currency: str) -> str:
    return _resolving(0, amount, currency).level(amount)


def unit_of_outcome(words: Words) -> tuple[str, int]:
    """What has a worth, such as "$1 more of “Pay”", and how many of those a 1 in the file is."""
    study, units = words.workspace.study, words.outcome
    name = f"“{words.outcome_name}”"
    more = "more" if words.workspace.analysis.maximize else "less"
    if units.percent:
        return f"one person {'more' if more == 'more' else 'fewer'} with {name}", 1
    before, after = affixes(words.names.given(study.outcome).unit or "")
    return (
        f"{before + '1' + after if before or after else 'one unit'} {more} of {name}",
        units.factor,
    )


@dataclass(frozen=True, eq=False)
class Totals:
    """The result of `BestRule.totals` in words. A `change` is against another rule."""

    words: Words
    numbers: pd.DataFrame
    people: int
    change: bool = False

    def __contains__(self, row: str) -> bool:
        return row in self.numbers.index

    def value(self, row: str, column: str = "value") -> float:
        return float(self.numbers[column][row])

    def _units(self, row: str) -> Units:
        words, (value, se, low, _) = self.words, self.numbers.loc[row]
        currency, study = words.workspace.budget.currency, words.workspace.study
        if row == "cost_per_unit":
            factor = unit_of_outcome(words)[1]
            return _resolving((value - low) / 2 / factor, value / factor, currency)
        if row in ("cost", "net_benefit"):
            return _resolving(se, value, currency)
        units, variable = (words.outcome, study.y) if row == "gain" else (words.uptake, study.a)
        if row == "offers":
            return Units(False, int(self.people < 100 and round(value, 6) % 1 != 0))
        if variable and variable.levels:
            return Units(False, min(_resolving(se, value, "").decimals, 2 if 0 < se < 1 else 0))
        return _resolving(se, value, units.unit.replace("%", "points"), units.factor)

    def written(self, row: str) -> tuple[str, str]:
        """The value, and its interval if it has one."""
        value, se, low, high = self.numbers.loc[row]
        if row == "cost_per_unit":
            if math.isnan(value):
                return "none gained" if self.value("cost") > 0 else "no cost", ""
            value, low, high = (end / unit_of_outcome(self.words)[1] for end in (value, low, high))
        if row == "offers" and not self.change and self.people >= 100:
            best = self.words.workspace.best()
            whole = best.spend >= best.plan.scores.terms.budget * (1 - 1e-9)
            value = math.floor(value + 1e-6) if whole else value  # as many as the budget allows
        units, signed = self._units(row), self.change or row in ("gain", "net_benefit")
        text = units.change(value) if signed else units.level(value)
        if se == 0:
            return text, ""
        return text, units.interval(low, high, signed).replace("to ∞", "or more")

    def with_interval(self, row: str) -> str:
        value, interval = self.written(row)
        return f"{value} ({interval})" if interval else value

    @property
    def titles(self) -> dict[str, str]:
        words = self.words
        study, outcome = words.workspace.study, words.outcome_name
        treatment = words.names.responses(study.a)[0]
        titles = {
            "offers": "Offers",
            "treatments": "Added treatments" if study.a.levels else f"Added “{treatment}”, in all",
            "cost": "Total cost",
            "gain": f"{capital(words.names.people)} with “{outcome}”"
            if words.outcome.percent
            else f"{outcome}, in all",
            "cost_per_unit": f"Cost of {unit_of_outcome(words)[0]}",
            "net_benefit": "Net benefit",
        }
        return {row: titles[row] for row in self.numbers.index}

    def column(self) -> dict[str, str]:
        """Each total by its title. Between two rules, a cost per unit would mislead."""
        titles = self.titles.items()
        return {
            t: "" if self.change and r == "cost_per_unit" else self.with_interval(r)
            for r, t in titles
        }

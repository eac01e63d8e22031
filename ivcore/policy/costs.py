"""What a rule costs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ivcore.arrays import Array
from ivcore.errors import InputError, listed, number, quoted
from ivcore.estimation.fit import Fit
from ivcore.estimation.rules import Rule
from ivcore.notices import Level, Notice, Phrase, level_names
from ivcore.study.study import Study


@dataclass(frozen=True, eq=False)
class Prices:
    """The prices of an offer and of a treatment, per person.

    Attributes:
        reference: the position of the arm that is no offer.
        offer: strata by arms.
        treatment: by stratum.
    """

    reference: int
    offer: Array
    treatment: Array

    @classmethod
    def of(cls, study: Study, cost: Any, treatment_cost: Any, reference: Any) -> "Prices":
        """Read the prices from the arguments of `best_rule`. With no `cost`, an offer is free."""
        levels = study.z.levels
        if reference is not None and reference not in levels:
            raise InputError(
                Phrase(
                    f"The reference arm {quoted(reference)} is not one of ",
                    level_names(study.z.name, levels),
                    ".",
                )
            )
        nobody = 0 if reference is None else levels.index(reference)
        offer = np.zeros((len(study.groups), len(levels)))
        entries = study.groups.spread(0.0 if cost is None else cost, "The cost")
        offers = levels[:nobody] + levels[nobody + 1 :]
        for stratum, entry in enumerate(entries):
            subject = Phrase("The cost for ", study.groups.name(stratum))
            by_arm = entry if isinstance(entry, Mapping) else dict.fromkeys(offers, entry)
            if not set(offers) <= set(by_arm) <= set(levels):
                raise InputError(
                    Phrase(
                        subject,
                        f" names the arms {listed(by_arm)}. It must price each of ",
                        level_names(study.z.name, offers),
                        ", and no arm that is not in the data.",
                    )
                )
            offer[stratum] = [number(by_arm.get(level, 0), subject, 0) for level in levels]
        treatment = study.groups.numbers(treatment_cost, "The treatment cost", 0)
        if treatment.any() and study.a.kind == "discrete":
            raise InputError(
                "A cost per treatment needs a binary or continuous treatment. Price the arms."
            )
        return cls(nobody, offer, treatment)

    @classmethod
    def for_budget(
        cls, study: Study, cost: Any, treatment_cost: Any, reference: Any
    ) -> tuple["Prices", bool]:
        """What counts against a budget, and whether that is money. If not, an offer counts as 1."""
        prices = cls.of(study, cost, treatment_cost, reference)
        money = bool(cost is not None or prices.treatment.any())
        return prices if money else cls.of(study, 1.0, 0.0, reference), money

    def by_arm(self, uptake: Array) -> Array:
        """An offer's price, and that of the treatments it adds to those under no encouragement."""
        added = np.nan_to_num(uptake - uptake[:, [self.reference]])
        return np.asarray(self.offer + self.treatment[:, None] * added)


def checked_budget(budget: Any, money: bool) -> float:
    return number(budget, "The budget", 0, np.inf if money else 1)


def reference_warnings(study: Study, reference: Any) -> list[str]:
    """A warning if there are more than two arms and none was named as no encouragement."""
    if reference is not None or len(study.z.levels) <= 2:
        return []
    return [
        Notice(
            "reference_guessed",
            "The first arm, ",
            Level(study.z.name, study.z.levels[0]),
            ", is taken to mean no encouragement. If another does, name it as the reference.",
        )
    ]


def priced_name(study: Study) -> str:
    """The response that `Prices.treatment` is paid on. For categories that price is zero."""
    return f"treatment{study.a.suffixes[0]}"


def arm_shares(fit: Fit, rule: Rule) -> Array:
    """The share of each stratum that a rule puts in each arm."""
    if (weights := rule.cell_weights(fit.study)) is None:
        return fit.study.stratum_means(fit.discrete.chances(rule))
    return np.asarray(weights[:, :-1] + weights[:, -1:] * fit.study.arm_shares)


def spend(fit: Fit, rule: Rule, prices: Prices) -> float:
    """A rule's cost per person. It is NaN if the uptake without encouragement is never seen."""
    cost = (arm_shares(fit, rule) * prices.offer).sum(axis=1)
    if prices.treatment.any():
        anyway = fit.summary.arm_means("treatment")[0][:, prices.reference]
        added = fit.implied(rule)["uptake"].to_numpy() - anyway - fit.engine.centres["treatment"]
        cost += np.where(prices.treatment > 0, prices.treatment * added, 0)
    return float(fit.study.stratum_shares @ cost)

"""What a rule is chosen under: a budget, prices, floors and caps, and which way is better."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ivcore.arrays import Array
from ivcore.errors import InputError, figure, number, quoted
from ivcore.estimation.fit import Fit, check_outcome
from ivcore.notices import ForPython, Phrase
from ivcore.policy.costs import Prices, checked_budget, reference_warnings
from ivcore.study.checks import stratum_names
from ivcore.study.study import Study


@dataclass(frozen=True, eq=False)
class Terms:
    """The limits and the aim under which a rule is chosen.

    Attributes:
        budget: per person in the population.
        prices: what counts against it. Where it is a share, an encouragement costs 1.
        money: whether prices were given.
        options: the extreme ways to treat a group, each as strata by arms: the floor or the cap
            on one arm, and the rest not encouraged. A rule gives each group a mix of them.
        sign: 1 if more of the outcome is better, and -1 if less is.
        hurdle: the least gain for which a unit of the budget is spent.
        notes: warnings about the terms themselves.
    """

    budget: float
    prices: Prices
    money: bool
    options: Array
    sign: float
    hurdle: float
    notes: tuple[str, ...]

    @classmethod
    def of(
        cls,
        fit: Fit,
        budget: float,
        cost: Any,
        treatment_cost: Any,
        floor: Any,
        cap: Any,
        maximize: bool,
        reference: Any,
        worth: float | None,
    ) -> Self:
        """Read and check the arguments of `best_rule`."""
        study = fit.discrete.study
        check_outcome(study)
        if not isinstance(maximize, bool | np.bool_):
            raise InputError(
                Phrase(
                    ForPython("`maximize`", "Whether more is better"),
                    f" must be True or False, but it is {quoted(maximize)}.",
                )
            )
        prices, money = Prices.for_budget(study, cost, treatment_cost, reference)
        budget = checked_budget(budget, money)
        options = _options(study, prices.reference, *_limits(study, prices.reference, floor, cap))
        notes = tuple(reference_warnings(study, reference))
        hurdle = 0.0 if worth is None else 1 / max(number(worth, "The worth of a unit", 0), 1e-100)
        return cls(budget, prices, money, options, 1.0 if maximize else -1.0, hurdle, notes)

    def check_floors(self, cheapest: float) -> None:
        """Refuse floors whose `cheapest` rule is over the budget."""
        if cheapest > self.budget + 1e-12 * max(self.budget, 1):
            takes = f"encourages {cheapest:.1%} of people, over the budget of {self.budget:.1%}"
            if self.money:
                takes = (
                    f"costs {figure(cheapest)} a person, over the budget of {figure(self.budget)}"
                )
            raise InputError(
                f"The cheapest rule that meets the floors {takes}. Raise the budget or lower the "
                "floors."
            )


def _limits(study: Study, reference: int, floor: Any, cap: Any) -> tuple[Array, Array]:
    """Each stratum's floor and cap, if the data can speak of them."""
    floors = study.groups.numbers(floor, "The floor", 0, 1)
    caps = study.groups.numbers(cap, "The cap", 0, 1)
    if (wrong := floors > caps).any():
        raise InputError(
            Phrase("The floor is above the cap for ", stratum_names(study, wrong), ". Lower it.")
        )
    if (wrong := ~study.available[:, reference]).any():
        raise InputError(
            Phrase(
                "Everybody was encouraged in ",
                stratum_names(study, wrong),
                " (positivity), so there is no gain against nobody to estimate. Merge strata, or "
                "filter it out.",
            )
        )
    if (wrong := (floors > 0) & (study.available.sum(axis=1) == 1)).any():
        raise InputError(
            Phrase(
                "Nobody was encouraged in ",
                stratum_names(study, wrong),
                ", so its floor must be 0.",
            )
        )
    return floors, caps


def _options(study: Study, reference: int, floors: Array, caps: Array) -> Array:
    """The distinct options of `Terms`, as options by strata by arms.

    A stratum that never had an option's arm gets only its floor, on an arm that it had.
    """
    arms = np.eye(len(study.z.levels))
    offered = study.available * (1 - arms[reference])
    options = []
    for shares in (floors, caps):
        for z in np.flatnonzero(offered.any(axis=0)):
            had = study.available[:, z]
            arm, share = np.where(had, z, offered.argmax(axis=1)), np.where(had, shares, floors)
            options.append(arms[reference] + share[:, None] * (arms[arm] - arms[reference]))
    distinct = {option.tobytes(): option for option in options}
    return np.array(list(distinct.values()))

"""The part of the saved format that holds a decision: the budget, prices and how to choose."""

import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field

from ivcore.estimation.fit import Fit
from ivcore.limits import MOST_PEOPLE
from ivcore.policy.costs import Prices, priced_name
from ivcore.policy.finding import usable_columns
from ivcore.policy.placement import by_whole_clusters, varies_in_clusters
from ivcore.study.columns import coded
from ivcore.study.study import Study
from ui.analysis.choices import Choice, Price, Scope, Share, by_key
from ui.analysis.names import Unit

_BY_STRATUM = {"offer_cost": np.max, "treatment_cost": np.max, "floor": np.min, "cap": np.max}
"""The fields by stratum, each with a new stratum's value: the dearest price, the loosest limit."""


class Budget(Choice):
    """The arguments of `best_rule` or `find_rule`, and of their totals.

    Attributes:
        money: whether the budget is `amount`, in money a person, or else `share`, in people.
        priced: whether the prices were given, though the budget is a share.
        people: how many the totals are for, if not as many as the study has.
        worth: of one unit of the outcome, as the file has it.
        whom: "search" for a tree over the columns in `using` (or all), "strata", or "random".
        against: what to compare with: "nobody", "random", or else "rule" and the `rule` so named.
        seed: of the list's lottery.
        levelled: whether prices or limits that differed by stratum had to be guessed for new
            strata, and have not been edited since.
    """

    money: bool = False
    share: Share
    amount: Price
    offer_cost: list[list[Price]]
    treatment_cost: list[Price]
    floor: list[Share]
    cap: list[Share]
    priced: bool = False
    currency: Unit = ""
    people: Annotated[int, Field(ge=1, le=MOST_PEOPLE)] | None = None
    worth: Price | None = None
    whom: Literal["search", "strata", "random"] = "strata"
    using: list[str] | None = None
    depth: Literal[1, 2] = 2
    against: Literal["nobody", "random", "rule"] = "nobody"
    rule: str = ""
    seed: Annotated[int, Field(ge=0)] = 0
    levelled: bool = False

    @classmethod
    def first(cls, study: Study, reference: int, currency: str) -> Self:
        """A budget for as many encouragements as today, with no prices yet."""
        today = 1 - study.stratum_shares @ study.arm_shares[:, reference]
        share, (count, arms) = math.ceil(round(today * 1000, 6)) / 1000, study.arm_shares.shape
        return cls(
            share=share,
            amount=share,
            offer_cost=[[0.0] * arms] * count,
            treatment_cost=[0.0] * count,
            floor=[0.0] * count,
            cap=[1.0] * count,
            currency=currency,
            whom="search",
        )

    @property
    def size(self) -> float:
        return self.amount if self.money else self.share

    @property
    def has_prices(self) -> bool:
        return self.money or self.priced

    @property
    def by_stratum(self) -> bool:
        """Whether any price or limit differs between strata."""
        tables = (getattr(self, name) for name in _BY_STRATUM)
        return any(row != table[0] for table in tables for row in table)

    def prices(self, study: Study, reference: int) -> dict[str, Any]:
        """The arguments `cost` and `treatment_cost`, if there are prices."""
        if not self.has_prices:
            return {}
        rows = [dict(zip(study.z.levels, row, strict=True)) for row in self.offer_cost]
        for row in rows:
            del row[study.z.levels[reference]]
        costs = [next(iter(row.values())) if len(row) == 1 else row for row in rows]
        return {"cost": by_key(study, costs), "treatment_cost": by_key(study, self.treatment_cost)}

    def limits(self, study: Study) -> dict[str, Any]:
        return {"floor": by_key(study, self.floor), "cap": by_key(study, self.cap)}

    def columns(self, study: Study) -> list[str]:
        """The columns that the search may use. Until they are chosen, none would split a cluster
        which the study encouraged whole."""
        if self.whom != "search":
            return []
        usable, columns = usable_columns(study), study.selection.columns
        if self.using is not None:
            return [name for name in usable if name in self.using]
        whole = by_whole_clusters(study)
        return [
            n for n in usable if not (whole and varies_in_clusters(study, coded(columns[n])[0]))
        ]

    def cost_of_an_offer(self, fit: Fit, reference: int) -> float:
        """The mean cost of an offer over people and arms, with the treatments that it adds."""
        study = fit.study
        prices = Prices.of(
            study, **self.prices(study, reference), reference=study.z.levels[reference]
        )
        by_arm = prices.by_arm(fit.summary.arm_means(priced_name(study))[0])
        return float((study.stratum_shares @ by_arm).sum() / (len(study.z.levels) - 1))

    def worth_in_its_units(self, fit: Fit, reference: int) -> float | None:
        """The worth of a unit of the outcome: in money or, if the budget is a share, in offers."""
        if self.worth is None or not self.has_prices:
            return None
        each = 1.0 if self.money else self.cost_of_an_offer(fit, reference)
        return self.worth / each if each > 0 else None

    def rescoped(self, old: Scope, new: Scope) -> Self | None:
        """The same budget under other strata. A stratum that stays keeps its prices and limits.

        It is None if the arms or the treatment differ, since the prices were for those.
        """
        if old.but(stratum_columns=new.stratum_columns, strata=new.strata) != new:
            return None
        known = old.strata if old.stratum_columns == new.stratum_columns else []
        tables = {}
        for name, for_all in _BY_STRATUM.items():
            rows = getattr(self, name)
            other = for_all(rows, axis=0).tolist()
            tables[name] = [rows[known.index(s)] if s in known else other for s in new.strata]
        guessed = self.by_stratum and any(s not in known for s in new.strata)
        return self.but(**tables, levelled=self.levelled or guessed)

"""The weights and the influence of the rows in one rule's estimate."""

from dataclasses import dataclass

import pandas as pd

from ivcore.display import Display, Displayed


@dataclass(frozen=True, eq=False)
class Diagnostics(Displayed):
    """How a rule's estimate rests on the rows.

    Attributes:
        weights: h*/h for each row, before survey weights.
        influence: each row's influence on the outcome (or, with none, on the treatment), also
            before survey weights.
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

    def _display(self) -> Display:
        facts = {
            "effective sample size": f"{self.effective_n:,.0f}",
            "largest weight": f"{self.largest_weight:.3g}",
            "sent where data are scarce": f"{self.unsupported:.2%}",
        }
        return Display("How the estimate rests on the rows", facts)

"""Several rules side by side."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ivcore.errors import InputError, listed, quoted
from ivcore.estimation.bands import treatment_suffixes
from ivcore.estimation.fit import Fit
from ivcore.estimation.rules import Rule
from ivcore.policy.costs import Prices, arm_shares, spend


def compare(
    fit: Fit,
    rules: Mapping[str, Rule],
    baseline: str | None = None,
    *,
    level: float = 0.95,
    simultaneous: bool = False,
    cost: Any = None,
    treatment_cost: Any = 0.0,
    reference: Any = None,
) -> pd.DataFrame:
    """A row for each named rule.

    The columns are the share `encouraged`, `uptake` and `uptake_se`, `cost` per person if prices
    are given, `outcome` with `se`, `low` and `high`, and the paired `difference` from `baseline`
    (the first rule by default) with `difference_se`, `difference_low` and `difference_high`.

    With `simultaneous`, the outcome intervals and all the differences hold together (Scheffe).
    `cost`, `treatment_cost` and `reference` are as for `best_rule`.
    """
    if not rules:
        raise InputError("There is no rule to compare. Give at least one, as {name: rule}.")
    baseline = next(iter(rules)) if baseline is None else baseline
    if baseline not in rules:
        raise InputError(
            f"The baseline {quoted(baseline)} is not among the rules: {listed(rules)}."
        )
    study = fit.study
    rank = 1 if not simultaneous else len(rules)
    priced = cost is not None or bool(treatment_cost)
    prices = Prices.of(study, cost or 0.0, treatment_cost, reference) if study.z.levels else None
    rows = {}
    for name, rule in rules.items():
        row: dict[str, float] = {}
        treatment_levels = study.a.levels if study.a.kind == "discrete" else [None]
        uptakes = [fit.uptake(rule, own) for own in treatment_levels]
        if prices is not None:
            unoffered = arm_shares(fit, rule)[:, prices.reference]
            row["encouraged"] = 1 - float(np.average(unoffered, weights=fit._bands["share"]))
        for suffix, uptake in zip(treatment_suffixes(study), uptakes, strict=True):
            row |= {f"uptake{suffix}": uptake.value, f"uptake_se{suffix}": uptake.se}
        if prices is not None and priced:
            row["cost"] = spend(fit, rule, prices)
        if study.y is not None:
            outcome, difference = fit.tmle(rule), fit.contrast(rule, rules[baseline])
            for title, prefix, estimate in (
                ("outcome", "", outcome),
                ("difference", "difference_", difference),
            ):
                low, high = estimate.ci(level, rank)
                row |= {
                    title: estimate.value,
                    f"{prefix}se": estimate.se,
                    f"{prefix}low": low,
                    f"{prefix}high": high,
                }
        rows[name] = row
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("rule")

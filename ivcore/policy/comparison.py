"""Several rules side by side."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ivcore.arrays import ratio
from ivcore.errors import InputError, listed, quoted
from ivcore.estimation.bands import treatment_suffixes
from ivcore.estimation.fit import Fit
from ivcore.estimation.rules import ByStratum, Natural, Rule
from ivcore.policy.costs import Prices, arm_shares, spend
from ivcore.projection.project import check_fit


def _rank(fit: Fit, rules: list[Rule], simultaneous: bool | str) -> int:
    """How many dimensions the intervals must cover. A mix of other rules adds none."""
    if not simultaneous or fit.study.y is None:
        return 1
    if simultaneous == "searched":
        return fit.rank + sum(not isinstance(rule, ByStratum | Natural) for rule in rules)
    reading = fit._read(rules)
    loadings = reading.loadings[:, fit._outcome].reshape(len(rules), -1)
    loadings = ratio(loadings, reading.moments.se(loadings)[:, None])
    return max(int((np.linalg.eigvalsh(reading.moments.covariance(loadings)) > 1e-12).sum()), 1)


def compare(
    fit: Fit,
    rules: Mapping[str, Rule],
    baseline: str | None = None,
    *,
    level: float = 0.95,
    simultaneous: bool | str = False,
    cost: Any = None,
    treatment_cost: Any = 0.0,
    reference: Any = None,
) -> pd.DataFrame:
    """A row for each named rule.

    The columns are the share `encouraged`, `uptake` and `uptake_se`, `cost` per person if prices
    are given, `outcome` with `se`, `low` and `high`, and the paired `difference` from `baseline`
    (the first rule by default) with `difference_se`, `difference_low` and `difference_high`.

    With `simultaneous=True`, the outcome intervals and all the differences hold together (Scheffe),
    if the rules were fixed before the outcomes were seen. With "searched" they hold however the
    stratum rules were picked. `cost`, `treatment_cost` and `reference` are as for `best_rule`.

    The table's `attrs["warnings"]` holds what is doubtful about the fit or any rule.
    """
    check_fit(fit, "compare")
    if not isinstance(rules, Mapping) or not rules:
        raise InputError("There is no rule to compare. Give at least one, as {name: rule}.")
    if simultaneous not in (False, True, "searched"):
        raise InputError(
            f"`simultaneous` must be False, True or 'searched', but it is {quoted(simultaneous)}."
        )
    baseline = next(iter(rules)) if baseline is None else baseline
    if baseline not in rules:
        raise InputError(
            f"The baseline {quoted(baseline)} is not among the rules: {listed(rules)}."
        )
    study = fit.study
    rank = _rank(fit, list(rules.values()), simultaneous)
    prices = Prices.of(study, cost, treatment_cost, reference) if study.z.levels else None
    priced = cost is not None or study.groups.numbers(treatment_cost, "The treatment cost").any()
    if priced and prices is None:
        raise InputError(
            f"Costs need an instrument with arms, but {quoted(study.z.name)} is continuous. "
            "Leave them out, or cut it into arms."
        )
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
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("rule")
    table.attrs["warnings"] = fit.warnings + tuple(
        f"{quoted(name)}: {doubt}"
        for name, rule in rules.items()
        for doubt in fit._doubts([rule])
        if doubt not in fit.warnings
    )
    return table

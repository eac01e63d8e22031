"""A projection's results as rows to read."""

import pandas as pd

from ivcore.projection.result import Projection
from ivcore.reporting.units import SHARE
from ivcore.reporting.words import Words


def projection_table(words: Words, projection: Projection) -> pd.DataFrame:
    """Its outcomes, each with what it is about."""
    units, rows = words.outcome, {}
    rows["Distance left"] = (
        f"{SHARE.level(projection.distance)} (today: {SHARE.level(projection.distance_today)})",
        f"The share of {words.names.people} whose treatment would have to differ to match the "
        "target."
        + " It is judged person by person, so it can exceed the gap in the figure."
        * (projection.over == "covariates")
        + " Two histograms differ by several points through sampling noise alone."
        * (not words.workspace.study.a.levels),
    )
    if projection.estimate is not None:
        rows[f"{words.outcome_name}, under this rule"] = (
            units.estimate(projection.estimate, words.joint),
            "If you adopt exactly the rule found here.",
        )
        title = f"{words.outcome_name}, under the true closest rule"
        rows[title] = (
            "no valid interval",
            "One is built only for a categorical treatment, by stratum, where one rule is closest.",
        )
        if (population := projection.population_estimate) is not None:
            rows[title] = (
                units.estimate(population, words.pointwise),
                "Allows for the rule itself having been estimated from these data.",
            )
    if projection.outcome_range is not None:
        low, high = map(units.level, projection.outcome_range)
        if low != high:
            rows["Outcomes of equally close rules"] = (
                f"{low} to {high}",
                "Several rules come this close, and they do not share one outcome.",
            )
    columns = [f"Result ({words.confidence} interval)", "What it means"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns)

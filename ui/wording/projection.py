"""A projection's results as sentences and rows to read."""

import pandas as pd

from ivcore.estimation.estimate import Estimate
from ivcore.projection.reach import OUT, WITHIN
from ivcore.projection.result import Projection
from ui.analysis.choices import SavedTarget
from ui.wording import inputs
from ui.wording.units import SHARE, with_article
from ui.wording.words import Words, capital

_LOSSES = {"l2": "Squared gap", "kl": "KL divergence"}
_NOTHING = 1e-14


def verdict(words: Words, projection: Projection) -> tuple[str, str]:
    """Whether the target is within reach: in a few words, and with how near the rule comes."""
    left, today = SHARE.level(projection.distance), SHARE.level(projection.distance_today)
    gap = (
        f"under the closest rule, {left if SHARE.shows(projection.distance) else 'under 0.1%'} of "
        f"{words.names.people} still have a different treatment than the target asks for, against "
        f"{today} today"
    )
    if projection.verdict == WITHIN:
        hedge = ", as nearly as these data can tell" if SHARE.shows(projection.distance) else ""
        return "Within reach.", f"Encouragement can reach this target{hedge}."
    if projection.verdict == OUT:
        return "Out of reach.", f"{capital(gap)}."
    why = f"Sampling noise may hide a rule that meets the target, but {gap}."
    if projection.reached:
        why = (
            "The closest rule meets the target in these data, but they cannot rule out that it "
            "lies beyond what encouragement can do."
        )
    return "Too close to tell.", why


def against_today(projection: Projection) -> str:
    """That today is the closer of the two by some measure, and why. Empty if it is not."""
    loss = "squared gap" if projection.loss == "l2" else "KL divergence"
    if projection.risk_today < 0.999 * projection.risk - _NOTHING:
        if projection.over != "strata":
            return f"By the {loss}, today is closer to the target than any rule that was found."
        return (
            f"By the {loss}, today is closer to the target than any rule by stratum. Today need "
            "not be such a rule, since its chances may differ inside a stratum."
        )
    if SHARE.shows(max(projection.distance - projection.distance_today, 0)):
        return (
            f"The rule is at least as close as today by the {loss}, which was minimised. By the "
            "share off target, today is closer."
        )
    return ""


def can_contrast(words: Words) -> bool:
    study = words.workspace.study
    return bool(study.y and study.z.levels and study.a.levels)


def contrast_sentences(words: Words, gap: Estimate, pinned: SavedTarget) -> tuple[str, str]:
    """What aiming at the current target in place of the pinned one does, and how that is found."""
    outcome = words.workspace.study.y
    assert outcome is not None
    ending = "." if gap.excludes_zero(*words.pointwise) else ", which could be chance."
    return (
        f"The pinned target: {inputs.target(words, pinned)}. Aiming at the current target instead "
        f"changes the {words.quantity(outcome)} by "
        f"{words.outcome.estimate(gap, words.pointwise, True)}{ending}",
        "Each target stands for its closest rule by stratum, by least squares. The "
        f"{words.plain_interval} allows for both rules having been estimated.",
    )


def projection_table(words: Words, projection: Projection) -> pd.DataFrame:
    """A projection's distances and outcomes, each with what it is about."""
    units, rows = words.outcome, {}
    risk, risk_today = (
        f"{r:#.3g}" if r > _NOTHING else "0" for r in (projection.risk, projection.risk_today)
    )
    rows[f"{_LOSSES[projection.loss]} left"] = (
        f"{risk} (today: {risk_today})",
        "The distance that the search minimised. At 0 the target is met.",
    )
    meaning = (
        f"The share of {words.names.people} whose treatment would have to differ to match the "
        "target."
    )
    if projection.over == "covariates":
        meaning += " It is judged person by person, so it can exceed the gap in the figure."
    if not words.workspace.study.a.levels:
        meaning += " Two histograms differ by several points through sampling noise alone."
    rows["Share off target"] = (
        f"{SHARE.level(projection.distance)} (today: {SHARE.level(projection.distance_today)})",
        meaning,
    )
    if projection.estimate is not None:
        meaning = "If you adopt exactly the rule found here."
        if units.shows(projection.selection_bias):
            correction = units.change(-projection.selection_bias)
            meaning += f" It is corrected by {correction} because these rows chose the rule."
        if words.holds:
            meaning += f" This is {with_article(words.interval)}."
        estimate = units.estimate(projection.estimate, words.joint)
        rows[f"{words.outcome_name}, under this rule"] = estimate, meaning
        title = f"{words.outcome_name}, under the true closest rule"
        rows[title] = (
            "no valid interval",
            "That needs a treatment with categories, a search by stratum, and no tie for closest.",
        )
        if (population := projection.population_estimate) is not None:
            rows[title] = (
                units.estimate(population, words.pointwise),
                "Allows for the rule itself having been estimated from these data.",
            )
    if projection.outcome_range is not None:
        # The rule found is among them, so they take the correction that it has.
        ends = (end - projection.selection_bias for end in projection.outcome_range)
        low, high = map(units.level, ends)
        if low != high:
            rows["Outcomes of equally close rules"] = (
                f"{low} to {high}",
                "Several rules come this close, and they do not share one outcome.",
            )
    columns = [f"Result ({words.confidence} interval)", "What it means"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns)

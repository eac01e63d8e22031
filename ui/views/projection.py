"""A projection's results as sentences and rows to read."""

import pandas as pd

from ivcore.errors import InputError
from ivcore.estimation.estimate import Estimate
from ivcore.projection.contrast import contrast_targets
from ivcore.projection.reach import OUT, WITHIN
from ivcore.projection.result import Projection
from ui.analysis.choices import Request, SavedTarget, SavedUptakeTarget
from ui.analysis.joint import joint
from ui.wording import inputs
from ui.wording.units import SHARE
from ui.wording.words import Words, capital

_LOSSES = {"l2": "Squared gap", "kl": "KL divergence"}
_NOTHING = 1e-14


def verdict(words: Words, projection: Projection) -> str:
    """Whether the target is within reach, and how near the rule comes."""
    left, today = SHARE.level(projection.distance), SHARE.level(projection.distance_today)
    gap = (
        f"under the closest rule, {left if SHARE.shows(projection.distance) else 'under 0.1%'} of "
        f"{words.names.people} still have a different treatment than the target asks for, against "
        f"{today} today"
    )
    if projection.verdict == WITHIN:
        hedge = ", as nearly as these data can tell" * SHARE.shows(projection.distance)
        return f"Within reach. Encouragement can reach this target{hedge}."
    if projection.verdict == OUT:
        return f"Out of reach. {capital(gap)}."
    if projection.reached:
        return (
            "Too close to tell. The closest rule meets the target in these data, but they cannot "
            "rule out that it lies beyond what encouragement can do."
        )
    return f"Too close to tell. Sampling noise may hide a rule that meets the target, but {gap}."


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


def result(words: Words, projection: Projection) -> str:
    """As `Words.result`, with the projection's own estimates."""
    words = Words.of(words.workspace, listed=False)
    if projection.estimate is None:
        return words.result(projection.policy)
    return words.expected(projection.estimate, projection.change)


def can_contrast(words: Words) -> bool:
    study = words.workspace.study
    return bool(study.y and study.z.levels and study.a.levels)


def target_contrast(words: Words, request: Request, baseline: SavedTarget) -> Estimate:
    workspace, study, target = words.workspace, words.workspace.study, request.target
    if not (isinstance(target, SavedUptakeTarget) and isinstance(baseline, SavedUptakeTarget)):
        raise InputError("Only targets that are shares can be contrasted.")
    both = target.build(study), baseline.build(study)
    return workspace.remembered(
        ("contrast of targets", repr(both), request.weighted),
        lambda: contrast_targets(workspace.fit, *both, weighted=request.weighted),
    )


def contrast_sentences(words: Words, request: Request, baseline: SavedTarget) -> list[str]:
    gap, y = target_contrast(words, request, baseline), words.workspace.study.y
    assert y is not None
    return [
        f"The pinned target: {inputs.target(words, baseline)}.",
        f"Aiming at the current target instead changes the {words.quantity(y)} by "
        f"{words.outcome.estimate(gap, words.pointwise, True)}"
        + ("." if gap.excludes_zero(*words.pointwise) else ", which could be chance."),
        "Each target stands for its closest rule by stratum, by least squares. The "
        f"{words.confidence} interval allows for both rules having been estimated.",
    ]


def projection_table(words: Words, projection: Projection) -> pd.DataFrame:
    """Its distances and outcomes, each with what it is about."""
    units, rows = words.outcome, {}
    risk, risk_today = (
        f"{r:#.3g}" if r > _NOTHING else "0" for r in (projection.risk, projection.risk_today)
    )
    rows[f"{_LOSSES[projection.loss]} left"] = (
        f"{risk} (today: {risk_today})",
        "The distance that the search minimised. At 0 the target is met.",
    )
    rows["Share off target"] = (
        f"{SHARE.level(projection.distance)} (today: {SHARE.level(projection.distance_today)})",
        f"The share of {words.names.people} whose treatment would have to differ to match the "
        "target."
        + " It is judged person by person, so it can exceed the gap in the figure."
        * (projection.over == "covariates")
        + " Two histograms differ by several points through sampling noise alone."
        * (not words.workspace.study.a.levels),
    )
    if projection.estimate is not None:
        bias = projection.selection_bias
        rows[f"{words.outcome_name}, under this rule"] = (
            units.estimate(projection.estimate, joint(words.workspace, listed=False).confidence),
            "If you adopt exactly the rule found here."
            + (
                f" It is corrected by {units.change(-bias)} because these rows chose the rule. "
                "Other pages take the rule as fixed in advance, and do not correct it."
            )
            * units.shows(bias),
        )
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
        low, high = map(units.level, projection.outcome_range)
        if low != high:
            rows["Outcomes of equally close rules"] = (
                f"{low} to {high}",
                "Several rules come this close, and they do not share one outcome.",
            )
    columns = [f"Result ({words.confidence} interval)", "What it means"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns)

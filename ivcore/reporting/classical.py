"""The classical IV answers, each with whom it is about and what more it assumes."""

import pandas as pd

from ivcore.analysis.naming import in_sentence
from ivcore.estimation.bands import WEAK
from ivcore.estimation.estimate import Estimate
from ivcore.policy.classical import Classical, classical
from ivcore.reporting.tables import strata_index
from ivcore.reporting.units import Units
from ivcore.reporting.words import Words


def classical_answers(words: Words) -> Classical:
    workspace, level = words.workspace, words.workspace.analysis.level
    return workspace.remembered(("classical", level), lambda: classical(workspace.fit, level))


def classical_table(words: Words, answers: Classical) -> pd.DataFrame:
    """A row for each method that suits the study."""
    study, level = words.workspace.study, words.workspace.analysis.level
    treatment = in_sentence(words.names.title(study.treatment), study.treatment)
    each = "" if study.a.levels else f", per unit of {treatment}"
    # An effect per unit of an amount may be far smaller than the outcome's own spread.
    errors = [part.se for part in (answers.late, answers.two_stage) if part and part.se > 0]
    units = words.outcome
    if errors:
        units = Units.resolving(min(errors), units.percent, 2, units.unit, units.factor)
    rows = {}
    if answers.late or answers.late_set:
        pieces = [units.interval(low, high, True) for low, high in answers.late_set or ()]
        value = "not defined" if answers.late is None else units.change(answers.late.value)
        rows["LATE, with its Anderson-Rubin set"] = (
            f"{value} ({' or '.join(pieces) or 'no interval'})",
            f"Compliers: those whose treatment the encouragement changes{each}.",
            "Exclusion, and no defiers. The set stays valid for a weak instrument, and may be "
            "unbounded.",
        )
    if answers.two_stage is not None:
        rows["Two-stage least squares"] = (
            units.estimate(answers.two_stage, words.pointwise, True),
            f"A weighted mix of compliers{each}; everybody only if the effect is the same for all.",
            "Exclusion, no defiers, a strong instrument, and covariates that act linearly.",
        )
    if (bounds := answers.bounds) is not None:
        result = "none: the instrumental inequality fails"
        if bounds.lower is not None and bounds.upper is not None:
            low, high, bare = bounds.lower, bounds.upper, words.outcome.bare
            result = (
                f"{bare(low.value, True)} to {words.outcome.change(high.value)} "
                f"({words.outcome.interval(low.ci(level)[0], high.ci(level)[1], True)})"
            )
        rows["Balke-Pearl bounds"] = (
            result,
            "Everybody: the average effect of treating all against treating none.",
            "Exclusion alone. Defiers are allowed.",
        )
        least, most = bounds.inequality.ci(level)
        verdict = "refuted" if least > 1 + 1e-9 else "not refuted"
        rows["Instrumental inequality"] = (
            f"{Units(False, 3).spanned(bounds.inequality.value, least, most)}: {verdict}",
            "The instrument itself. A valid one gives at most 1.",
            "Nothing. It can refute an instrument, but never confirm one.",
        )
    columns = [f"Result ({words.confidence} interval)", "Whom it is about", "What more it assumes"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("Method")


def classical_warnings(words: Words, answers: Classical) -> list[str]:
    """Those that the fit does not already give."""
    parts = (answers.late, answers.two_stage, answers.bounds.inequality if answers.bounds else None)
    return words.warnings(w for part in parts if part is not None for w in part.warnings)


def classical_absences(words: Words, answers: Classical) -> list[str]:
    """Why a method has no row."""
    return [words.retell(reason) for reason in dict.fromkeys(answers.absent.values())]


def wald_table(words: Words, wald: pd.DataFrame) -> pd.DataFrame:
    numbers = zip(wald["wald"], wald["se"], wald.attrs["df"], strict=True)
    ratios = [Estimate(value, se, df=df) for value, se, df in numbers]
    shown = {
        "Effect on uptake": [words.uptake.change(value) for value in wald["first_stage"]],
        "Wald ratio" + f", per {words.uptake.factor:,}" * (words.uptake.factor > 1): [
            f"{words.outcome.change(ratio.value)} (weak: no trustworthy interval)"
            if strength < WEAK
            else words.outcome.estimate(ratio, words.pointwise, True)
            for ratio, strength in zip(ratios, wald["strength"], strict=True)
        ],
    }
    return pd.DataFrame(shown, strata_index(words))

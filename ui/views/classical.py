"""The classical IV answers in one table, and what each is about and assumes."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ivcore.classical_iv.classical import Classical, classical
from ivcore.classical_iv.two_stage import Pair
from ivcore.errors import InputError
from ivcore.estimation.bands import WEAK
from ivcore.estimation.estimate import Estimate
from ui.analysis.naming import in_sentence
from ui.analysis.workspace import Workspace
from ui.views.downloads import by_level, explained, noted
from ui.views.section import Section
from ui.views.tables import Table, strata_index
from ui.wording.units import Units
from ui.wording.words import Words

TITLE = "Classical IV estimates"
_ALL = "all_"
_COUNTS = ("rows", "linear_rows", "clusters", "blocks")
_TITLES = {
    "first_stage": "First stage (TMLE)",
    "reduced_form": "Reduced form (TMLE)",
    "late": "LATE",
    "late_set": "Anderson-Rubin set for the LATE",
    "late_set_above": "Anderson-Rubin set, its other part",
    "linear_first_stage": "First stage (least squares)",
    "linear_reduced_form": "Reduced form (least squares)",
    "two_stage": "Two-stage least squares",
    "effective_f": "Effective F",
    "ols": "Naive, with controls (OLS)",
    "naive": "Naive, unadjusted",
    "lower_bound": "Balke-Pearl lower bound",
    "upper_bound": "Balke-Pearl upper bound",
    "inequality": "Instrumental inequality",
    "clusters": "Clusters",
    "blocks": "Blocks",
}


def suits(workspace: Workspace) -> bool:
    return workspace.study.y is not None and workspace.study.a.kind != "discrete"


def chosen_pair(workspace: Workspace) -> Pair | None:
    """Unless one was chosen, from the reference to the last other arm. An amount has none."""
    count, analysis = len(workspace.study.z.levels), workspace.analysis
    if count <= 2:
        return (0, 1) if count else None
    if (pair := analysis.pair) is None:
        return analysis.reference, count - 1 - (analysis.reference == count - 1)
    if len(set(pair) & set(range(count))) < 2:
        raise InputError(
            "The saved pair is not two different arms of this study. Choose the two again on "
            "Compare, under Classical IV."
        )
    return pair


def pair_in_words(words: Words) -> str:
    """Such as "from “No contact” to “Visit”"."""
    pair = chosen_pair(words.workspace)
    assert pair is not None
    return "from {} to {}".format(*(in_sentence(words.names.arms[z].full) for z in pair))


def _arms(workspace: Workspace) -> tuple[Any, ...] | None:
    """As `classical` takes them."""
    levels = workspace.study.z.levels
    return tuple(levels[z] for z in chosen_pair(workspace) or ()) if len(levels) > 2 else None


def _answers(workspace: Workspace, arms: tuple[Any, ...] | None) -> Classical:
    level = workspace.analysis.level
    key = "classical", level, arms
    return workspace.remembered(key, lambda: classical(workspace.fit, level, arms))


def classical_answers(words: Words) -> Classical:
    """For the chosen pair of arms."""
    return _answers(words.workspace, _arms(words.workspace))


def _numbers(words: Words) -> pd.DataFrame:
    """By the package's keys. With several arms, 2SLS on all of them comes before the pair."""
    workspace, table = words.workspace, classical_answers(words).table
    study = workspace.study
    if len(study.z.levels) > 2:
        whole = _answers(workspace, None).table.filter(["two_stage", "effective_f"], axis=0)
        table = pd.concat([whole.add_prefix(_ALL, axis=0), table])
    adjusted = study.design.terms or study.blocking or study.h is not None
    return table if adjusted else table.drop("ols", errors="ignore")


def _per_unit(words: Words) -> bool:
    """Whether least squares takes the instrument as an amount, and not as two arms."""
    study = words.workspace.study
    return not study.z.levels or (study.auto_cut and len(study.z.levels) == 2)


def _title(words: Words, key: str) -> str:
    study, names = words.workspace.study, words.names
    stem, bracket, instrument = key.removeprefix(_ALL).partition("[")
    if stem in _COUNTS[:2]:
        used = " used by least squares" + " on the pair" * (len(study.z.levels) > 2)
        return ("People" if study.counts else "Rows") + used * (stem == "linear_rows")
    if key.startswith(_ALL):
        return _TITLES[stem] + (", on the uncut amount" if study.auto_cut else ", on all arms")
    if bracket and _per_unit(words):
        return f"{_TITLES[stem]}, per unit of {names.title(instrument[:-1])}"
    of_pair = len(study.z.levels) > 2 and stem in ("two_stage", "effective_f", "ols", "naive")
    return _TITLES[stem] + ", on the pair" * of_pair


def _units(words: Words, numbers: pd.DataFrame, key: str) -> Units:
    """An effect per unit of an amount may be far smaller than the outcome's own spread."""
    if key in ("first_stage", "reduced_form") or key.endswith("_bound"):
        return words.uptake if key == "first_stage" else words.outcome
    units = words.uptake if key.startswith("linear_first_stage") else words.outcome
    if key.startswith("linear_") and not _per_unit(words):
        return units
    effects = numbers["se"].filter(["late", "two_stage"])
    errors = effects if key.startswith("late") or key in effects else numbers["se"][[key]]
    if not (errors > 0).any():
        return units
    return Units.resolving(errors[errors > 0].min(), units.percent, 2, units.unit, units.factor)


def late_units(words: Words) -> Units:
    return _units(words, _numbers(words), "late")


def _is_weak(words: Words, key: str) -> bool:
    first = classical_answers(words).first_stage
    return key == "late" and first is not None and first.value**2 < WEAK * first.se**2


def _shown(words: Words, numbers: pd.DataFrame, key: str) -> tuple[str, str]:
    """A row's estimate with its interval, and its standard error."""
    value, se, low, high = numbers.loc[key]
    if key in _COUNTS:
        return f"{value:,.0f}", ""
    if key.endswith("effective_f"):
        return Units(False, int(value < 100)).bare(value) + " (weak)" * bool(value < WEAK), ""
    if key == "inequality":
        verdict, units = "refuted" if low > 1 + 1e-9 else "not refuted", Units(False, 3)
        return f"{units.spanned(value, low, high)}: {verdict}", units.bare(se)
    units = _units(words, numbers, key)
    if key.startswith("late_set"):
        return units.interval(low, high, True), ""
    if _is_weak(words, key):
        return f"{units.change(value)} (weak: use the set below)", units.bare(se)
    return units.spanned(value, low, high, True), units.bare(se)


def _roles(words: Words) -> list[str]:
    """What the numbers are of, in the file's units."""
    study, names = words.workspace.study, words.names
    assert study.y is not None
    treatment, outcome = (
        f"the share with “{names.responses(v)[0]}”" if v.levels else names.title(v.name)
        for v in (study.a, study.y)
    )
    step = f", {pair_in_words(words)}" if study.z.levels else ""
    instrument = " and ".join(map(names.title, study.instruments))
    return [f"Instrument: {instrument}{step}.", f"Treatment: {treatment}.", f"Outcome: {outcome}."]


def method_note(words: Words) -> str:
    study, names = words.workspace.study, words.names
    columns = dict.fromkeys(term.source for term in study.design.terms)
    controls = [names.column(column) for column in columns][:12]
    controls += [f"{len(columns) - 12} more"] * (len(columns) > 12)
    if study.blocking is not None:
        controls.append(f"fixed effects for {names.said(*study.blocking.columns)}")
    controls += ["the known chance of encouragement"] * (study.h is not None)
    errors = "robust" if study.cluster is None else f"clustered by {names.said(study.cluster)}"
    return (
        f"Controls: {', '.join(controls) or 'none'}. The errors of least squares are {errors}. "
        "The effective F is that of Montiel Olea and Pflueger (2013), for its first stage."
    )


def classical_table(words: Words) -> Table:
    """A row for each quantity that suits the study."""
    numbers = _numbers(words)
    index = pd.Index([_title(words, key) for key in numbers.index], name="quantity")
    columns = [f"Estimate ({words.confidence} interval)", "Standard error"]
    rows = [_shown(words, numbers, key) for key in numbers.index]
    level = f"The Anderson-Rubin set is at {words.confidence}." * ("late_set" in numbers.index)
    notes = *_roles(words), method_note(words), level
    numbers = noted(words.names, numbers.set_axis(index), *notes, caption=TITLE)
    numbers.attrs |= {"cautions": classical_warnings(words), "mixed": True}
    return Table(pd.DataFrame(rows, index.rename("Quantity"), columns), numbers)


def classical_sentence(words: Words) -> str:
    """The LATE or, failing that, 2SLS. With several arms, 2SLS on all of them comes first."""
    keys = _numbers(words).index
    own = [key for key in ("late", "two_stage") if key in keys][:1]
    return " ".join(_said(words, key) for key in [_ALL + "two_stage", *own] if key in keys)


def _said(words: Words, key: str) -> str:
    study, names, numbers = words.workspace.study, words.names, _numbers(words)
    assert study.y is not None
    units, (value, _, low, high) = _units(words, numbers, key), numbers.loc[key]
    interval = f"{words.confidence} interval {units.interval(low, high, True)}"
    whom, ends = "By least squares in two stages", [(low, high)]
    if len(study.z.levels) > 2:
        whole = " on the uncut amount" if study.auto_cut else " on all arms"
        whom += whole if key.startswith(_ALL) else " on the pair"
    if key == "late":
        whom = f"Among those whose treatment changes on going {pair_in_words(words)}"
        ends = list(classical_answers(words).late_set or ends)
        pieces = " or ".join(units.interval(*piece, True) for piece in ends)
        interval = f"{words.confidence} Anderson-Rubin set {pieces}"
    cause = f"“{names.responses(study.a)[0]}”"
    if not study.a.levels:
        cause = f"one more unit of {in_sentence(names.title(study.treatment))}"
    chance = any(low <= 0 <= high for low, high in ends)
    return (
        f"{whom}, {cause} changes the {words.quantity(study.y)} by {units.change(value)} "
        f"({'no interval' if np.isnan(low) else interval}){', which could be chance' * chance}."
    )


def meanings_table(words: Words) -> pd.DataFrame:
    """For the rows that `classical_table` has."""
    study, keys = words.workspace.study, {key.partition("[")[0] for key in _numbers(words).index}
    each = "" if study.a.levels else f", per unit of “{words.names.title(study.treatment)}”"
    naive = "The treated less the untreated" if study.a.levels else f"The outcome's slope{each}"
    as_random = "Nothing by TMLE. Least squares needs covariates that act linearly."
    rows = {
        "First stage": (
            "linear_first_stage",
            "What encouragement does to the treatment.",
            as_random,
        ),
        "Reduced form": (
            "linear_reduced_form",
            "What encouragement does to the outcome.",
            as_random,
        ),
        "LATE": (
            "late",
            f"The effect on compliers, whose treatment the encouragement changes{each}. It is the "
            "reduced form over the first stage.",
            "Exclusion, and no defiers. The Anderson-Rubin set stays valid for a weak instrument, "
            "and may be unbounded.",
        ),
        "2SLS": (
            "two_stage",
            f"A weighted mix of compliers{each}; everybody only if the effect is the same for all.",
            "Exclusion, no defiers, a strong instrument, and covariates that act linearly.",
        ),
        "Effective F": (
            "effective_f",
            f"The strength of the first stage of least squares. Under {WEAK:g} is weak.",
            "Nothing. It allows for unequal variances and for clusters.",
        ),
        "Naive": (
            "naive",
            f"{naive}. It ignores the encouragement.",
            "That the treatment itself is as good as random, which is what is in doubt.",
        ),
        "Balke-Pearl bounds": (
            "lower_bound",
            "The average effect of treating everybody against nobody lies between them.",
            "Exclusion alone. Defiers are allowed.",
        ),
        "Instrumental inequality": (
            "inequality",
            "A test of the instrument itself. A valid one gives at most 1.",
            "Nothing. It can refute an instrument, but never confirm one.",
        ),
    }
    shown = {title: texts for title, (key, *texts) in rows.items() if key in keys}
    columns = ["What it is", "What more it assumes"]
    return pd.DataFrame.from_dict(shown, orient="index", columns=columns).rename_axis("Quantity")


def classical_warnings(words: Words) -> list[str]:
    """Those that the fit does not already give."""
    answers = classical_answers(words)
    named = {"LATE": answers.late, "2SLS": answers.two_stage}
    if len(words.workspace.study.z.levels) > 2:
        named["2SLS on all arms"] = _answers(words.workspace, None).two_stage
    warnings = [
        f"{title}: {text}"
        for title, part in named.items()
        for text in words.warnings(part.warnings if part else ())
    ]
    return warnings + words.warnings(answers.bounds.inequality.warnings if answers.bounds else ())


def classical_absences(words: Words) -> list[str]:
    """Why a quantity has no row. Several instrument columns each have their rows."""
    absent, several = classical_answers(words).absent, len(words.workspace.study.instruments) > 1
    staged = ("first_stage", "reduced_form") if several else ()
    reasons = dict.fromkeys(reason for name, reason in absent.items() if name not in staged)
    return list(map(words.tell, reasons))


def wald_numbers(words: Words, wald: pd.DataFrame) -> pd.DataFrame:
    numbers = explained(words.names, by_level(words.names, wald))
    return noted(words.names, numbers, *_roles(words)[:2])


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


def sections(words: Words) -> Iterator[Section]:
    if not suits(words.workspace):
        return
    sentences = [
        "These are effects of the treatment itself, and each needs more assumptions.",
        *filter(None, [classical_sentence(words)]),
        method_note(words),
        *classical_absences(words),
    ]
    yield Section(TITLE, sentences, classical_table(words).shown, [], classical_warnings(words))
    yield Section("What each classical estimate means", [], meanings_table(words))


def sheets(words: Words) -> dict[str, pd.DataFrame]:
    if not suits(words.workspace):
        return {}
    tables, wald = {"Classical IV": classical_table(words).numbers}, classical_answers(words).wald
    return tables | (
        {"Wald": wald_numbers(words, wald)} if wald is not None and len(wald) > 1 else {}
    )


def script_lines(workspace: Workspace) -> list[str]:
    """They need `fit`, and leave `answers`."""
    if not suits(workspace):
        return []
    level = workspace.analysis.level
    try:
        arms = _arms(workspace)
    except InputError:  # the report says why
        arms = None
    lines = ["", f"answers = iv.classical(fit, level={level!r}{f', arms={arms!r}' * bool(arms)})"]
    lines += ["print(answers.table.to_string())"]
    lines += [f"print(iv.classical(fit, level={level!r}).table.to_string())  # all arms"] * bool(
        arms
    )
    if effect := workspace.analysis.direct_effect:
        lines += ["if answers.late and answers.late_set:"]
        lines += [f"    print(answers.with_direct_effect({effect!r}))"]
    if workspace.study.z.levels:
        lines += ["if answers.compliers is not None:", "    print(answers.compliers.to_string())"]
    return lines

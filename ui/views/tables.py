"""Results as tables: one to read, with its intervals in words, and one of numbers to download."""

import re
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ivcore.arrays import Array
from ivcore.estimation.bands import WEAK
from ivcore.estimation.rules import Natural, Rule
from ivcore.estimation.tilt import Tilt
from ivcore.policy.costs import arm_shares
from ui.analysis import comparing
from ui.analysis.amounts import positions
from ui.analysis.rules import SavedNatural, simplest
from ui.analysis.workspace import TODAY
from ui.escaping import in_html
from ui.wording.units import SHARE, Units
from ui.wording.words import Words, capital, money


@dataclass(frozen=True, eq=False)
class Table:
    shown: pd.DataFrame
    numbers: pd.DataFrame


def html_table(frame: pd.DataFrame) -> str:
    """With all text escaped. The index becomes the first column, of row headings."""

    def cells(tag: str, values: Any) -> str:
        return "".join(f"<{tag}>{text}</{tag.split()[0]}>" for text in map(in_html, values))

    head = cells('th scope="col"', [frame.index.name or "", *frame.columns])
    body = "".join(
        "<tr>" + cells('th scope="row"', row[:1]) + cells("td", row[1:]) + "</tr>"
        for row in frame.itertuples(name=None)
    )
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def _worded(units: Units, spans: pd.DataFrame, change: bool = False) -> list[str]:
    """From a column of values, and those of their intervals' ends."""
    return [units.spanned(value, low, high, change) for value, low, high in spans.to_numpy()]


def _moves(units: Units, now: Array, then: Array) -> list[str]:
    return [f"{units.level(a)} → {units.level(b)}" for a, b in zip(now, then, strict=True)]


def _uptakes(words: Words, numbers: pd.DataFrame) -> dict[str, list[str]]:
    columns = zip(words.uptake_columns, words.workspace.study.a.suffixes, strict=True)
    return {
        title: _worded(words.uptake, numbers[[f"uptake{s}", f"uptake_low{s}", f"uptake_high{s}"]])
        for title, s in columns
    }


def _outcomes(words: Words, numbers: pd.DataFrame) -> tuple[list[str], list[str]]:
    """Each rule's outcome, and its difference from the baseline."""
    differences = numbers[["difference", "difference_low", "difference_high"]]
    outcomes = _worded(words.outcome, numbers[["outcome", "low", "high"]])
    return outcomes, _worded(words.outcome, differences, True)


def rules_table(words: Words) -> Table:
    """Today and every kept rule, as `compare` gives them."""
    workspace, numbers = words.workspace, comparing.comparison(words.workspace)
    shown: dict[str, Any] = {}
    if "encouraged" in numbers:
        shown[words.encouraged] = numbers["encouraged"].map(SHARE.level)
    if words.average:
        by_stratum = [positions(workspace, rule)[:, 0] for rule in workspace.rules().values()]
        numbers = numbers.assign(average=by_stratum @ workspace.study.stratum_shares)
        shown[words.average_heading] = numbers["average"].map(words.average.level)
    names = [f"uptake_{end}{s}" for s in workspace.study.a.suffixes for end in ("low", "high")]
    ends = np.reshape(list(numbers.attrs["uptake_intervals"].values()), (len(numbers), -1))
    shown |= _uptakes(words, numbers.join(pd.DataFrame(ends, numbers.index, names)))
    if "cost" in numbers:
        currency = workspace.budget.currency
        shown["Cost a person"] = [
            money(c, currency) if np.isfinite(c) else "not known" for c in numbers["cost"]
        ]
    if over := comparing.over_budget(workspace):
        shown["Within the budget"] = np.where(numbers.index.isin(over), "no", "yes")
    if "outcome" in numbers:
        shown[words.outcome_heading], differences = _outcomes(words, numbers)
        is_baseline = numbers.index == workspace.baseline
        shown["Difference from baseline"] = np.where(is_baseline, "baseline", differences)
    return Table(pd.DataFrame(shown, numbers.index.rename("Rule")), numbers)


def strata_index(words: Words) -> pd.Index:
    return pd.Index(words.names.strata, name="Stratum")


def strata_table(words: Words, rule: Rule, baseline: Rule | None = None) -> Table:
    """A rule, stratum by stratum. The change is from `baseline`, or else from today."""
    fit, study = words.workspace.fit, words.workspace.study
    numbers = pd.DataFrame({"n": study.stratum_sizes}, study.groups.index)
    counted = words.names.counted
    shown: dict[str, Any] = {capital(counted): [f"{n:,}" for n in numbers["n"]]}
    if study.z.levels:
        now, then = arm_shares(fit, Natural()), arm_shares(fit, rule)
        two = len(study.z.levels) == 2
        for z, arm in list(enumerate(words.names.arms))[int(two) :]:
            suffix = "" if two else f"[{arm.short}]"
            numbers[f"h{suffix}"], numbers[f"h_star{suffix}"] = now[:, z], then[:, z]
            if not (words.average and isinstance(rule, Tilt)):  # its average says it more briefly
                title = f"{words.encouraged if two else arm.brief}: today → rule"
                shown[title] = _moves(SHARE, now[:, z], then[:, z])
    if words.average:
        now, then = (positions(words.workspace, each)[:, 0] for each in (Natural(), rule))
        numbers["average"], numbers["average_star"] = now, then
        shown[f"{words.average_heading}: today → rule"] = _moves(words.average, now, then)
    if not study.z.levels:
        for name, shifts in zip(study.instruments, positions(words.workspace, rule).T, strict=True):
            numbers[f"shift[{name}]"] = shifts
            shown[f"Shift of {words.names.title(name)}"] = [f"{by:+.4g}" for by in shifts]
    confidence = words.pointwise.level
    prefixed = partial(re.sub, "^(se|low|high)", r"uptake_\1")
    numbers = numbers.join(fit.implied(rule, level=confidence).rename(columns=prefixed))
    shown |= _uptakes(words, numbers)
    if study.y is not None:
        outcome = fit.outcomes(rule, level=confidence)
        change = fit.outcomes(rule, baseline or Natural(), level=confidence)
        numbers[list(outcome)] = outcome.to_numpy()
        numbers[["change", "change_se", "change_low", "change_high"]] = change.to_numpy()
        shown[words.outcome_heading] = _worded(words.outcome, outcome.drop(columns="se"))
        title = "Change from today" if baseline is None else "Change from baseline"
        shown[title] = _worded(words.outcome, change.drop(columns="se"), True)
    index = strata_index(words)
    return Table(pd.DataFrame(shown, index), numbers.set_axis(index.rename("stratum")))


def landmarks(words: Words, targeting: str) -> Table:
    """The current rule beside today, nobody and everybody."""
    workspace = words.workspace
    fit, current = workspace.fit, simplest(workspace.analysis.rule)
    saved = {workspace.name_of(current): current, TODAY: SavedNatural()}
    for name, extreme in workspace.extremes().items():
        saved[name if saved.get(name, extreme) == extreme else f"{name} (all strata)"] = extreme
    rows = {}
    for name, rule in zip(saved, map(workspace.rule, saved.values()), strict=True):
        outcome, change = fit.tmle(rule, targeting), fit.contrast(rule, Natural(), targeting)
        rows[name] = {
            "outcome": outcome.value,
            "se": outcome.se,
            **dict(zip(("low", "high"), outcome.ci(*words.joint), strict=True)),
            "difference": change.value,
            "difference_se": change.se,
            **dict(
                zip(("difference_low", "difference_high"), change.ci(*words.joint), strict=True)
            ),
            "untargeted": outcome.untargeted,
        }
    numbers = pd.DataFrame.from_dict(rows, orient="index").rename_axis("rule")
    units, (outcomes, changes) = words.outcome, _outcomes(words, numbers)
    shown = {
        f"{words.outcome_heading} (TMLE)": outcomes,
        "Standard error": numbers["se"].map(units.bare),
        "Change from today": changes,
        "Before targeting (G-computation)": [units.level(value) for value in numbers["untargeted"]],
    }
    return Table(pd.DataFrame(shown, numbers.index.rename("Rule")), numbers)


def learners_table(words: Words) -> pd.DataFrame:
    """How well each regression predicts held-out rows."""
    risks = words.workspace.fit.learners().reset_index()
    study, own = words.workspace.study, words.names.own
    names = {
        "outcome": own(study.outcome).titled("Outcome, Q(z, W)"),
        "treatment": own(study.treatment).titled("Treatment, g(z, W)"),
        "instrument": "Encouragement, h(z | W)",
        "missingness": "Outcome observed",
    }
    whole = risks["member"] == "all"
    shown = {
        "Mean squared error": [
            f"{risk:,.0f}" if risk >= 1e4 else f"{risk:.4g}" for risk in risks["risk"]
        ],
        "Variance explained": risks["explained"].map(SHARE.level).where(whole, "").to_numpy(),
    }
    if not whole.all():
        weights = risks["weight"].map("{:.2f}".format)
        shown["Weight in the ensemble"] = weights.mask(whole, "").to_numpy()
    index = risks["regression"].map(names) + (": " + risks["member"]).mask(whole, "")
    return pd.DataFrame(shown, pd.Index(index, name="Regression"))


def first_stage_table(words: Words) -> pd.DataFrame:
    """The reachable range of each stratum, and the strength of the instrument there."""
    bands, interval = words.workspace.fit.bands(), words.uptake.interval
    suffixes = words.workspace.study.a.suffixes
    titles = [f"{name}, reachable" for name in words.names.responses(words.workspace.study.a)]
    shown: dict[str, Any] = {
        title: list(map(interval, bands[f"lower{s}"], bands[f"upper{s}"]))
        for title, s in zip(titles, suffixes, strict=True)
    }
    shown["F"] = [
        ("one arm only" if arms < 2 else "no error")
        if np.isnan(f)
        else Units(False, int(f < 100)).bare(f) + " (weak)" * (f < WEAK)
        for f, arms in zip(
            bands["strength"], words.workspace.study.available.sum(axis=1), strict=True
        )
    ]
    return pd.DataFrame(shown, strata_index(words))

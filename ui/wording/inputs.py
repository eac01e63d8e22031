"""What an analysis was given, for a reader who did not see it being made."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from ivcore.errors import joined, listed, quoted
from ui.analysis.choices import Roles, SavedNormalTarget, SavedTarget, SavedUptakeTarget
from ui.analysis.naming import Naming, in_sentence
from ui.analysis.workspace import Workspace
from ui.wording.units import SHARE
from ui.wording.words import Words, auto_cut, money

_ENDS = {"min": "at least", "max": "at most"}


def _values(names: Naming, column: str, values: Iterable[Any]) -> str:
    """A list of a column's values: by name if the study has them, or else as in the file."""
    levels = names.levels(column)
    return joined([levels[v].short if v in levels else quoted(v) for v in values], 60)


def _filter(names: Naming, roles: Roles) -> str:
    def passes(column: str, wanted: Any) -> str:
        if isinstance(wanted, dict):
            return " and ".join(f"{_ENDS[end]} {value:.10g}" for end, value in wanted.items())
        values = _values(names, column, wanted)
        return f"one of {values}" if len(wanted) > 1 else values

    return "; ".join(f"{names.title(c)} is {passes(c, wanted)}" for c, wanted in roles.keep.items())


def _known_h(names: Naming, roles: Roles) -> str | None:
    if isinstance(known := roles.known_h, list):
        study = names.study
        assert study.h is not None
        return "; ".join(
            f"{stratum}: "
            + ", ".join(
                f"{SHARE.level(p)} “{a.brief}”" for a, p in zip(names.arms, row, strict=True)
            )
            for stratum, row in zip(names.strata, study.stratum_means(study.h), strict=True)
        )
    return SHARE.level(known) if isinstance(known, float) else known and f"the column “{known}”"


def _columns(names: Naming, columns: Iterable[str]) -> str:
    return joined([names.column(column) for column in columns], 60)


def _codes(names: Naming) -> str:
    """Each column's code in the file, beside its name."""
    return "; ".join(f"{c}: {names.title(c)}" for c in names.columns if names.title(c) != c)


def facts(workspace: Workspace) -> list[tuple[str, str]]:
    """The data, the roles and the exclusions, each with a short name."""
    source, study, roles = workspace.source, workspace.study, workspace.analysis.roles
    words, names = Words.of(workspace), workspace.names
    reading = workspace.analysis.data.reading.model_dump(exclude_defaults=True)
    codes = (
        f"{listed(values, 60)} in {names.column(c)}" for c, values in roles.missing_codes.items()
    )
    entries = {
        "Data": source.title + (f". {source.sample.credit}" if source.sample else ""),
        "Read with": ", ".join(f"{option} = {value!r}" for option, value in reading.items()),
        **{
            f"Preparation {number}": " ".join([record["text"], *record["notes"]])
            for number, record in enumerate(source.records, 1)
        },
        "Rows kept": _filter(names, roles),
        "Taken as missing": "; ".join(codes),
        "Rows": " ".join(
            [
                f"{study.rows:,} used of {len(source.table):,}.",
                *map(words.tell, study.selection.losses()),
            ]
        ),
        **dict(words.glossary()),
        "Further outcomes": _columns(names, [c for c in roles.further if c not in roles.placebos]),
        "Placebos": _columns(names, roles.placebos),
        "Arms": auto_cut(names),
        "Covariates": _columns(names, study.covariates),
        "Read as labels": _columns(names, study.categorical),
        "Read as amounts": _columns(names, study.continuous),
        "Design": "A lottery" if study.lottery else "",
        "Blocks": study.blocking
        and f"{_columns(names, study.blocking.columns)} ({len(study.blocking):,})",
        "Counts": study.counts and f"{names.column(study.counts)} ({study.n:,} {names.people})",
        "Known chance (h)": _known_h(names, roles),
        "Weights": study.weights and names.column(study.weights),
        "Clusters": study.cluster and f"{names.column(study.cluster)} ({study.clusters:,})",
        "Notes": " ".join([*source.notes, *map(words.tell, workspace.fit.notes)]),
        "Columns in the file": _codes(names),
    }
    return [(name, text) for name, text in entries.items() if text]


def budget_terms(words: Words) -> pd.DataFrame:
    """By stratum: any prices, and any floors and caps."""
    analysis = words.workspace.analysis
    budget, terms = analysis.budget, {}
    assert budget is not None
    for z, title in enumerate(words.offer_costs):
        if budget.has_prices and z != analysis.reference:
            terms[title] = [money(row[z], budget.currency) for row in budget.offer_cost]
    if budget.has_prices and any(budget.treatment_cost):
        terms["Cost of an added treatment"] = [
            money(cost, budget.currency) for cost in budget.treatment_cost
        ]
    if any(budget.floor) or min(budget.cap) < 1:
        ends = zip(budget.floor, budget.cap, strict=True)
        terms["Floor and cap"] = [
            f"{SHARE.level(low)} to {SHARE.level(high)}" for low, high in ends
        ]
    table = pd.DataFrame(terms, words.strata_index)
    alike = len(table.drop_duplicates()) == 1
    return table[:1].set_axis(pd.Index(["all"], name="Stratum")) if alike else table


def target(words: Words, target: SavedTarget) -> str:
    """What a projection asked for, as a clause."""
    study, names = words.workspace.study, words.names
    treatment = in_sentence(names.title(study.treatment))
    shown = list(enumerate(names.levels(study.treatment).values()))[study.a.kind == "binary" :]
    if isinstance(target, SavedUptakeTarget) and len(shown) == 1 and shown[0][1].is_yes:
        treatment = f"the {words.quantity(study.a)} at"
        each = [SHARE.level(row[1]) for row in target.shares]
    elif isinstance(target, SavedUptakeTarget):
        each = [
            ", ".join(f"{SHARE.level(row[j])} at {a.short}" for j, a in shown)
            for row in target.shares
        ]
    elif isinstance(target, SavedNormalTarget):
        pairs = zip(target.mean, target.sd, strict=True)
        each = [f"normal with mean {mean:g} and standard deviation {sd:g}" for mean, sd in pairs]
    else:
        each = [f"as today, moved by {by:+g}" for by in target.by]
    if len(set(each)) == 1:
        return f"{treatment} {each[0]}"
    return f"{treatment} " + "; ".join(map(" ".join, zip(each, names.places, strict=True)))

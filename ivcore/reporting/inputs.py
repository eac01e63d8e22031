"""What an analysis was given, for a reader who did not see it being made."""

from typing import Any

import pandas as pd

from ivcore.analysis.choices import Roles, SavedNormalTarget, SavedTarget, SavedUptakeTarget
from ivcore.analysis.workspace import Workspace
from ivcore.errors import joined, listed
from ivcore.reporting.tables import strata_index
from ivcore.reporting.units import SHARE
from ivcore.reporting.words import Words, money

_ENDS = {"min": "at least", "max": "at most"}


def _filter(roles: Roles) -> str:
    def passes(wanted: Any) -> str:
        if isinstance(wanted, dict):
            return " and ".join(f"{_ENDS[end]} {value:.10g}" for end, value in wanted.items())
        return "one of " * (len(wanted) > 1) + listed(wanted, 60)

    return "; ".join(f"{name} is {passes(wanted)}" for name, wanted in roles.keep.items())


def _known_h(roles: Roles) -> str | None:
    if isinstance(known := roles.known_h, list):
        return "; ".join(
            f"{listed(row.stratum)}: "
            + ", ".join(f"{SHARE.level(p)} {arm}" for arm, p in row.chances)
            for row in known
        )
    return SHARE.level(known) if isinstance(known, float) else known and f"the column {known}"


def facts(workspace: Workspace) -> list[tuple[str, str]]:
    """The data, the roles and the exclusions, each with a short name."""
    source, study, roles = workspace.source, workspace.study, workspace.analysis.roles
    reading = workspace.analysis.data.reading.model_dump(exclude_defaults=True)
    codes = (f"{listed(values, 60)} in {name}" for name, values in roles.missing_codes.items())
    entries = {
        "Data": source.title + (f". {source.sample.credit}" if source.sample else ""),
        "Read with": ", ".join(f"{option} = {value!r}" for option, value in reading.items()),
        **{
            f"Preparation {number}": " ".join([record["text"], *record["notes"]])
            for number, record in enumerate(source.records, 1)
        },
        "Rows kept": _filter(roles),
        "Taken as missing": "; ".join(codes),
        "Rows": " ".join(
            [f"{study.rows:,} used of {len(source.table):,}.", *study.selection.losses()]
        ),
        **dict(Words.of(workspace).glossary()),
        "Covariates": joined(study.covariates, 60),
        "Read as labels": joined(study.categorical, 60),
        "Read as amounts": joined(study.continuous, 60),
        "Design": "A lottery" * study.lottery,
        "Blocks": study.blocking
        and f"{joined([*study.blocking.columns])} ({len(study.blocking):,})",
        "Counts": study.counts and f"{study.counts} ({study.n:,} people)",
        "Known chance (h)": _known_h(roles),
        "Weights": study.weights,
        "Clusters": study.cluster and f"{study.cluster} ({study.clusters:,})",
        "Notes": " ".join([*source.notes, *workspace.fit.notes]),
    }
    return [(name, text) for name, text in entries.items() if text]


def budget_terms(words: Words) -> pd.DataFrame:
    """By stratum: the prices, if the budget is money, and any floors and caps."""
    analysis, levels = words.workspace.analysis, words.workspace.study.z.levels
    budget, terms = analysis.budget, {}
    assert budget is not None
    for z, level in enumerate(levels):
        if budget.money and z != analysis.reference:
            title = "Cost of an encouragement" if len(levels) == 2 else f"Cost of arm {level}"
            terms[title] = [money(row[z]) for row in budget.offer_cost]
    if budget.money and any(budget.treatment_cost):
        terms["Cost of an added treatment"] = [money(cost) for cost in budget.treatment_cost]
    if any(budget.floor) or min(budget.cap) < 1:
        ends = zip(budget.floor, budget.cap, strict=True)
        terms["Floor and cap"] = [
            f"{SHARE.level(low)} to {SHARE.level(high)}" for low, high in ends
        ]
    return pd.DataFrame(terms, strata_index(words))


def target(words: Words, target: SavedTarget) -> str:
    """What a projection asked for, as a clause."""
    study = words.workspace.study
    if isinstance(target, SavedUptakeTarget):
        shown = list(enumerate(study.a.levels))[study.a.kind == "binary" :]
        each = [
            ", ".join(f"{SHARE.level(row[j])} at {a}" for j, a in shown) for row in target.shares
        ]
    elif isinstance(target, SavedNormalTarget):
        pairs = zip(target.mean, target.sd, strict=True)
        each = [f"normal with mean {mean:g} and standard deviation {sd:g}" for mean, sd in pairs]
    else:
        each = [f"as today, moved by {by:+g}" for by in target.by]
    if len(set(each)) == 1:
        return f"{study.treatment} {each[0]}"
    where = zip(each, study.groups.labels, strict=True)
    return f"{study.treatment} " + "; ".join(f"{text} where {label}" for text, label in where)

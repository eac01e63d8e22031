"""The less usual choices about a study: its weights, its missing values and its row filter."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from ivcore.errors import InputError, listed, quoted
from ivcore.preparing.categories import Merge
from ivcore.study import column_checks, columns
from ivcore.study.study import Study
from ui import widgets
from ui.analysis.choices import KnownChances, Scope
from ui.analysis.naming import apart
from ui.data.draft import Draft
from ui.data.fields import MOST_LISTED, column_choices, field, level_choices, set_entry
from ui.data.names import of_draft
from ui.escaping import markdown
from ui.visitor import current

_KNOWN = {"no": "Estimate it", "number": "One number", "strata": "By stratum", "column": "A column"}


def _mark_as_missing(draft: Draft, name: str, codes: list[Any], marked: bool) -> None:
    set_entry(draft, "missing_codes", name, codes if marked else [])


def suspect_codes(draft: Draft) -> None:
    """Offer to mark what looks like "no answer": a customary code, or a word among numbers."""
    study = draft.study()
    behind = [name for step in draft.steps for name in step.sources]
    for name in dict.fromkeys(draft.roles.columns() + behind):
        marked, column = draft.roles.missing_codes.get(name, []), draft.column(name).dropna()
        if isinstance(study, Study) and name in study.selection.columns:
            suspects = column_checks.suspect_codes(study, name)
        else:
            suspects = columns.likely_missing_codes(column)
        merged = any(isinstance(step, Merge) and step.name == name for step in draft.steps)
        if (
            not merged
            and columns.is_text(column)
            and len(words := columns.stray_text(column)) <= min(5, column.nunique() / 2)
        ):
            suspects += words
        if name not in [draft.roles.cluster, draft.roles.counts, *draft.roles.blocks] and (
            codes := marked or list(dict.fromkeys(suspects))
        ):
            st.checkbox(
                markdown(f"Treat {listed(codes)} in {quoted(name)} as missing"),
                **widgets.bound(
                    draft.key(f"codes {name}"),
                    bool(marked),
                    partial(_mark_as_missing, draft, name, codes),
                ),
            )


def _with_arms(draft: Draft) -> Study:
    if not (draft.roles.instrument and draft.roles.treatment):
        raise InputError("Choose the encouragement and the treatment first.")
    study = Study(draft.table, **draft.roles.but(known_h=None).arguments())
    if not study.z.levels:
        raise InputError("A known chance needs an instrument with arms.")
    return study


def _design_chances(draft: Draft) -> list[KnownChances]:
    """The observed shares, as a start to edit."""
    study = _with_arms(draft)
    counts = study.cell_sums(study.w)
    shares = (counts / counts.sum(axis=1, keepdims=True)).tolist()
    return [
        KnownChances(stratum=stratum, chances=list(zip(study.z.levels, row, strict=True)))
        for stratum, row in zip(Scope.of(study).strata, shares, strict=True)
    ]


def _chances_by_stratum(draft: Draft, known: list[KnownChances]) -> None:
    first, *arms = (level for level, _ in known[0].chances)
    strata = [", ".join(map(str, row.stratum)) for row in known]
    if isinstance(study := draft.study(), Study):
        naming = of_draft(current(), draft, study)
        keys = (row.stratum[0] if len(row.stratum) == 1 else tuple(row.stratum) for row in known)
        strata = list(apart({key: naming.stratum(key) for key in keys}).values())
    index = pd.Index(strata, name="Stratum")
    rows = [[chance for _, chance in row.chances[1:]] for row in known]

    def save(frame: pd.DataFrame) -> None:
        if (frame.sum(axis=1) > 1 + 1e-9).any():
            raise InputError("A stratum's chances add up to more than one. Lower one of them.")
        tables = [
            [(first, max(1 - sum(row), 0)), *zip(arms, row, strict=True)]
            for row in frame.to_numpy().tolist()
        ]
        draft.change(
            known_h=[row.but(chances=table) for row, table in zip(known, tables, strict=True)]
        )

    frame = pd.DataFrame(
        rows, index, [f"Chance of {draft.roles.instrument[0]} = {arm}" for arm in arms]
    )
    widgets.number_grid(draft.key("known chances"), frame, save, min_value=0, max_value=1)
    widgets.remark(
        "These start at the observed shares: type the design's. Whoever is left gets "
        f"{quoted(first)}."
    )


def _known_h(draft: Draft) -> None:
    known = draft.roles.known_h
    way = {type(None): "no", float: "number", list: "strata", str: "column"}[type(known)]

    def choose(new: str) -> None:
        if new in ("no", "column"):
            draft.change(known_h=draft.table.columns[-1] if new == "column" else None)
        elif new == "strata":
            draft.change(known_h=_design_chances(draft))
        else:
            study = _with_arms(draft)
            draft.change(known_h=round(float(study.w @ (study.z.values == 1)) / study.size, 2))

    st.radio(
        "Is the chance of encouragement (h) known by design?",
        **widgets.named(_KNOWN),
        horizontal=True,
        **widgets.bound(draft.key("known way"), way, choose),
    )
    binding = widgets.bound(draft.key(f"known {way}"), known, lambda new: draft.change(known_h=new))
    if way == "number":
        st.number_input(
            "The chance, from 0 to 1", 0.0, 1.0, step=0.05, format="%g", width=240, **binding
        )
        st.caption("It starts at the observed share: type the design's.")
    elif way == "column":
        st.selectbox("The column that holds it", **column_choices(draft), width=360, **binding)
    elif isinstance(known, list):
        _chances_by_stratum(draft, known)


def _other_column(draft: Draft, label: str) -> str | None:
    name: str | None = st.selectbox(
        label,
        **column_choices(draft),
        index=None,
        placeholder="Choose a column",
        key=draft.key(label),
    )
    return name


def _more_codes(draft: Draft) -> None:
    if (name := _other_column(draft, "Mark values as missing in")) is not None:
        marked = [str(code) for code in draft.roles.missing_codes.get(name, [])]
        levels = [str(level) for level in columns.coded(draft.raw(name))[1]]
        levels = levels if len(levels) <= MOST_LISTED else levels[:20] + levels[-20:]
        binding = widgets.bound(
            draft.key(f"marked {name}"), marked, partial(set_entry, draft, "missing_codes", name)
        )
        st.multiselect(
            "Values that mean missing",
            list(dict.fromkeys(levels + marked)),
            accept_new_options=True,
            select_all=False,
            **binding,
        )


def _filter(draft: Draft, name: str) -> None:
    column, wanted = draft.raw(name), draft.roles.keep.get(name)
    save = partial(set_entry, draft, "keep", name)
    amount = not columns.is_text(column) and column.dtype.kind != "M" and column.nunique() > 30
    if isinstance(wanted, dict) or (amount and wanted is None):
        ends: dict[Any, float] = wanted or {}

        def save_end(end: str, value: float | None) -> None:
            save({key: limit for key, limit in (ends | {end: value}).items() if limit is not None})

        with st.container(horizontal=True):
            for end, words in (("min", "at least"), ("max", "at most")):
                binding = widgets.bound(
                    draft.key(f"{end} {name}"), ends.get(end), partial(save_end, end)
                )
                st.number_input(
                    markdown(f"Keep rows where {name} is {words}"),
                    value=None,
                    format="%g",
                    **binding,
                )
    else:
        levels = dict.fromkeys([*columns.coded(column)[1][:MOST_LISTED], *(wanted or [])])
        binding = widgets.bound(draft.key(f"keep {name}"), wanted or [], save)
        st.multiselect(
            markdown(f"Keep rows where {name} is"),
            **level_choices(draft, name, list(levels)),
            placeholder="Any value",
            **binding,
        )


def further_options(draft: Draft) -> None:
    roles = draft.roles
    with st.expander("Weights, counts, a known chance, missing values and a row filter"):
        left, right = st.columns(2, gap="medium")
        with left:
            st.selectbox(
                "Survey weights",
                **column_choices(draft),
                index=None,
                placeholder="None",
                **field(draft, "weights"),
            )
            st.caption("How much of the population each sampled person stands for.")
            baseline = roles.covariates + roles.strata + roles.categorical
            st.multiselect(
                "Covariates whose numbers are only labels",
                **column_choices(draft, (n for n in baseline if n not in roles.continuous)),
                placeholder="None",
                help="Such as a district's code. Text is always read as labels.",
                **field(draft, "categorical"),
            )
            _more_codes(draft)
        with right:
            st.selectbox(
                "Counts of people",
                **column_choices(draft),
                index=None,
                placeholder="None",
                **field(draft, "counts"),
            )
            st.caption("For a table of totals: how many identical people each row is.")
            ways = {"impute": "Keep it, with an indicator", "drop": "Drop it"}
            st.selectbox(
                "A row that lacks a covariate",
                **widgets.named(ways),
                **field(draft, "missing_covariates"),
            )
            added = _other_column(draft, "Filter rows by")
            for name in dict.fromkeys([*roles.keep, *([added] if added else [])]):
                _filter(draft, name)
        _known_h(draft)

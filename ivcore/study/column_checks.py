"""Checks of a study's columns one by one: for slips, codes for "no answer", and labels."""

from typing import Any

import pandas as pd

from ivcore.errors import listed, quoted
from ivcore.notices import PREPARE_COLUMNS, Column, Notice, Phrase, argument, first_few
from ivcore.study.arranged_rows import ArrangedRows
from ivcore.study.coded_rows import CodedRows
from ivcore.study.columns import NO_ANSWER, coded, is_text, likely_missing_codes, plain
from ivcore.study.counts import weights_look_like_counts
from ivcore.study.labels import declared_labels, looks_like_codes


def column_warnings(study: CodedRows, label_like: list[Any]) -> list[Notice]:
    """What is doubtful in each column. `label_like` are the study's `possible_codes`."""
    warnings, imputed = [], []
    main = {*study.instruments, study.treatment, study.outcome}
    for name, column in study.selection.columns.items():
        if name in (study.cluster, study.counts, *study.blocks):
            continue
        if codes := suspect_codes(study, name):
            warnings.append(
                Notice(
                    "possible_missing_code",
                    f"Column {quoted(name)} holds {listed(codes)}, unlike its other values. If "
                    'that stands for "no answer", mark it as missing; it is now taken at face '
                    "value.",
                )
            )
        elif name in main and name not in study.positive:
            warnings += _stray_third_value(column)
        if is_text(column):
            warnings += _differing_in_case(column)
        if name in study.covariates and column.isna().any():
            imputed.append(Phrase(Column(name), f" in {column.isna().sum():,}"))
    warnings += [_labels_as_amount(study.selection.columns[name]) for name in label_like]
    if weights_look_like_counts(study):
        warnings.append(
            Notice(
                "weights_like_counts",
                "Does ",
                Column(study.weights),
                " count identical people? It is used as survey weights, so the intervals are "
                f"those of {study.n:,} people. If it does, name it as the counts",
                argument("counts"),
                ".",
            )
        )
    if imputed:
        warnings.append(
            Notice(
                "imputed_covariates",
                "Rows with a missing covariate were kept (",
                first_few(imputed, 20),
                "): the value is filled in, and an indicator marks it. That is safe if the "
                "instrument was assigned without regard to the missing value.",
            )
        )
    return warnings


def suspect_codes(study: CodedRows, name: Any) -> list[Any]:
    """The values of a column that probably mean "no answer", by their look or by their label."""
    column = study.selection.columns[name]
    labelled = [
        plain(code)
        for code, label in study.value_labels.get(name, {}).items()
        if NO_ANSWER.fullmatch(str(label)) and (column == code).any()
    ]
    return list(dict.fromkeys([*likely_missing_codes(column), *labelled]))


def _stray_third_value(column: pd.Series) -> list[Notice]:
    """A warning if a few rows keep a column from being two-valued, as a slip of the hand would."""
    counts = column.value_counts()
    strays = counts[counts > 0].iloc[2:]
    if strays.empty or strays.sum() > min(3, counts.iloc[1] / 10):
        return []
    return [
        Notice(
            "stray_third_value",
            f"Column {quoted(column.name)} has two values but for {listed(strays.index)}, in "
            f"{strays.sum()} of its rows, so it is not taken as binary. If that is a slip, mark it "
            "as missing, or merge it with another",
            PREPARE_COLUMNS,
            ".",
        )
    ]


def _differing_in_case(column: pd.Series) -> list[Notice]:
    levels = pd.Series(coded(column)[1])
    alike = levels[levels.str.lower().duplicated(keep=False)]
    if alike.empty:
        return []
    return [
        Notice(
            "values_differ_in_case",
            f"Column {quoted(column.name)} holds {listed(alike)}, which differ only in case and "
            "are taken as different values. If they are one, merge them",
            PREPARE_COLUMNS,
            ".",
        )
    ]


def _labels_as_amount(column: pd.Series) -> Notice:
    return Notice(
        "labels_as_amount",
        f"Column {quoted(column.name)} is used as an amount, but its {column.nunique():,} whole "
        "numbers look like labels, such as a site's or a judge's. If they are, the results may be "
        "wrong: name it as blocks",
        argument("blocks"),
        " or as labels",
        argument("categorical"),
        ". If not, say that it is an amount",
        argument("continuous"),
        ".",
    )


def possible_codes(study: ArrangedRows, table: pd.DataFrame) -> list[Any]:
    """The columns that are used as amounts, though nobody said so and they look like labels."""
    as_amounts = {term.source for term in study.design.terms if term.kind == "amount"}
    baseline = study.covariates + study.strata
    names = [name for name in baseline if name in as_amounts and name not in study.breaks]
    instrument_kind_given, treatment_kind_given = study.kinds_given
    if not study.z.levels and not instrument_kind_given:
        names += study.instruments
    if not study.a.levels and not treatment_kind_given:
        names.append(study.treatment)
    return [
        name
        for name in dict.fromkeys(names)
        if name not in study.continuous
        and looks_like_codes(study.selection.columns[name], table.dtypes[name].kind in "OSUT")
    ]


def possible_amounts(study: CodedRows) -> list[Notice]:
    """A note for numbers, such as a count from 0 to 4, that were taken as categories unasked."""
    notes = []
    roles = zip(("instrument", "treatment"), (study.z, study.a), study.kinds_given, strict=True)
    for role, variable, kind_given in roles:
        asked = kind_given or variable.name in study.label_columns
        has_text = any(isinstance(level, str) for level in variable.levels)
        if variable.kind == "discrete" and not asked and not has_text:
            notes.append(
                Notice(
                    "numbers_as_categories",
                    "The numbers in ",
                    Column(variable.name),
                    " are taken as categories. They can be taken as an amount instead",
                    argument(f"{role}_kind"),
                    ".",
                )
            )
    return notes


def averaged_categories(study: CodedRows) -> list[Notice]:
    """A warning if the outcome is stored as categories, since it has to be averaged."""
    if study.y is None or study.y.levels or study.outcome not in study.label_columns:
        return []
    return [
        Notice(
            "averaged_categories",
            "The outcome ",
            Column(study.outcome),
            " is stored as categories, and their numbers are averaged. That is right only if they "
            "are amounts",
            argument("continuous"),
            ".",
        )
    ]


def overruled(study: CodedRows, table: pd.DataFrame) -> list[Notice]:
    """A note for each column that the table stores as categories and the user calls an amount."""
    return [
        Notice(
            "categories_as_amount",
            f"Column {quoted(name)} is stored as categories, but is used as an amount.",
        )
        for name in declared_labels(table, study.continuous)
    ]

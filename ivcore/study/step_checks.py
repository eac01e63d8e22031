"""Checks of the preparation steps that made a study's columns."""

from typing import Any

import pandas as pd

from ivcore.errors import InputError, listed, quoted
from ivcore.notices import Column, ForPython, Notice, Phrase, argument, column_names
from ivcore.study.coded_rows import CodedRows
from ivcore.study.columns import likely_missing_codes, matches
from ivcore.study.prepared import Record, feeding
from ivcore.study.rows import take_columns


def step_warnings(study: CodedRows, table: pd.DataFrame) -> list[Notice]:
    """Warnings about the columns behind the study's, which its other checks do not see."""
    warnings = []
    for record in feeding(study.provenance.steps, study.selection.columns):
        step = record["step"]
        if step["kind"] != "join":
            warnings += _about_sources(study, table, record)
        if step.get("searched") and step["name"] in study.strata:
            warnings.append(
                Notice(
                    "searched_strata",
                    "These strata were picked by looking at the outcomes, so they seem to differ "
                    "more than they do, and a rule over them seems better than it is. Quote the "
                    "gain that the search for groups reports",
                    argument("find_rule", "find_rule"),
                    ".",
                )
            )
        if step["kind"] == "leave_one_out" and step["name"] in study.instruments:
            warnings += _about_leniency(study, step)
    return warnings


def _about_sources(study: CodedRows, table: pd.DataFrame, record: Record) -> list[Notice]:
    """Warnings of codes for "no answer" that a step took at face value."""
    step, codes, made = record["step"], record["missing_codes"], column_names(record["made"], 3)
    sources = [name for name in codes if name in table.columns]
    # A step that names a value has dealt with it.
    named = str(step.get("groups", "")) + str(step.get("positive", ""))
    warnings = []
    for name, column in take_columns(table, sources, codes).items():
        if matches(column, list(study.missing_codes.get(name, ()))).any():
            raise InputError(
                Phrase(
                    made,
                    f" was made while {listed(study.missing_codes[name])} in ",
                    Column(name),
                    " counted as a value. ",
                    ForPython("Give `missing_codes` to `prepare` too.", "Make it again."),
                )
            )
        suspects = [code for code in likely_missing_codes(column) if repr(code) not in named]
        if suspects and name not in (step.get("by"), *step.get("within", ())):
            warnings.append(
                Notice(
                    "missing_code_in_step",
                    f"Column {quoted(name)} holds {listed(suspects)}, unlike its other values. If "
                    'that stands for "no answer", mark it as missing; ',
                    made,
                    " now takes it at face value.",
                )
            )
    return warnings


def _about_leniency(study: CodedRows, step: dict[str, Any]) -> list[Notice]:
    """Warnings that the judges' leniency was made for another treatment, or other blocks."""
    warnings, within = [], step.get("within", [])
    if step["column"] != study.treatment:
        warnings.append(
            Notice(
                "leniency_in_other_column",
                Column(step["name"]),
                " is the judges' leniency in ",
                Column(step["column"]),
                ", but the treatment is ",
                Column(study.treatment),
                ". If that is not meant, make it again",
                argument("prepare"),
                ".",
            )
        )
    if set(within) != set(study.blocks):
        warnings.append(
            Notice(
                "leniency_in_other_blocks",
                Column(step["name"]),
                " compares judges within ",
                column_names(within) or "no blocks",
                ", but the study has ",
                column_names(study.blocks) or "none",
                ", which biases the results. Give both the same blocks",
                argument("within"),
                ".",
            )
        )
    return warnings

"""The paper's application, from the user's own copies of the Oregon lottery's public files."""

from collections.abc import Sequence

import pandas as pd

from ivcore.errors import InputError, listed, quoted
from ivcore.notices import Notice
from ivcore.reading.archives import PathOrFile
from ivcore.reading.table import read_table
from ivcore.samples.catalogue import OREGON_RULES
from ivcore.samples.codebook import labels, named

STRATUM = "dep_dx_0m"
_KEY = "person_id"
_COVARIATES = (STRATUM, "zip_msa_list", "birthyear_list", "female_list")
_ROLES = {"instrument": "treatment", "treatment": "approved_app", "outcome": "doc_any_12m"}
_HOMES = {
    "treatment": "descriptive",
    "approved_app": "descriptive",
    "doc_any_12m": "12-month survey",
}
_EXTRAS = ("household_id", "numhh_list", "weight_12m")
CODEBOOK = {
    "treatment": named("Medicaid lottery", "Not selected", "Selected in the lottery"),
    "approved_app": named("Approval for Medicaid", "No", "Yes"),
    "doc_any_12m": named("Any primary care visit", "No", "Yes"),
    STRATUM: named("Depression at baseline", "Not diagnosed", "Diagnosed as depressed"),
    "zip_msa_list": named("Lives in a metropolitan area"),
    "birthyear_list": named("Year of birth"),
    "female_list": named("Female"),
    "household_id": named("Household"),
    "numhh_list": named("Household members on the list"),
    "weight_12m": named("12-month survey weight"),
}


def _columns_of(source: PathOrFile, place: int) -> pd.DataFrame:
    table = read_table(source, labels=False)
    if _KEY not in table:
        raise InputError(
            f"File {place} has no column {quoted(_KEY)}, so it cannot be joined to the others. "
            "Use the public files as they were downloaded."
        )
    if table[_KEY].isna().any() or table[_KEY].duplicated().any():
        raise InputError(
            f"In file {place}, {quoted(_KEY)} is missing or repeated, but each row must be one "
            "person. Use the public files as they were downloaded."
        )
    return table.set_index(_KEY).filter([*_ROLES.values(), *_COVARIATES, *_EXTRAS])


def join_oregon(sources: Sequence[PathOrFile]) -> pd.DataFrame:
    """Join the public files, given in any order. A column is taken from the first that has it."""
    parts = [_columns_of(source, place) for place, source in enumerate(sources, 1)]
    for column, home in _HOMES.items():
        if not any(column in part for part in parts):
            raise InputError(f"No file has the column {quoted(column)}. Add the {home} file.")
    table = next(part for part in parts if "approved_app" in part).copy()
    for place, part in enumerate(parts, 1):
        if not part.index.isin(table.index).any():
            raise InputError(f"File {place} shares no {quoted(_KEY)} with the descriptive file.")
        table = table.join(part.drop(columns=table.columns, errors="ignore"))
    notes = []
    if blank := int(table["approved_app"].isna().sum()):
        worded = not pd.api.types.is_numeric_dtype(table["approved_app"])
        table["approved_app"] = table["approved_app"].fillna("no" if worded else 0)
        notes.append(
            Notice(
                "oregon_blank_approvals",
                f"'approved_app' is empty for {blank:,} people, as it is for all who did not "
                "apply. They count as not approved.",
            )
        )
    if absent := [name for name in _COVARIATES if name not in table]:
        text = f"Of the paper's covariates, these were not found: {listed(absent)}."
        notes.append(Notice("oregon_absent_covariates", text))
    if STRATUM in absent:
        notes.append(
            Notice(
                "oregon_absent_stratum",
                f"The paper's strata and its two policies need {quoted(STRATUM)}, which is in the "
                "initial (0-month) survey file. Add that file to use them.",
            )
        )
    notes.append(
        Notice(
            "oregon_households",
            "The lottery drew people but offered coverage to their households, so larger "
            "households won more often. The paper's roles leave that out; to allow for it, add "
            "'numhh_list' as a covariate and 'household_id' as the cluster.",
        )
    )
    covariates = [name for name in _COVARIATES if name in table]
    strata = [STRATUM] if STRATUM in covariates else []
    table = table.reset_index()
    table.attrs = {
        "roles": _ROLES | {"covariates": covariates, "strata": strata},
        "rules": {name: dict(shares) for name, shares in OREGON_RULES.items()},
        "notes": notes,
        "variable_labels": {
            name: label for name, label in labels(CODEBOOK).items() if name in table
        },
    }
    return table


def read_oregon(
    descriptive: PathOrFile, survey: PathOrFile, baseline: PathOrFile | None = None
) -> pd.DataFrame:
    """Join the Oregon Health Insurance Experiment's public files on `person_id`.

    Args:
        descriptive: the descriptive file.
        survey: the 12-month survey file.
        baseline: the initial survey file, which holds the paper's stratum, `dep_dx_0m`.

    Returns:
        The table. `attrs["roles"]` holds the paper's arguments for `Study`, `attrs["rules"]` its
        two policies for `ByStratum`, and `attrs["notes"]` what was filled in or not found.
    """
    return join_oregon([file for file in (descriptive, survey, baseline) if file is not None])

"""Bringing an analysis from an older version of the saved format up to the present one."""

import pandas as pd

from ivcore.analysis.choices import Roles
from ivcore.analysis.saved import Analysis
from ivcore.limits import MOST_CATEGORIES
from ivcore.study.columns import is_text
from ivcore.study.labels import declared_labels
from ivcore.study.rows import take_columns


def migrated(analysis: Analysis, table: pd.DataFrame) -> Analysis:
    """The fields that version 2 adds have defaults that mean what version 1 did, but for one."""
    if analysis.format_version == 1:
        return analysis.but(format_version=2, roles=_with_amounts(analysis, table))
    return analysis


def _with_amounts(analysis: Analysis, table: pd.DataFrame) -> Roles:
    """The roles, with what version 1 did to a category whose levels are numbers now said outright.

    It took one for an amount. That stays so where the saved rules rest on it, or where a covariate
    has too many levels to be a category.
    """
    roles, scope = analysis.roles, analysis.scope
    present = [name for name in roles.columns() if name in table.columns]
    columns = take_columns(table, declared_labels(table, present), roles.missing_codes)
    numbered = {
        name: column.nunique()
        for name, column in columns.items()
        if not is_text(column) and name not in roles.categorical
    }
    keys = dict(zip(scope.stratum_columns, next(iter(scope.strata), []), strict=False))
    amounts = [name for name, key in keys.items() if isinstance(key, str)]
    amounts += roles.instrument * (not scope.arms) + [scope.treatment] * (
        not scope.treatment_levels
    )
    amounts = [name for name in amounts if name in numbered and name not in roles.breaks]
    most = min(MOST_CATEGORIES, max(12, len(table) / 2))
    others = [name for name in roles.covariates if name not in [*roles.strata, roles.cluster]]
    many = [name for name in others if numbered.get(name, 0) > most]
    return roles.but(continuous=amounts + many)

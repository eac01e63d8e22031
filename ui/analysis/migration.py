"""Bringing an analysis from an older version of the saved format up to the present one."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from itertools import product
from typing import Any

import pandas as pd

from ivcore.errors import InputError
from ivcore.limits import MOST_CATEGORIES
from ivcore.study.columns import infer_kind, is_text
from ivcore.study.heaps import heaping, why_cut
from ivcore.study.labels import declared_labels
from ivcore.study.rows import take_columns
from ivcore.study.strata import wants_cutting
from ivcore.study.study import Study
from ivcore.version import __version__
from ui.analysis.choices import KnownChances, Roles, Scope
from ui.analysis.cutting import study_of
from ui.analysis.old_values import OldValues, ends, is_range
from ui.analysis.rules import SavedRule, ordinary
from ui.analysis.saved import Analysis
from ui.analysis.source import Source
from ui.analysis.workspace import Workspace

Columns = Callable[[str], OldValues]


def migrated(analysis: Analysis, source: Source) -> tuple[Analysis, Source]:
    """The analysis in the terms of version 2 or later, and its data, read anew if need be."""
    if analysis.format_version == 1:
        analysis, source = _from_version_1(analysis, source)
    return _with_cut_stated(analysis, source.table), source


def with_searches_stated(workspace: Workspace) -> Analysis:
    """From version 2 to 3, in which a rule says which search chose it.

    That takes a fit: a rule is known by being what the budget, or a listed projection, gives.
    """
    analysis, chosen = workspace.analysis, []
    for request in analysis.corrected:
        with suppress(InputError):
            chosen.append(workspace.saved_projection(request))
    kinds = {analysis.rule.kind, *(kept.rule.kind for kept in analysis.kept)}
    if analysis.budget and kinds & {"by_stratum", "by_groups"}:
        with suppress(InputError):
            chosen.append(workspace.saved_best())

    def stated(rule: SavedRule) -> SavedRule:
        return next((each for each in chosen if ordinary(each) == rule), rule)

    kept = [k.but(rule=stated(k.rule)) if k.scope == analysis.scope else k for k in analysis.kept]
    return analysis.but(
        format_version=3, saved_by=__version__, rule=stated(analysis.rule), kept=kept, corrected=[]
    )


def _with_cut_stated(analysis: Analysis, table: pd.DataFrame) -> Analysis:
    """State whether an amount is cut. One saved whole stays so, unless heaped and in no rule."""
    roles = analysis.roles
    if analysis.scope.arms or len(roles.instrument) != 1 or roles.instrument[0] in roles.breaks:
        return analysis
    if not why_cut(whole := Study(table, **roles.arguments())):
        return analysis
    ruled = analysis.rule.kind != "natural" or any(k.scope == analysis.scope for k in analysis.kept)
    if ruled or analysis.target or analysis.projection or not heaping(whole):
        return analysis.but(roles=roles.with_cut(None))
    roles, study = study_of(table, roles)
    return analysis.but(roles=roles, scope=Scope.of(study))


def _from_version_1(analysis: Analysis, source: Source) -> tuple[Analysis, Source]:
    source = _with_its_columns(analysis.roles, source)
    columns = cache(partial(OldValues, source.table))
    roles = _respelt(_with_amounts(analysis, source.table), analysis.scope, columns)
    by_stratum = isinstance(roles.known_h, list)
    study = Study(source.table, **(roles.but(known_h=None) if by_stratum else roles).arguments())
    scope = Scope.of(study)
    _pair_quantile_groups(analysis.scope, scope, roles, columns)
    if by_stratum:
        roles = roles.but(known_h=_known_chances(roles, scope, columns))
    saved: dict[str, Any] = analysis.model_dump()
    saved |= {"format_version": 2, "saved_by": __version__, "roles": roles}
    saved["hidden_extremes"] = list(range(len(scope.arms)))  # it compared only what was kept
    if budget := analysis.budget:  # prices other than its defaults were typed, so they are shown
        typed = any(price != 1 for row in budget.offer_cost for price in row)
        saved["budget"]["priced"] = typed or any(budget.treatment_cost)
    saved["data"]["reading"] = source.origin.reading
    orders = _orders(analysis.scope, scope, columns)
    for part in (*saved["kept"], saved):
        current = Scope(**part["scope"]) == analysis.scope
        part["scope"] = _respelt_scope(Scope(**part["scope"]), columns)
        if current and orders:
            with suppress(IndexError):  # the tables are damaged, which opening goes on to say
                part |= _rearranged(part, *orders) | {"scope": scope}
    return Analysis.model_validate(saved), source


def _with_its_columns(roles: Roles, source: Source) -> Source:
    """The data, read with the old header or encoding if only that gives the saved names."""
    named, chosen = set(roles.columns()), source.origin.reading
    if named <= set(source.table) or len(source.files) != 1:
        return source
    ways = [chosen.but(encoding=western) for western in ("cp1252", "latin-1")]
    if skipped := source.table.attrs["reading"]["skip"]:
        ways = [chosen.but(skip=skip) for skip in range(skipped)]
    for way in ways:
        with suppress(InputError):
            if named <= set((earlier := Source.of_file(source.files[0], way)).table):
                return earlier
    return source


def _respelt(roles: Roles, scope: Scope, columns: Columns) -> Roles:
    """The roles, with each value as it is read today. What was text then stays categories."""

    def each(name: str, values: list[Any]) -> list[Any]:
        return [new for old in values for new in columns(name).now(old)]

    keep: dict[str, Any] = {}
    for name, wanted in roles.keep.items():
        if isinstance(wanted, dict):
            keep[name] = {end: columns(name).number(value) for end, value in wanted.items()}
        else:  # R's NA could come as the text "nan"
            keep[name] = [v for v in each(name, wanted) if v != "nan" or v in columns(name).levels]
    positive = {name: each(name, [level]) for name, level in roles.positive.items()}
    breaks = {
        name: [columns(name).number(cut) for cut in cuts] if isinstance(cuts, list) else cuts
        for name, cuts in roles.breaks.items()
    }
    for name, key in zip(scope.stratum_columns, next(iter(scope.strata), []), strict=False):
        if isinstance(key, str) and not is_range(key) and wants_cutting(columns(name).column):
            breaks[name] = None
    kinds = {
        f"{role}_kind": "discrete"
        for role, name, levels in _sides(scope)
        if len(levels) > 2 and isinstance(levels[0], str) and not is_range(levels[0])
        if not is_text(columns(name).column) and infer_kind(columns(name).column) != "discrete"
    }
    return roles.but(
        keep=keep,
        breaks=breaks,
        positive={name: ones[0] if len(ones) == 1 else ones for name, ones in positive.items()},
        missing_codes={name: each(name, codes) for name, codes in roles.missing_codes.items()},
        **kinds,
    )


def _sides(scope: Scope) -> list[tuple[str, str, list[Any]]]:
    """The role, column and levels of the instrument and of the treatment."""
    return [
        ("instrument", "".join(scope.instrument), scope.arms),
        ("treatment", scope.treatment, scope.treatment_levels),
    ]


def _pair_quantile_groups(old: Scope, new: Scope, roles: Roles, columns: Columns) -> None:
    """Match the saved quantile groups to today's by order, as their cuts may round otherwise."""

    def ranges(scope: Scope, name: str) -> list[Any]:
        rows = (dict(zip(scope.stratum_columns, key, strict=False)) for key in scope.strata)
        levels = scope.arms if [name] == scope.instrument else [row.get(name) for row in rows]
        return sorted(filter(is_range, set(levels)), key=ends)

    for name in [*new.stratum_columns, *new.instrument]:
        then, now = ranges(old, name), ranges(new, name)
        if len(then) == len(now) and not isinstance(roles.breaks.get(name), list):
            columns(name).ranges = dict(zip(then, now, strict=True))


def _strata_now(names: list[str], key: list[Any], columns: Columns) -> list[list[Any]]:
    """The strata that a saved one stood for. With no columns, there is only the one."""
    parts = [columns(name).now(old) for name, old in zip(names, key, strict=False)]
    return [list(new) for new in product(*parts)] if names else [key]


def _former_rows(saved: list[list[Any]], today: Scope, columns: Columns) -> list[int | None]:
    """For each of today's strata, the place of the saved one that its people were in."""
    names = today.stratum_columns
    former = [
        (key, row) for row, old in enumerate(saved) for key in _strata_now(names, old, columns)
    ]
    rows = {tuple(key): row for key, row in former}

    def lay_below(key: list[Any]) -> int | None:
        """The saved stratum of people who are on a cut today, and had fallen just short of it."""
        fits = (row for old, row in former if all(map(_same_or_next_below, old, key)))
        return next(fits, None)

    return [rows[tuple(key)] if tuple(key) in rows else lay_below(key) for key in today.strata]


def _same_or_next_below(old: Any, new: Any) -> bool:
    return bool(old == new or (is_range(old) and is_range(new) and ends(old)[1] == ends(new)[0]))


def _known_chances(roles: Roles, scope: Scope, columns: Columns) -> list[KnownChances]:
    saved = roles.known_h
    assert isinstance(saved, list)
    arms, rows = (
        columns(roles.instrument[0]),
        _former_rows([k.stratum for k in saved], scope, columns),
    )
    return [
        KnownChances(stratum=key, chances=[(arms.now(arm)[0], p) for arm, p in saved[row].chances])
        for key, row in zip(scope.strata, rows, strict=True)
        if row is not None
    ]


def _respelt_scope(old: Scope, columns: Columns) -> Scope:
    arms, levels = ([columns(name).now(v)[0] for v in values] for _, name, values in _sides(old))
    strata = [_strata_now(old.stratum_columns, key, columns)[0] for key in old.strata]
    return old.but(arms=arms, treatment_levels=levels, strata=strata)


def _orders(old: Scope, today: Scope, columns: Columns) -> list[list[int]] | None:
    """Where today's strata, arms and treatment levels stood, if they moved and all are there."""
    respelt = _respelt_scope(old, columns)
    if old.stratum_columns != today.stratum_columns:
        return None
    orders = [[row for row in _former_rows(old.strata, today, columns) if row is not None]]
    if len(orders[0]) < len(today.strata):
        return None
    for then, meant, now in zip(*map(_sides, (old, respelt, today)), strict=True):
        # Levels change places only when they change their spelling.
        if meant[1] != now[1] or set(meant[2]) != set(now[2]) or then == meant != now:
            return None
        orders.append([meant[2].index(level) for level in now[2]])
    return None if respelt == today else orders


def _rearranged(part: Any, rows: list[int], arms: list[int], levels: list[int]) -> Any:
    """A part of the saved document, with each of its tables by stratum in another order."""
    if not isinstance(part, dict):
        return part
    moved = {field: _rearranged(value, rows, arms, levels) for field, value in part.items()}
    for field in part.keys() & {"mean", "sd", "by", "treatment_cost", "floor", "cap"}:
        moved[field] = [part[field][row] for row in rows]
    for field in part.keys() & {"shares", "offer_cost"}:
        order = levels if part.get("kind") == "uptake" else arms
        moved[field] = [[part[field][row][k] for k in order] for row in rows]
    if part.get("reference") in arms:
        moved["reference"] = arms.index(part["reference"])
    return moved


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
    if not scope.arms:
        amounts += roles.instrument
    if not scope.treatment_levels:
        amounts.append(scope.treatment)
    amounts = [name for name in amounts if name in numbered and name not in roles.breaks]
    most = min(MOST_CATEGORIES, max(12, len(table) / 2))
    others = [name for name in roles.covariates if name not in [*roles.strata, roles.cluster]]
    many = [name for name in others if numbered.get(name, 0) > most]
    return roles.but(continuous=amounts + many)

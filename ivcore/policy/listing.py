"""The lottery among placed applicants, as a table of their own rows."""

import numpy as np
import pandas as pd

from ivcore.arrays import Array, distinct_rows
from ivcore.errors import InputError, agreeing, figure, quoted, whole_number
from ivcore.estimation.fit import Fit
from ivcore.notices import Column, Notice
from ivcore.policy.lottery import draw
from ivcore.policy.placement import Placement, by_whole_clusters
from ivcore.study.study import Study

CHANCE, ASSIGNED, NOT_PLACED = "chance", "assigned", "not placed"
_FEWEST_ALIKE = 10


def draw_list(
    fit: Fit,
    placement: Placement,
    costs: Array,
    total: float | None,
    seed: int = 0,
    reference: int = 0,
) -> tuple[pd.DataFrame, Array]:
    """Hold the lottery. Returns what `assign` does, and the placed people's chances by arm.

    Args:
        fit: as for `assign`.
        placement: from `place`. For other chances, use `dataclasses.replace` on it.
        costs: the placed people by arms.
        total: the most that the whole list may cost, or None.
        seed: of the lottery.
        reference: the position of the arm that is no offer.
    """
    seed = whole_number(seed, "The seed", 0)
    study, asked, clusters = fit.study, placement.chances, placement.clusters
    anyway, extra = costs[:, reference].sum(), costs - costs[:, [reference]]
    if total is not None and total < anyway * (1 - 1e-12):
        raise InputError(
            f"With no offer at all these applicants cost {figure(anyway)}, over the budget of "
            f"{figure(total)}. Raise the budget."
        )
    spare = None if total is None else max(total - anyway, 0)
    chances, arms, notes = _lots(placement, extra, reference, spare, seed)
    added = _columns(study, chances, arms, reference)
    added = added.set_axis(np.flatnonzero(placement.placed)).reindex(range(len(placement.table)))
    listing, warnings = _joined(placement, added)
    warnings += placement.warnings
    if lost := int((~placement.placed).sum()):
        warnings.append(
            Notice(
                "applicants_not_placed",
                f"{lost:,} of {len(listing):,} applicants could not be placed, and "
                f"{agreeing(lost, 'has', 'have')} no chance of an offer. Correct what "
                f"{quoted(NOT_PLACED)} says of them, and draw again.",
            )
        )
    wanted, given = (len(table) - table[:, reference].sum() for table in (asked, chances))
    if wanted - given > 1e-6:
        lowered = Notice(
            "chances_lowered",
            f"So that no draw exceeds the budget, chances were lowered from {wanted:,.2f} expected "
            f"offers to {given:,.2f}. A larger budget would keep the rule as it is.",
        )
        if wanted - given >= 1:
            warnings.append(lowered)
        else:
            notes.append(lowered)
    notes += _cluster_notes(study, clusters is not None)
    if study.counts is not None and study.counts in placement.table.columns:
        warnings.append(
            Notice(
                "counts_ignored",
                "Each row was drawn as one person, whatever ",
                Column(study.counts),
                " says. Give a row for each applicant.",
            )
        )
    spend = float(costs[np.arange(len(arms)), arms].sum())
    listing.attrs |= {"seed": seed, "spend": spend, "warnings": warnings, "notes": notes}
    listing.attrs["chance_columns"] = [name for name in added.columns if name != ASSIGNED]
    return listing, chances


def _cluster_notes(study: Study, drawn_whole: bool) -> list[str]:
    """A note on whether clusters were drawn whole, if the study has any."""
    if drawn_whole:
        return [
            Notice(
                "drawn_by_cluster",
                "Whole clusters of ",
                Column(study.cluster),
                " were drawn, as in the study. People in one cluster share the mean of their "
                "chances.",
            )
        ]
    if study.cluster is not None and not by_whole_clusters(study):
        return [
            Notice(
                "drawn_by_person",
                "People were drawn one by one, as the study did not give one arm to whole "
                "clusters of ",
                Column(study.cluster),
                ".",
            )
        ]
    return []


def _lots(
    placement: Placement, costs: Array, reference: int, total: float | None, seed: int
) -> tuple[Array, Array, list[str]]:
    """Draw the lots. Returns the chances that were used, each person's arm, and any notes."""
    groups, clusters = _groups(placement), placement.clusters

    def within(groups: Array) -> tuple[Array, Array]:
        rng = np.random.default_rng(seed)
        return draw(placement.chances, costs, groups, clusters, reference, total, rng)

    chances, arms = within(groups)
    if clusters is None or total is None:
        return chances, arms, []
    # Each group may draw its largest clusters, and the budget must hold room for all to do so.
    pooled, pooled_arms = within(np.zeros_like(groups))
    dearest = np.bincount(clusters, costs.max(axis=1)).max()
    if ((pooled - chances) * costs).sum() <= dearest:
        return chances, arms, []
    note = Notice(
        "strata_drawn_together",
        "To use more of the budget, clusters were drawn together and not stratum by stratum.",
    )
    return pooled, pooled_arms, [note]


def _groups(placement: Placement) -> Array:
    """Each person's group, within which the lottery keeps the expected number of offers.

    A group is the people of one stratum and, where many share a chance, of that chance.
    """
    chances, rows = placement.chances, len(placement.chances)
    alike = distinct_rows((pd.factorize(column)[0] for column in chances.T), rows)[0]
    alike = np.where(np.bincount(alike)[alike] >= _FEWEST_ALIKE, alike + 1, 0)
    return distinct_rows([placement.strata + 1, alike], rows)[0]


def _columns(study: Study, chances: Array, arms: Array, reference: int) -> pd.DataFrame:
    """The columns that the list adds: the chances, and what is assigned."""
    chances = chances.round(12)
    levels, offer = study.z.levels, np.delete(chances, reference, axis=1).sum(axis=1).clip(0, 1)
    if len(levels) == 2:
        return pd.DataFrame({CHANCE: offer, ASSIGNED: pd.array(arms != reference, "Int64")})
    each = {f"{CHANCE}[{level}]": chances[:, z] for z, level in enumerate(levels)}
    assigned = pd.Categorical.from_codes(arms, pd.Index(levels))
    return pd.DataFrame({CHANCE: offer, ASSIGNED: assigned, **each})


def _joined(placement: Placement, added: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The applicants' columns and then the list's, with a warning for each that was renamed."""
    table, renamed = placement.table, {}
    for name in [*added.columns, NOT_PLACED]:
        free = name
        while free in table.columns:
            renamed[name] = free = f"{free} (original)"
    listing = table.rename(columns=renamed)
    for kind in {"value_labels", "variable_labels"} & set(listing.attrs):
        listing.attrs[kind] = {renamed.get(k, k): v for k, v in listing.attrs[kind].items()}
    for name in added.columns:
        listing[name] = added[name].array
    if not placement.placed.all():
        listing[NOT_PLACED] = pd.Series(placement.reasons, dtype="str").mask(placement.placed).array
    return listing, [
        Notice(
            "column_renamed",
            f"The applicants already had a column {quoted(old)}. It is now called {quoted(new)}.",
        )
        for old, new in renamed.items()
    ]

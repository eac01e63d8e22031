"""The list: which applicants get an offer under a rule."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ivcore.arrays import Array, distinct_rows
from ivcore.errors import InputError, number, quoted, whole_number
from ivcore.estimation.fit import Fit, check_fit
from ivcore.estimation.positivity import check_positivity
from ivcore.estimation.rules import Rule, check_suits
from ivcore.policy.costs import Prices, priced_name
from ivcore.policy.lottery import draw
from ivcore.preparing.new_rows import NewRows
from ivcore.study.columns import refuse_missing
from ivcore.study.study import Study

CHANCE, ASSIGNED, NOT_PLACED = "chance", "assigned", "not placed"
_FEWEST_ALIKE = 10


@dataclass(frozen=True, eq=False)
class Placement:
    """Applicants under a rule. `chances`, `strata` and `clusters` cover only the placed ones.

    Attributes:
        table: all their rows, as they gave them.
        reasons: for each row, why it cannot be placed, or "".
        chances: people by arms.
        strata: each one's position in the study's strata, or -1 if that is unknown and not needed.
        clusters: a code for each one's cluster, or None if people are drawn one by one.
    """

    table: pd.DataFrame
    reasons: Array
    chances: Array
    strata: Array
    clusters: Array | None

    @property
    def placed(self) -> Array:
        return np.asarray(self.reasons == "")


def assign(
    fit: Fit,
    rule: Rule,
    applicants: Any,
    seed: int = 0,
    *,
    budget: float | None = None,
    cost: Any = None,
    treatment_cost: Any = 0.0,
    reference: Any = None,
    others: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Draw lots among applicants, to say who gets an offer under a rule.

    Clusters stay whole if the study encouraged whole clusters.

    Args:
        fit: a fitted study whose instrument has arms.
        rule: whom to encourage. It must be one that applies to new people.
        applicants: a table or a file, with a row for each person and the columns that the rule
            depends on, or those from which they were prepared.
        seed: of the lottery. The same seed and rows give the same list.
        budget: the share of the applicants who may be encouraged or, with costs, money per
            applicant. Chances are lowered until no draw can exceed it, and are never raised.
        cost, treatment_cost, reference: as for `best_rule`.
        others: as for `prepare`, if a column that the applicants lack came from a join.

    Returns:
        The applicants' own table, with each one's "chance" of an offer and what is "assigned":
        1 or 0 or, with more than two arms, the arm, beside a "chance[arm]" for each. Rows that the
        rule cannot place have none of these, and a reason under "not placed". A column of theirs
        with one of these names gets " (original)" after it. `attrs` holds the `seed`, `warnings`,
        `notes` and what the list is expected to `spend` in all.
    """
    check_fit(fit, "assign")
    _check_rule(fit.study, rule)
    prices = Prices.of(fit.study, cost, treatment_cost, reference)
    money = cost is not None or prices.treatment.any()
    prices = prices if money else Prices.of(fit.study, 1.0, 0.0, reference)
    if budget is not None:
        budget = number(budget, "The budget", 0, np.inf if money else 1)
    by_stratum = budget is not None and prices_differ(prices)
    placement = place(fit, rule, applicants, others, need_strata=by_stratum)
    total = None if budget is None else budget * len(placement.table)
    costs = costs_by_person(fit, prices, placement.strata)
    listing = draw_list(fit, placement, costs, total, seed, prices.reference)
    if reference is None and len(levels := fit.study.z.levels) > 2:
        listing.attrs["warnings"].append(
            f"The first arm, {quoted(levels[0])}, is taken to mean no encouragement. "
            "If another does, name it as the reference."
        )
    if budget is not None and prices.treatment.any():
        listing.attrs["notes"].append(
            "The budget covers the treatments that these offers are expected to add. How many "
            "people take one up may turn out higher or lower."
        )
    return listing


def _check_rule(study: Study, rule: Rule) -> None:
    if not study.z.levels:
        raise InputError(
            f"A list needs an instrument with arms, but {quoted(study.z.name)} is continuous. "
            "Cut it into arms (`breaks`), and give each a share."
        )
    check_suits(rule, study)


def prices_differ(prices: Prices) -> bool:
    """Whether a person's price depends on the stratum."""
    return bool(np.ptp(prices.offer, axis=0).any() or np.ptp(prices.treatment))


def costs_by_person(fit: Fit, prices: Prices, strata: Array) -> Array:
    """People by arms. Somebody whose stratum is unknown (-1) costs what the average person does."""
    costs = prices.by_arm(fit.summary.arm_means(priced_name(fit.study))[0])
    mean = costs[0] + fit.study.stratum_shares @ (costs - costs[0])
    return np.asarray(np.vstack([costs, mean])[strata])


def by_whole_clusters(study: Study) -> bool:
    """Whether each cluster had one arm. If not, clusters served only the standard errors."""
    if study.cluster is None or study.clusters == study.n:
        return False
    return (
        len(distinct_rows([study.cluster_codes, study.z.values], study.size)[1]) == study.clusters
    )


def place(
    fit: Fit,
    rule: Rule,
    applicants: Any,
    others: Mapping[str, Any] | None = None,
    *,
    need_strata: bool = False,
) -> Placement:
    """Each applicant's chances under a rule, or the reason why there are none.

    Args:
        fit, rule, applicants, others: as for `assign`.
        need_strata: whether everybody needs a stratum even if the rule does not, as for prices.
    """
    study, arms = fit.study, len(fit.study.z.levels)
    _check_rule(study, rule)
    people, whole = NewRows(study, applicants, others), by_whole_clusters(study)
    if not len(people):
        raise InputError("The applicants' table has no rows. Give a row for each person.")
    weights = rule.cell_weights(study)
    alike = weights is not None and not weights[:, -1].any() and (weights == weights[0]).all()

    def strata_of(rows: NewRows) -> Array:
        return study.groups.locate(rows.columns(study.strata), len(rows))

    def read(rows: NewRows) -> tuple[Array, Array | None]:
        if alike and weights is not None:
            chances = np.tile(check_positivity(study, weights[:, :-1])[0], (len(rows), 1))
        else:
            chances = rule.apply(study, rows)
        if need_strata:
            strata_of(rows)
        return chances, _clusters(study, rows) if whole else None

    answer, reasons = people.sift(read)
    chances, clusters = answer or (np.zeros((0, arms)), None)
    strata = np.full(len(people), -1)
    with suppress(InputError):
        codes, unknown = people.sift(strata_of)
        strata[unknown == ""] = -1 if codes is None else codes
    return Placement(people.as_given(), reasons, chances, strata[reasons == ""], clusters)


def _clusters(study: Study, people: NewRows) -> Array:
    if not people.has(study.cluster):
        raise InputError(
            f"The study encouraged whole clusters of {quoted(study.cluster)}, so the list must "
            "too, but the applicants lack that column. Add it to them."
        )
    column = people.columns([study.cluster])[study.cluster]
    refuse_missing(column, f"The cluster column {quoted(study.cluster)} has missing values.")
    return pd.factorize(column)[0]


def draw_list(
    fit: Fit,
    placement: Placement,
    costs: Array,
    total: float | None,
    seed: int = 0,
    reference: int = 0,
) -> pd.DataFrame:
    """Hold the lottery, and return what `assign` does.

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
            f"With no offer at all these applicants cost {anyway:,.6g}, over the budget of "
            f"{total:,.6g}. Raise the budget."
        )
    spare = None if total is None else max(total - anyway, 0)
    chances, arms, notes = _lots(placement, extra, reference, spare, seed)
    added = _columns(study, chances, arms, reference)
    added = added.set_axis(np.flatnonzero(placement.placed)).reindex(range(len(placement.table)))
    listing, warnings = _joined(placement, added)
    if lost := int((~placement.placed).sum()):
        warnings.append(
            f"{lost:,} of {len(listing):,} applicants could not be placed, and have no chance of "
            f"an offer. Correct what {quoted(NOT_PLACED)} says of them, and draw again."
        )
    wanted, given = (len(table) - table[:, reference].sum() for table in (asked, chances))
    if wanted - given > 1e-6:
        (warnings if wanted - given >= 1 else notes).append(
            f"So that no draw exceeds the budget, chances were lowered from {wanted:,.2f} expected "
            f"offers to {given:,.2f}. A larger budget would keep the rule as it is."
        )
    if clusters is not None:
        notes.append(
            f"Whole clusters of {quoted(study.cluster)} were drawn, as in the study. People in one "
            "cluster share the mean of their chances."
        )
    elif study.cluster is not None and not by_whole_clusters(study):
        notes.append(
            f"People were drawn one by one, as the study did not give one arm to whole clusters "
            f"of {quoted(study.cluster)}."
        )
    if study.counts is not None and study.counts in placement.table.columns:
        warnings.append(
            f"Each row was drawn as one person, whatever {quoted(study.counts)} says. Give a row "
            "for each applicant."
        )
    spend = float(costs[np.arange(len(arms)), arms].sum())
    listing.attrs |= {"seed": seed, "spend": spend, "warnings": warnings, "notes": notes}
    return listing


def _lots(
    placement: Placement, costs: Array, reference: int, total: float | None, seed: int
) -> tuple[Array, Array, list[str]]:
    """Chances, arms and notes."""
    groups, clusters = _groups(placement), placement.clusters

    def within(groups: Array) -> tuple[Array, Array]:
        rng = np.random.default_rng(seed)
        return draw(placement.chances, costs, groups, clusters, reference, total, rng)

    chances, arms = within(groups)
    if clusters is None or total is None:
        return chances, arms, []
    # Each group may draw its largest clusters, and the budget must hold room for all to do so.
    pooled, pooled_arms = within(0 * groups)
    dearest = np.bincount(clusters, costs.max(axis=1)).max()
    if ((pooled - chances) * costs).sum() <= dearest:
        return chances, arms, []
    note = "To use more of the budget, clusters were drawn together and not stratum by stratum."
    return pooled, pooled_arms, [note]


def _groups(placement: Placement) -> Array:
    """Whose numbers the lottery keeps: people of one stratum and, where many are, of one chance."""
    chances, rows = placement.chances, len(placement.chances)
    alike = distinct_rows((pd.factorize(column)[0] for column in chances.T), rows)[0]
    alike = np.where(np.bincount(alike)[alike] >= _FEWEST_ALIKE, alike + 1, 0)
    return distinct_rows([placement.strata + 1, alike], rows)[0]


def _columns(study: Study, chances: Array, arms: Array, reference: int) -> pd.DataFrame:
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
        f"The applicants already had a column {quoted(old)}. It is now called {quoted(new)}."
        for old, new in renamed.items()
    ]

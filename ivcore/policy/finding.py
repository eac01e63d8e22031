"""Finding whom to encourage: a small tree over covariates, valued on rows that did not grow it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ivcore.arrays import Array
from ivcore.errors import InputError, whole_number
from ivcore.estimation.estimate import Estimate, estimate_text
from ivcore.estimation.fit import Fit, check_fit
from ivcore.estimation.groups import in_words
from ivcore.limits import MOST_CATEGORIES
from ivcore.notices import PREPARE_COLUMNS, Phrase, column_names
from ivcore.parallel import single_threaded
from ivcore.policy.bins import BINS, Binned, is_category
from ivcore.policy.chosen import BestRule, results
from ivcore.policy.growing import Grower, Leaves
from ivcore.policy.held_out import Learned, Pass, orders
from ivcore.policy.online import Ranking, detected
from ivcore.policy.scores import Scores
from ivcore.policy.spending_plan import SpendingPlan
from ivcore.policy.stability import Stability
from ivcore.policy.terms import Terms
from ivcore.study.roles import names_of
from ivcore.study.study import Study

_HOLDS_UP = 0.9
"""A tree is used if the interval of its advantage at this level is all for the better."""
_MOST_ENTRIES = 4_000_000
"""The most entries in one part's table of sums. Past it, amounts get fewer bins."""


@dataclass(frozen=True, eq=False, repr=False)
class FoundRule(BestRule):
    """What `find_rule` returns: all that a `BestRule` has, and how the search went.

    Attributes:
        policy, gain, advantage, spend, frontier, warnings: as in a `BestRule`.
        spending, at_random, against_today, groups: likewise.
        depth: of the tree. At 0 no tree held up, and `policy` treats everybody alike.
        searched: the advantage of the best tree, whether or not it held up. None if none was grown.

    `plan` and `stability` serve the rest of the package, and may change between releases.
    """

    depth: int = field(kw_only=True)
    searched: Estimate | None = field(kw_only=True)
    stability: Any = field(kw_only=True)

    def _facts(self) -> dict[str, str]:
        facts = super()._facts() | {"depth of the tree": str(self.depth)}
        if self.searched is not None and not self.depth:
            facts["advantage of the best tree, which did not hold up"] = estimate_text(
                self.searched
            )
        return facts

    @property
    def columns(self) -> pd.DataFrame:
        """How much each allowed column matters, the best first.

        The table has the held-out `advantage` of ranking by that column alone, with its `se` and
        `df`, and the share of resamples whose tree `used` it.
        """
        return pd.DataFrame(self.stability.columns, copy=True)

    @property
    def splits(self) -> pd.DataFrame:
        """How stable each split of the tree is.

        The table has the `split` in words, its `column`, and the share of resamples that found it
        `again`: on that column, with nine people in ten on the same side.
        """
        rows = [
            (in_words(self.plan.scores.study, [condition]), condition.column, again)
            for condition, again in self.stability.splits
        ]
        return pd.DataFrame(rows, columns=["split", "column", "again"])


def usable_columns(study: Study) -> list[Any]:
    """The covariates and strata that vary, save categories with too many values to rank.

    Groups that an earlier search found are left out too, as all rows had a say in them.
    """
    columns = study.selection.columns
    counts = {name: columns[name].nunique(dropna=False) for name in study.covariates + study.strata}
    return [
        name
        for name, count in counts.items()
        if name not in study.provenance.searched
        and count > 1
        and (count <= MOST_CATEGORIES + 1 or not is_category(study, name))
    ]


def _allowed(study: Study, using: Any) -> list[Any]:
    """The columns that the tree may ask about: those in `using`, after checking them."""
    usable = usable_columns(study)
    asked = usable if using is None else list(dict.fromkeys(names_of(using)))
    if absent := [name for name in asked if name not in study.covariates + study.strata]:
        raise InputError(
            Phrase(
                "A rule can use only the study's covariates and strata, and ",
                column_names(absent),
                " is not among them. If it was known before the encouragement, add it to the "
                "covariates.",
            )
        )
    if searched := [name for name in asked if name in study.provenance.searched]:
        raise InputError(
            Phrase(
                column_names(searched),
                " was found by looking at these outcomes, so no rows are left to value it on. "
                "Allow the columns that it was made from instead.",
            )
        )
    many = [n for n in asked if n not in usable and study.selection.columns[n].nunique() > 1]
    if many:
        raise InputError(
            Phrase(
                column_names(many),
                f" has more than {MOST_CATEGORIES} values, too many for a rule to tell apart. "
                "Leave it out, or merge its values",
                PREPARE_COLUMNS,
                ".",
            )
        )
    return [name for name in asked if name in usable]


def _binned(scores: Scores, names: list[Any]) -> list[Binned]:
    """The columns, in as many bins as an exact search has room for."""
    kinds = 2 * len(scores.terms.options) - 1
    for bins in (BINS, 16, 8, 4):
        columns = [Binned.of(scores.study, name, bins) for name in names]
        if kinds * sum(column.size for column in columns) ** 2 <= _MOST_ENTRIES:
            return columns
    raise InputError(
        f"These {len(names):,} columns have too many values between them for an exact search. "
        "Allow the rule fewer."
    )


def _best_tree(grower: Grower, depth: int) -> tuple[Leaves, Ranking]:
    """The tree of the depth that gains most on held-out rows, and the ranking of its leaves.

    In that ranking, each part is valued at the depth that had done best on the parts before it, so
    that the choice of depth flatters nothing.
    """
    scores, sign = grower.scores, grower.scores.terms.sign

    def learn(parts: Array) -> list[Learned]:
        trees = grower.grow(np.bincount(parts, minlength=scores.count), depth)
        return [Learned(groups, scores.tally(groups)) for groups in map(grower.members, trees)]

    pasts = [(o, [learn(o[:place]) for place in range(1, len(o))]) for o in orders(scores)]
    shown, rankings = grower.grow(np.ones(scores.count), depth), []
    for deep, tree in enumerate(shown):
        passes = [Pass(scores, order, [each[deep] for each in past]) for order, past in pasts]
        rankings.append(Ranking(scores, grower.members(tree), passes))
    hurdle, spends = scores.terms.hurdle, [r.ladder.worth_spending(r.budget) for r in rankings]
    gains = [sign * r.rough()[0][0] for r in rankings]
    best = int(np.argmax(np.array(gains) - hurdle * np.array(spends)))
    net, passes = rankings[best].net(spends[best], scores.rows), []
    for way, (order, past) in enumerate(pasts):
        each = [ranking.passes[way] for ranking in rankings]
        held = [np.bincount(p.places, scores.study.w * p.gains(spends[best], net)) for p in each]
        # Depths by parts: what each depth had gained before each part. A tie goes to the deeper.
        so_far = sign * np.cumsum(held, axis=1)[:, :-1]
        leaders = depth - 1 - so_far[::-1].argmax(axis=0)
        learned = [by_depth[leader] for by_depth, leader in zip(past, leaders, strict=True)]
        passes.append(Pass(scores, order, learned))
    return shown[best], Ranking(scores, rankings[best].groups, passes)


def _plan(ranking: Ranking, columns: list[Binned], leaves: Leaves) -> SpendingPlan:
    """The plan whose groups are these leaves."""
    conditions = [[columns[side.column].condition(side.bins) for side in leaf] for leaf in leaves]
    labels = [in_words(ranking.scores.study, group) for group in conditions]
    return SpendingPlan(ranking, labels, conditions)


def find_rule(
    fit: Fit,
    budget: float,
    using: Sequence[Any] | None = None,
    depth: int = 2,
    *,
    cost: Any = None,
    treatment_cost: Any = 0.0,
    floor: Any = 0.0,
    cap: Any = 1.0,
    maximize: bool = True,
    reference: Any = None,
    worth: float | None = None,
) -> FoundRule:
    """The best tree of up to two questions for a budget, if any beats encouraging at random.

    Args:
        fit: a fitted study whose instrument has arms.
        budget, cost, treatment_cost, floor, cap, maximize, reference, worth: as for `best_rule`.
        using: the covariates and strata that the rule may ask about. The default is all of them.
        depth: the most questions that it may ask a person: 0, 1 or 2.

    Returns:
        The rule, what it gains and spends, which columns matter, and how stable its splits are.
    """
    check_fit(fit, "find_rule")
    terms = Terms.of(fit, budget, cost, treatment_cost, floor, cap, maximize, reference, worth)
    depth, names = whole_number(depth, "The depth", 0, 2), _allowed(fit.study, using)
    with single_threaded():
        scores = Scores(fit, terms)
        ranking = Ranking(scores, np.zeros(fit.study.size, np.intp))
        terms.check_floors(ranking.ladder.spends[0])
        columns: list[Binned] = []
        leaves: Leaves = [[]]  # one leaf, which holds everybody
        plan, searched = _plan(ranking, columns, leaves), None
        if depth and names and len(terms.options) > 1:
            columns = _binned(scores, names)
            tree, by_tree = _best_tree(Grower(scores, columns), depth)
            searched = by_tree.value(by_tree.budget)[1]
            if detected(searched, terms.sign, _HOLDS_UP):
                leaves, plan = tree, _plan(by_tree, columns, tree)
            else:
                plan = replace(plan, rejected=_plan(by_tree, columns, tree))
        tree_depth = max(map(len, leaves))
        return FoundRule(
            **results(plan),
            depth=tree_depth,
            searched=searched,
            stability=Stability(scores, columns, leaves, tree_depth or depth),
        )

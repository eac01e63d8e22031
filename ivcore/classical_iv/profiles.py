"""Who is moved: the size and the covariate means of groups whose members cannot be told apart.

Nobody is seen to be a complier. But each row has a doubly robust score c whose mean, given W, is
its chance of being one, so the compliers' mean of a covariate X is mean(X c) / mean(c).
"""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import pandas as pd

from ivcore.arrays import Array, ratio
from ivcore.classical_iv.two_stage import Pair
from ivcore.errors import InputError
from ivcore.estimation.bands import WEAK
from ivcore.estimation.estimate import Estimate, critical_value, trials_for
from ivcore.estimation.fit import Fit, check_fit
from ivcore.estimation.rules import Natural, Rule, check_suits, checked_moves
from ivcore.estimation.small_samples import with_leverage
from ivcore.estimation.variance import Moments, means_and_errors
from ivcore.notices import Column, Notice, Phrase, argument
from ivcore.policy.valuing import AnyRule, policy_of
from ivcore.study.checks import stratum_names
from ivcore.study.covariates import Term
from ivcore.study.study import Study

_ROUNDING = 1e-9
_FEWEST_TO_TELL = 10
_CALLED = {
    "compliers": "the compliers",
    "always_takers": "the always-takers",
    "never_takers": "the never-takers",
    "moved_in": "those whose treatment the rule raises",
    "moved_out": "those whose treatment the rule lowers",
}


@dataclass(frozen=True, eq=False)
class Profile:
    """The size and the covariate means of some groups of people, of which the first is everybody.

    Arrays are terms by groups.

    Attributes:
        sizes: by group: its share of people or, if `in_shares` is false, how far its members'
            treatment moves, averaged over everybody. An empty group has 0 with no error.
        means, errors: NaN for a group that cannot be told from an empty one.
        gap_errors: those of each mean less everybody's.
        spreads: by term: its standard deviation among everybody.
    """

    sizes: dict[str, Estimate]
    in_shares: bool
    terms: tuple[Term, ...]
    means: Array
    errors: Array
    gap_errors: Array
    spreads: Array
    warnings: tuple[str, ...]

    def table(self) -> pd.DataFrame:
        columns = {}
        for j, (group, size) in enumerate(self.sizes.items()):
            columns[group] = [size.value, *self.means[:, j]]
            columns[f"{group}_se"] = [size.se, *self.errors[:, j]]
        first = "share of people" if self.in_shares else "change in treatment"
        index = pd.Index([first, *(term.name for term in self.terms)], name="covariate")
        table = pd.DataFrame(columns, index)
        table.attrs["warnings"] = self.warnings
        return table


def _profile(study: Study, groups: list[str], scores: Array, lone: bool) -> Profile:
    """The profile of groups that have these `scores`, which are repeats by rows by groups.

    The first group's scores mark the rows that count at all.
    """
    counted = scores[0, :, 0]
    present = np.abs(scores).max(axis=(0, 1)) > _ROUNDING * np.ptp(study.a.values)
    scores = scores * np.append(True, present[1:])
    average = scores.mean(axis=0)

    values = study.w @ average / (study.w @ counted)
    curves = (scores - values * counted[:, None]) * (study.size / (study.w @ counted))
    moments = Moments.of(study, curves)
    loadings = np.tile(np.eye(len(groups) + 1)[1:], moments.strata)
    sizes = list(map(moments.estimate, values, loadings))
    sizes = [replace(size, se=np.nan) for size in sizes] if lone else sizes
    sizes[0] = replace(sizes[0], value=1.0, se=0.0)
    critical = np.array([critical_value(0.95, df=size.df) for size in sizes])

    terms = {j: term for j, term in enumerate(study.design.terms) if term.kind != "cut"}
    flags = {term.source: j for j, term in terms.items() if term.kind == "missing"}
    results = np.full((3, len(terms), len(groups)), np.nan)
    spreads, bases = np.zeros(len(terms)), {}
    for place, (j, term) in enumerate(terms.items()):
        # A filled-in value is nobody's, so a mean is of those whose value is known.
        flag = None if term.kind == "missing" else flags.get(term.source)
        known = counted if flag is None else counted * (1 - study.design.matrix[:, flag])
        if flag not in bases:
            mass, error = means_and_errors(study, scores * known[:, None])
            # Unless a group is clearly there, the interval of a ratio to its size has no ends.
            clear = (mass > critical * error) & (mass > 0) & (not lone)
            bases[flag] = mass, np.append(mass[0] > 0, clear[1:])
        mass, clear = bases[flag]
        if not clear[0]:
            continue
        x = study.design.matrix[:, j]
        centre = np.average(x, weights=study.w * known)
        gaps = ratio((study.w * known * (x - centre)) @ average / study.size, mass)
        curves = scores * known[:, None] * ratio((x - centre)[:, None] - gaps, mass)
        curves[..., :1] = with_leverage(study, curves[0, :, :1], 0)
        errors = means_and_errors(study, np.dstack([curves, curves - curves[..., :1]]))[1]
        results[:, place] = np.where(clear, [centre + gaps, *errors.reshape(2, -1)], np.nan)
        spreads[place] = np.sqrt(np.average((x - centre) ** 2, weights=study.w * known))
    # Where all of a group have one value, what is left of its error is rounding.
    results[np.abs(results) < _ROUNDING * spreads[:, None]] = 0

    warnings = []
    if lone:
        warnings.append(
            Notice(
                "no_group_means",
                "An arm has only ",
                study.units.one,
                ", so no group's means are given.",
            )
        )
    for group, size, least in list(zip(groups, sizes, critical, strict=True))[1:]:
        if lone or not terms or size.value == size.se == 0:
            continue
        if not size.value > least * size.se:
            warnings.append(
                Notice(
                    "group_may_be_empty",
                    f"The data cannot tell {_CALLED[group]} from an empty group, so their means "
                    "are not given.",
                )
            )
        elif size.value**2 < WEAK * size.se**2:
            warnings.append(
                Notice(
                    "group_poorly_known",
                    f"The data say little about {_CALLED[group]}, so their means may be biased and "
                    "the intervals may miss.",
                )
            )
    if not study.a.levels:
        sizes[0] = Estimate(np.nan, np.nan)
    means, errors, gap_errors = results
    by_group, in_shares = dict(zip(groups, sizes, strict=True)), bool(study.a.levels)
    return Profile(
        by_group, in_shares, (*terms.values(),), means, errors, gap_errors, spreads, (*warnings,)
    )


def _uptakes(fit: Fit, arms: list[int]) -> Array:
    """Which way each arm moves the treatment: its mean less a constant, as strata by arms.

    A stratum has its own only if its arms clearly differ, and otherwise those of all strata.
    Sorting strata by the sign of their noise would find people moved where there are none.
    """
    study, moments = fit.study, fit.summary.moments
    means, gradients = (part[:, arms] for part in fit.summary.arm_means("treatment"))
    seen, clear = study.available[:, arms], np.zeros(len(means), bool)
    # A few rows may all agree by chance, and then show no spread.
    measurable = seen & (~study.lone.cells & (study.cell_counts >= _FEWEST_TO_TELL))[:, arms]
    pairs = list(combinations(range(len(arms)), 2))
    for a, b in pairs:
        gradient = gradients[:, b] - gradients[:, a]
        level = 1 - 0.05 / (len(means) * len(pairs))
        critical = critical_value(level, df=moments.freedom.degrees(gradient))
        both = measurable[:, a] & measurable[:, b]
        clear |= both & (np.abs(means[:, b] - means[:, a]) > critical * moments.se(gradient))
    means = np.nan_to_num(means)
    centred = seen * (means - ratio(means.sum(axis=1), seen.sum(axis=1))[:, None])
    return np.where(clear[:, None], centred, study.stratum_shares @ centred)


def _check_treatment(study: Study) -> None:
    if study.a.kind == "discrete":
        raise InputError(
            Phrase(
                "To say who is moved needs a binary or continuous treatment, and ",
                Column(study.a.name),
                " has categories. Choose the values that count as treated",
                argument("positive"),
                ".",
            )
        )


def complier_profile(fit: Fit, pair: Pair) -> Profile:
    """The compliers, always-takers and never-takers of the strata that have both arms.

    It is the same whichever of the two arms comes first.
    """
    study, arms = fit.study, sorted(pair)
    _check_treatment(study)
    both, codes = np.asarray(study.available[:, arms].all(axis=1)), study.groups.codes
    if not both.any():
        raise InputError("No stratum has both arms to compare.")
    falls = np.diff(_uptakes(fit, arms))[:, 0] < 0
    by_arm = np.array([split.influence["treatment"][:, arms] for split in fit.discrete.splits])
    low, high = np.where(falls[codes, None], by_arm[..., ::-1], by_arm).transpose(2, 0, 1)
    scores = {"everybody": np.broadcast_to(both[codes], low.shape), "compliers": high - low}
    if study.a.levels:
        scores |= {"always_takers": low, "never_takers": 1 - high}
    scores = {group: score * both[codes] for group, score in scores.items()}
    lone = bool(study.lone.arms[arms].any())
    profile = _profile(study, list(scores), np.stack([*scores.values()], axis=-1), lone)

    sizes, warnings = dict(profile.sizes), list(profile.warnings)
    for group in list(sizes)[2:]:  # each is the uptake under one arm, and has that interval
        if 0 < (size := sizes[group]).value < 1 and size.se > 0:
            sizes[group] = replace(size, trials=trials_for(size.value, size.se, study.n))
    if not both.all():
        warnings.append(
            Notice(
                "compliers_of_some_strata",
                "The data lack one of the two arms for ",
                stratum_names(study, ~both),
                ", so the compliers, and everybody beside them, are those of the other strata.",
            )
        )
    if (both & falls).any() and (both & ~falls).any():
        warnings.append(
            Notice(
                "compliers_move_both_ways",
                "The encouragement moves ",
                Column(study.a.name),
                " one way for ",
                stratum_names(study, both & ~falls),
                " and the other way for ",
                stratum_names(study, both & falls),
                ". The compliers here are those whom it moves either way, so there are more of "
                "them than the first stage says.",
            )
        )
    return replace(profile, sizes=sizes, warnings=tuple(warnings))


def _clear_chances(fit: Fit) -> Array:
    """Today's h or, unless it predicts clearly better, the strata's shares.

    In a lottery that was not stated, noise in a fitted h would sort people into moved in and out.
    """
    study, h = fit.study, fit.discrete.propensity
    if study.h is not None:
        return h
    z, shares = study.z.indicators(), study.arm_shares[study.groups.codes]
    gains = ((z - shares) ** 2 - (z - h) ** 2).sum(axis=1, keepdims=True)
    gain, error = means_and_errors(study, [gains])
    return h if gain > error else shares


def _leanings(fit: Fit, rule: Rule, baseline: Rule, change: Array) -> Array:
    """By row: about how far the rule raises the treatment of its like. Only the sign is used."""
    study = fit.study
    if study.z.levels:
        h = _clear_chances(fit)
        moves = rule.probabilities(study, h) - baseline.probabilities(study, h)
        moves[np.abs(moves) < _ROUNDING] = 0
        slopes = _uptakes(fit, list(range(len(study.z.levels))))[study.groups.codes]
    else:
        moves, root = checked_moves(rule, study) - checked_moves(baseline, study), np.sqrt(study.w)
        slopes = np.linalg.lstsq(moves * root[:, None], change * root)[0]
    return np.asarray(np.vecdot(moves, slopes))


def rule_profile(fit: Fit, rule: Rule, baseline: Rule) -> Profile:
    """The people whom a rule moves into treatment, and those whom it moves out.

    They are kept apart, since together their weights would have both signs.
    """
    study = fit.study
    _check_treatment(study)
    for each in (rule, baseline):
        check_suits(each, study)

    change = fit.engine.curves(rule, "treatment") - fit.engine.curves(baseline, "treatment")
    average = change.mean(axis=0)
    sign = np.sign(leanings := _leanings(fit, rule, baseline, average))
    # No group has a negative size. If one seems to, its rows were sorted by noise.
    if any(way * (study.w @ np.where(sign == way, average, 0)) < 0 for way in (1, -1)):
        by_stratum = study.stratum_means(leanings)[study.groups.codes]
        beyond_rounding = np.abs(by_stratum) > _ROUNDING * np.abs(leanings).max()
        sign = np.where(beyond_rounding, np.sign(by_stratum), 0)
    moved_in, moved_out = np.where(sign > 0, change, 0), np.where(sign < 0, -change, 0)
    scores = np.stack([np.ones(change.shape), moved_in, moved_out], axis=-1)
    groups, lone = ["everybody", "moved_in", "moved_out"], bool(study.lone.arms.any())
    return _profile(study, groups, scores, lone)


def who_is_moved(fit: Fit, rule: AnyRule, baseline: AnyRule | None = None) -> pd.DataFrame:
    """The people whose treatment a rule changes: how many they are, and what they are like.

    They are counted net among people with the same covariates: where a rule draws afresh, one who
    loses the offer and one who gains it cancel. Among such people nobody may be a defier.

    Args:
        fit: a fitted study with a binary or continuous treatment.
        rule: whom to encourage, as for `evaluate`.
        baseline: the rule to compare it with. The default is today.

    Returns:
        By covariate: the mean among `everybody`, among those `moved_in` to treatment and among
        those `moved_out`, each with an error such as `moved_in_se`. The first row is each group's
        share of people. With a continuous treatment it is the change in the mean that the group
        brings, and a person counts by how far they move. A mean is NaN where the group may be
        empty. `attrs["warnings"]` holds what is doubtful.
    """
    check_fit(fit, "who_is_moved")
    rules = [policy_of(fit, given) for given in (rule, Natural() if baseline is None else baseline)]
    profile = rule_profile(fit, *rules)
    return replace(profile, warnings=fit.warnings_for(rules) + profile.warnings).table()

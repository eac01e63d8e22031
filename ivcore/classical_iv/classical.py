"""The classical IV answers, beside ours."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like, is_scalar

from ivcore.arrays import Array, ratio
from ivcore.classical_iv.bounds import Bounds, balke_pearl
from ivcore.classical_iv.late import Intervals, Stages
from ivcore.classical_iv.profiles import complier_profile
from ivcore.classical_iv.two_stage import WEAK_OVERALL, Linear, Pair, least_squares
from ivcore.display import Display, Displayed
from ivcore.errors import InputError, counted, number
from ivcore.estimation.bands import WEAK
from ivcore.estimation.estimate import Estimate, critical_value, estimate_text
from ivcore.estimation.fit import Fit, check_fit, check_outcome
from ivcore.notices import Column, ForPython, Notice, Phrase, argument, level_names
from ivcore.study.checks import stratum_names
from ivcore.study.study import Study

_NAMES = ("outcome", "treatment")
_STAGES = ("first_stage", "reduced_form")
_OF_A_PAIR = (*_STAGES, "late", "late_set", "compliers", "wald", "bounds")
_TWO_ARMS = "The LATE, its compliers, the Wald ratios and the Balke-Pearl bounds compare two arms. "


class TableRow(NamedTuple):
    """What one row of `Classical.table` holds.

    Attributes:
        quantity: such as "late", "lower_bound" or "linear_first_stage".
        instrument: for a stage of least squares, the instrument column or the arm that it is the
            slope on. Otherwise None.
    """

    quantity: str
    instrument: Any = None

    @property
    def key(self) -> str:
        """The row's label in the table."""
        return self.quantity if self.instrument is None else f"{self.quantity}[{self.instrument}]"


@dataclass(frozen=True, eq=False, repr=False)
class Classical(Displayed):
    """What `classical` returns. Each part is None where the study does not suit it.

    Attributes:
        late: the effect of the treatment on compliers, adjusted for the covariates.
        late_set: its Anderson-Rubin confidence set, valid for a weak instrument: one interval,
            two rays, or the whole line.
        wald: by stratum: `effect` of encouragement, `first_stage`, their ratio `wald`, its `se`,
            and the first-stage F, `strength`. Under 10, that `se` cannot be trusted.
            `attrs["df"]` has its degrees of freedom. `effect_se` and `first_stage_se` come last.
        two_stage: two-stage least squares, linear in the covariates, with fixed effects for the
            blocks and the strata, and robust or clustered errors.
        bounds: on the average effect of a binary treatment on a binary outcome.
        absent: for each part that is None, by its name, the reason.
        first_stage, reduced_form: what going from one arm to the other does to the treatment and
            to the outcome, by TMLE. Their ratio is `late`. For a continuous instrument they are
            the slopes of least squares, and their ratio is `two_stage`.
        effective_f: the strength of the first stage of `two_stage` (Montiel Olea and Pflueger).
        naive: the treated less the untreated, or the slope on a continuous treatment, adjusted
            for nothing.
        ols: the same, by least squares with the controls of `two_stage`.
        compliers: by covariate: the mean among `everybody`, `compliers`, `always_takers` and
            `never_takers`, each with an error such as `compliers_se`. The first row is each
            group's share of people. A continuous treatment has only compliers, who count by how
            far they move. A mean is NaN where the group may be empty. `attrs["warnings"]` holds
            what is doubtful.
        table: each single number above as a row, with its `estimate`, `se`, `low` and `high`. It
            adds the first stage and reduced form of least squares for each instrument, and counts
            the rows, clusters and blocks.
        warnings: those of all the parts, each once.
        rows: for each label of `table`, its `quantity`, such as "linear_first_stage", and its
            `instrument`: the column or arm in the label's bracket, or None.

    `stages` is no part: it serves `with_direct_effect`, and may change between releases.
    """

    late: Estimate | None
    late_set: Intervals | None
    wald: pd.DataFrame | None
    two_stage: Estimate | None
    bounds: Bounds | None
    absent: dict[str, str] = field(default_factory=dict)
    first_stage: Estimate | None = field(default=None, kw_only=True)
    reduced_form: Estimate | None = field(default=None, kw_only=True)
    effective_f: float | None = field(default=None, kw_only=True)
    naive: Estimate | None = field(default=None, kw_only=True)
    ols: Estimate | None = field(default=None, kw_only=True)
    compliers: pd.DataFrame | None = field(default=None, kw_only=True)
    table: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True, repr=False)
    rows: dict[str, Any] = field(default_factory=dict, kw_only=True, repr=False)
    stages: Any = field(default=(), kw_only=True, repr=False)

    @property
    def warnings(self) -> tuple[str, ...]:
        estimates = [self.late, self.first_stage, self.reduced_form, self.two_stage]
        estimates += [self.ols, self.naive, self.bounds.inequality if self.bounds else None]
        warnings = [warning for part in estimates if part is not None for warning in part.warnings]
        if self.compliers is not None:
            warnings += self.compliers.attrs.get("warnings", ())
        return tuple(dict.fromkeys(warnings))

    def __repr__(self) -> str:
        return f"Classical(late={self.late!r}, two_stage={self.two_stage!r})"

    def _display(self) -> Display:
        estimates = {
            "first stage": self.first_stage,
            "reduced form": self.reduced_form,
            "LATE": self.late,
            "two-stage least squares": self.two_stage,
            "least squares": self.ols,
            "naive": self.naive,
        }
        if self.bounds is not None:
            estimates["lower bound"] = self.bounds.lower
            estimates["upper bound"] = self.bounds.upper
            estimates["instrumental inequality"] = self.bounds.inequality
        facts = {name: estimate_text(part) for name, part in estimates.items() if part is not None}
        if self.late_set is not None:
            pieces = (f"{low:.6g} to {high:.6g}" for low, high in self.late_set)
            facts["Anderson-Rubin set"] = ", and ".join(pieces)
        if self.effective_f is not None:
            facts["effective F"] = f"{self.effective_f:.6g}"
        tables = {"Wald ratios by stratum": self.wald, "Who complies": self.compliers}
        given = {caption: table for caption, table in tables.items() if table is not None}
        reasons = list(self.absent.values())
        return Display("Classical IV estimates", facts, given, self.warnings, reasons)

    def with_direct_effect(self, effect: float) -> tuple[Estimate, Intervals]:
        """The LATE if the encouragement also acts on the outcome directly.

        It vanishes where that effect is the whole `reduced_form`.

        Args:
            effect: what going from one arm to the other does to the mean outcome, other than
                through the treatment.

        Returns:
            What `late` and `late_set` would then be.
        """
        effect = number(effect, "The direct effect")
        late, pieces = self.stages.late(effect) if self.stages else (None, ())
        if late is None:
            why = self.absent.get("late") or self.absent.get("late_set", "")
            problem = "This needs a LATE with an interval."
            raise InputError(Phrase(problem, " ", why) if why else problem)
        return late, pieces


def classical(fit: Fit, level: float = 0.95, arms: Sequence[Any] | None = None) -> Classical:
    """The classical IV answers, which are about the treatment itself.

    Args:
        fit: a fitted study with an outcome, and a binary or continuous treatment.
        level: the confidence level of the Anderson-Rubin set, and of the table's intervals.
        arms: two levels of the instrument to compare, as (from, to). Least squares then uses their
            rows alone. Without it, an instrument with more arms gets only least squares, on all.

    Returns:
        The first stage, reduced form, LATE, compliers, Wald ratios, 2SLS, naive estimate and
        Balke-Pearl bounds, as far as the study suits them.
    """
    check_fit(fit, "classical")
    check_outcome(fit.study)
    study = fit.study
    critical_value(level)
    if study.a.kind == "discrete":
        raise InputError(
            Phrase(
                "These methods need a binary or continuous treatment, and ",
                Column(study.a.name),
                " has categories.",
            )
        )
    pair = None if arms is None else arm_positions(study, arms)
    linear = least_squares(study, pair)
    parts: dict[str, Any]
    if pair or study.z.kind == "binary":
        parts = _with_two_arms(fit, level, pair or (0, 1))
    elif study.z.levels:
        choose = Phrase(_TWO_ARMS, "Choose a pair", argument("arms"), ".")
        parts = dict.fromkeys(_OF_A_PAIR, choose)
    else:
        cut = Phrase("Cut the encouragement into arms to have them", argument("breaks"), ".")
        parts = dict.fromkeys(_OF_A_PAIR, _TWO_ARMS + cut) | _slopes(study, linear)
    parts |= {name: getattr(linear, name) for name in ("two_stage", "effective_f", "naive", "ols")}
    absent = {name: part for name, part in parts.items() if isinstance(part, str)}
    parts.update(dict.fromkeys(absent))
    answers = Classical(**parts, absent=absent)
    numbers = _numbers(study, answers, linear, level)
    by_key = {row.key: values for row, values in numbers.items()}
    table = pd.DataFrame.from_dict(by_key, "index", float, ["estimate", "se", "low", "high"])
    return replace(
        answers, table=table.rename_axis("quantity"), rows={row.key: row for row in numbers}
    )


def arm_positions(study: Study, arms: Any) -> Pair:
    """Where the two `arms` are among the instrument's levels."""
    levels = study.z.levels
    if not levels:
        raise InputError(
            Phrase(
                ForPython("`arms`", "A pair of arms"),
                " is for an instrument with arms, but ",
                Column(study.z.name),
                " is continuous. Leave it out, or cut the instrument",
                ForPython(" with `breaks`", " into arms"),
                ".",
            )
        )
    given = list(arms) if is_list_like(arms, allow_sets=False) else []
    known = [levels.index(arm) for arm in given if is_scalar(arm) and arm in levels]
    if len(given) != 2 or len(set(known)) != 2:
        raise InputError(
            Phrase(
                ForPython("`arms`", "The pair"),
                " must be two different levels of ",
                Column(study.z.name),
                f", as (from, to), but it is {arms!r}. Choose from ",
                level_names(study.z.name, levels),
                ".",
            )
        )
    return known[0], known[1]


def _slopes(study: Study, linear: Linear) -> dict[str, Any]:
    """The two stages of a continuous instrument, or the reason why there are none."""
    if len(study.instruments) > 1:
        several = Phrase(
            "Each instrument column has its own first stage and reduced form",
            argument("table"),
            ".",
        )
        return dict.fromkeys(_STAGES, several)
    if not linear.slopes:
        return dict.fromkeys(_STAGES, linear.two_stage)
    return dict(zip(_STAGES, linear.slopes[study.instrument], strict=True))


def _numbers(
    study: Study, answers: Classical, linear: Linear, level: float
) -> dict[TableRow, list[float]]:
    """The rows of `Classical.table`: each one's estimate, standard error and interval."""
    rows: dict[TableRow, list[float]] = {}

    def add(name: str, part: Estimate | float | None, instrument: Any = None) -> None:
        if isinstance(part, Estimate):
            rows[TableRow(name, instrument)] = [part.value, part.se, *part.ci(level)]
        elif part is not None:
            rows[TableRow(name, instrument)] = [part, np.nan, np.nan, np.nan]

    if study.z.levels:
        for name in (*_STAGES, "late"):
            add(name, getattr(answers, name))
    for name, ends in zip(("late_set", "late_set_above"), answers.late_set or (), strict=False):
        rows[TableRow(name)] = [np.nan, np.nan, *ends]
    for stage, name in enumerate(_STAGES):
        for instrument, slopes in linear.slopes.items():
            add(f"linear_{name}", slopes[stage], instrument)
    for name in ("two_stage", "effective_f", "ols", "naive"):
        add(name, getattr(answers, name))
    if answers.bounds:
        add("lower_bound", answers.bounds.lower)
        add("upper_bound", answers.bounds.upper)
        add("inequality", answers.bounds.inequality)
    add("rows", study.n)
    add("linear_rows", None if linear.people == study.n else linear.people)
    add("clusters", None if study.cluster is None else study.clusters)
    add("blocks", None if study.blocking is None else len(study.blocking))
    return rows


def _with_two_arms(fit: Fit, level: float, pair: Pair) -> dict[str, Any]:
    """The parts of `Classical` that compare two arms, each by name, or why it is absent."""
    study, summary, moments = fit.study, fit.summary, fit.summary.moments
    assert study.y is not None
    (q, q_gradient), (g, g_gradient) = map(summary.arm_means, _NAMES)
    effect, effect_gradient, first, first_gradient = (
        by_arm[:, pair[1]] - by_arm[:, pair[0]] for by_arm in (q, q_gradient, g, g_gradient)
    )
    # Rounding must not turn an instrument that moves nobody into a huge ratio.
    nothing, arms = 1e-10 * float(np.ptp(study.a.values)), list(pair)
    first[np.abs(first) < nothing] = 0
    wald = ratio(effect, first, np.nan)
    gradient = effect_gradient - np.nan_to_num(wald)[:, None] * first_gradient
    unknown = np.where(study.lone.cells[:, arms].any(axis=1), np.nan, 1)
    se = unknown * ratio(moments.se(gradient), np.abs(first), np.nan)
    first_se = unknown * moments.se(first_gradient)
    strength = np.where(first == 0, 0 * unknown, ratio(first, first_se, np.inf) ** 2)
    columns = {"effect": effect, "first_stage": first, "wald": wald, "se": se, "strength": strength}
    columns |= {"effect_se": unknown * moments.se(effect_gradient), "first_stage_se": first_se}
    table = pd.DataFrame(columns, study.groups.index)
    table.loc[np.isnan(first), ["strength", "effect_se", "first_stage_se"]] = np.nan
    table.attrs["df"] = moments.freedom.degrees(gradient).tolist()
    parts: dict[str, Any] = {"wald": table}

    both, warnings = np.asarray(study.available[:, arms].all(axis=1)), list(fit.warnings)
    lacking = "show only one arm" if study.z.kind == "binary" else "lack one of the two arms"
    one_arm = Phrase(f"The data {lacking} for ", stratum_names(study, ~both))
    if not (study.a.levels and study.y.levels):
        parts["bounds"] = "The Balke-Pearl bounds need a binary treatment and a binary outcome."
    elif not both.all():
        parts["bounds"] = one_arm + ", and the Balke-Pearl bounds are about everybody."
    else:
        parts["bounds"] = balke_pearl(fit, pair)
    if not both.any():
        return dict.fromkeys(_OF_A_PAIR, "No stratum has both arms to compare.") | parts
    parts["compliers"] = complier_profile(fit, pair).table()
    if not both.all():
        warnings.append(
            Notice(
                "late_sets_strata_aside",
                one_arm,
                f", so the LATE sets {counted(study.stratum_sizes[~both].sum(), 'row')} aside, and "
                "is about the compliers of the other strata.",
            )
        )
    weights = np.zeros((len(both), len(study.z.levels) + 1))
    weights[:, arms] = both[:, None] * np.array([-1.0, 1])
    loadings = np.array([summary.loadings(weights, name) for name in _NAMES])
    # Each effect is a mean over the strata that have both arms, whose share is itself estimated.
    share = both @ moments.table[:, 0]
    effects = (loadings * moments.table).sum(axis=(1, 2)) / share
    if not both.all():
        loadings[..., 0] -= np.outer(effects, both)
    loadings = loadings.reshape(2, -1) / share
    lone = bool(study.lone.arms[arms].any())
    for name, change, loading in zip(_STAGES[::-1], effects, loadings, strict=True):
        stage = moments.estimate(change, loading, tuple(warnings))
        parts[name] = replace(stage, se=np.nan) if lone else stage
    warnings += _defiance(study, first, first_se)
    if effects[1] ** 2 < WEAK * moments.se(loadings[1]) ** 2:
        warnings.append(
            Notice(WEAK_OVERALL.kind, WEAK_OVERALL, " The Anderson-Rubin set stays valid.")
        )
    stages = Stages(moments, effects, loadings, nothing, level, tuple(warnings))
    late, parts["late_set"] = stages.late()
    parts["late"] = late or "The encouragement changes nobody's treatment, so no LATE exists."
    if not lone:
        return parts | {"stages": stages}
    parts["late_set"] = Phrase("An arm has only ", study.units.one, ", so there is no interval.")
    if late is not None:
        parts["late"] = replace(late, se=np.nan)
    return parts


def _defiance(study: Study, first: Array, se: Array) -> list[str]:
    """A warning if first stages of both signs show that monotonicity fails."""
    clear = np.abs(first) > critical_value(1 - 0.05 / len(first)) * se
    up, down = clear & (first > 0), clear & (first < 0)
    if not (up.any() and down.any()):
        return []
    return [
        Notice(
            "defiers",
            "Encouragement raises ",
            Column(study.a.name),
            " for ",
            stratum_names(study, up),
            " but lowers it for ",
            stratum_names(study, down),
            ". So there are defiers, and this ratio is not an average of anybody's effects. Use "
            "the Wald ratio of each stratum.",
        )
    ]

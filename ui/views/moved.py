"""Who is moved, in sentences and tables. Nothing here is escaped."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from ivcore.arrays import ratio
from ivcore.classical_iv.profiles import Profile, complier_profile, rule_profile
from ivcore.errors import InputError
from ivcore.estimation.estimate import critical_value
from ivcore.estimation.rules import Natural
from ui.analysis.rules import SavedNatural, simplest
from ui.analysis.workspace import CURRENT, Workspace
from ui.figures.moved import GROUPS, MOST_DRAWN, profile_figure
from ui.views.classical import chosen_pair, pair_in_words
from ui.views.downloads import noted
from ui.views.section import Section
from ui.views.tables import Table
from ui.wording.profile_rows import term_names, term_units
from ui.wording.units import Units
from ui.wording.words import Words, capital

COMPLIERS, RULE = "Whom encouragement can move", "Whom this rule moves"


@dataclass(frozen=True, eq=False)
class Moved:
    """A profile with what is said of it: `sentences` first, and `remarks` in small print."""

    words: Words
    title: str
    profile: Profile
    sentences: list[str]
    remarks: list[str]

    @property
    def warnings(self) -> list[str]:
        return self.words.warnings(self.profile.warnings)

    @property
    def drawn(self) -> bool:
        return bool(np.isfinite(self.profile.means[:, 1:]).any()) or len(self.profile.sizes) == 4

    @property
    def caption(self) -> str:
        """Of the figure."""
        if not self.profile.terms:
            return "Add covariates on Data to see what these people are like."
        if not np.isfinite(self.profile.means[:, 1:]).any():
            return ""
        count = len(self.profile.terms)
        return (
            f"Each mark is a group's mean, and its line a {self.words.confidence} interval for its "
            "gap from everybody. Everybody's mean is beside each name."
            + f" These are the {MOST_DRAWN} of {count} that differ most clearly."
            * (count > MOST_DRAWN)
        )

    def table(self) -> Table:
        words, profile = self.words, self.profile
        first = "Share of people" if profile.in_shares else "Change in the mean treatment"
        index = pd.Index([first, *term_names(words, profile)], name="covariate")
        bare = pd.Index([first, *term_names(words, profile, measured=False)], name="Covariate")
        shown, each = {}, term_units(words, profile)
        for j, (group, size) in enumerate(profile.sizes.items()):
            if size.value == size.se == 0:
                continue
            critical = critical_value(words.pointwise.level, df=size.df)
            cells = [_size(words, profile, group) if j else "100%" * profile.in_shares]
            for units, mean, se in zip(
                each, profile.means[:, j], profile.errors[:, j], strict=True
            ):
                ends = mean + critical * se * np.array([-1, 1])
                ends = ends.clip(0, 1) if units.percent and 0 <= mean <= 1 else ends
                cells.append(units.spanned(mean, *ends) if j and se > 0 else units.level(mean))
            shown[GROUPS[group].title] = cells
        notes = ["Each column has a group's means.", *self.remarks]
        numbers = noted(words.names, profile.table().set_axis(index), *notes, caption=self.title)
        numbers.attrs |= {"cautions": self.warnings, "mixed": True}
        return Table(pd.DataFrame(shown, bare), numbers)


def _size(words: Words, profile: Profile, group: str) -> str:
    """A rule may move too few to show in the decimals of the uptake."""
    size, units = profile.sizes[group], words.uptake
    if size.se > 0:
        finer = Units.resolving(size.se, units.percent, 1, units.unit, units.factor)
        units = max(units, finer, key=lambda each: each.decimals)
    return units.estimate(size, words.pointwise)


def _standing_out(words: Words, profile: Profile, group: str, who: str) -> list[str]:
    """The largest of the differences from everybody that are clear, though there are several."""
    j = list(profile.sizes).index(group)
    gaps, errors = profile.means[:, j] - profile.means[:, 0], profile.gap_errors[:, j]
    if not (known := np.isfinite(gaps)).any():
        return []
    level = 1 - (1 - words.pointwise.level) / known.sum()
    critical = critical_value(level, df=profile.sizes[group].df)
    if not (clear := np.abs(gaps) > critical * errors + 1e-9 * profile.spreads).any():
        return [f"{capital(who)} differ from everybody in no covariate by more than chance allows."]
    k = int(np.where(clear, ratio(np.abs(gaps), profile.spreads), 0).argmax())
    units, name = term_units(words, profile)[k], term_names(words, profile, measured=False)[k]
    own, everybody = units.level(profile.means[k, j]), units.level(profile.means[k, 0])
    return [f"{capital(who)} differ most from everybody in “{name}”: {own}, against {everybody}."]


def _remarks(words: Words, profile: Profile) -> list[str]:
    remarks = ["Each person counts by how far their treatment moves."] * (not profile.in_shares)
    if any(term.kind == "missing" for term in profile.terms):
        remarks.append("Where a covariate is missing for some, its mean is of the others.")
    shares = profile.means[np.array([units.percent for units in term_units(words, profile)], bool)]
    if (np.abs(shares - 0.5) > 0.5005).any():
        remarks.append("By chance, an estimated share can fall outside 0% to 100%.")
    return remarks


def compliers(words: Words) -> Moved | None:
    """Everybody in one arm against everybody in another. An amount has no arms."""
    workspace = words.workspace
    if (pair := chosen_pair(workspace)) is None:
        return None
    profile = workspace.remembered(
        ("compliers", pair), lambda: complier_profile(workspace.fit, pair)
    )
    going, share = f"Going {pair_in_words(words)}", _size(words, profile, "compliers")
    if profile.in_shares:
        sentences = [
            f"{going} changes the treatment of {share} of {words.names.people}: the compliers."
        ]
        for group, does, who in (
            ("always_takers", "treated", "nobody"),
            ("never_takers", "untreated", "everybody"),
        ):
            name, size = GROUPS[group].title.lower(), profile.sizes[group]
            sentences.append(
                f"In one arm {who} is treated, so there are no {name}."
                if size.value == size.se == 0
                else f"The {name}, {does} either way, are {_size(words, profile, group)}."
            )
    else:
        sentences = [
            f"{going} moves the {words.quantity(workspace.study.a)} by {share}. Those whom it "
            "moves are the compliers."
        ]
    sentences += _standing_out(words, profile, "compliers", "compliers")
    remarks = [
        f"The groups are those of going {pair_in_words(words)}. They assume no defiers: nobody "
        "does the opposite of what people like them are moved to do.",
        *_remarks(words, profile),
    ]
    return Moved(words, COMPLIERS, profile, sentences, remarks)


def is_today(workspace: Workspace) -> bool:
    return simplest(workspace.analysis.rule) == SavedNatural()


def _of_the_rule(workspace: Workspace) -> Profile:
    saved = workspace.analysis.rule
    return workspace.remembered(
        ("moved", saved.model_dump_json()),
        lambda: rule_profile(workspace.fit, workspace.rule(saved), Natural()),
    )


def by_the_rule(words: Words) -> Moved | None:
    """The current rule against today, unless it is today."""
    workspace = words.workspace
    if is_today(workspace):
        return None
    profile, clauses, details = _of_the_rule(workspace), [], []
    quantity = words.quantity(workspace.study.a)
    for group, way, verb in (("moved_in", "into", "raises"), ("moved_out", "out of", "lowers")):
        if profile.sizes[group].value == profile.sizes[group].se == 0:
            continue
        size = _size(words, profile, group)
        if profile.in_shares:
            clauses.append(f"moves {size} of {words.names.people} {way} treatment")
            who = f"those {GROUPS[group].title.lower()}"
        else:
            clauses.append(f"{verb} the {quantity} by {size}")
            who = f"those whose treatment it {verb}"
        details += _standing_out(words, profile, group, who)
    if len(clauses) == 2 and not profile.in_shares:
        clauses = [f"{clauses[0]} through some people", f"{clauses[1]} through others"]
    does = ", and ".join(clauses) or "moves nobody, on balance"
    remarks = [
        f"The rule: {words.describe(workspace.rule(workspace.analysis.rule))}. The change is from "
        "today, and net among people with the same covariates: one who gains encouragement and "
        "one who loses it cancel.",
        *_remarks(words, profile),
    ]
    if len(clauses) == 2 and workspace.study.blocking is not None and workspace.study.h is None:
        remarks.append(
            "Today's chance is each block's own share. In small blocks that varies by luck, which "
            "makes both groups look larger and more alike than they are."
        )
    return Moved(words, RULE, profile, [f"Against today, this rule {does}.", *details], remarks)


def sections(words: Words) -> Iterator[Section]:
    """One that cannot be computed says why in its place."""
    if words.workspace.study.a.kind == "discrete":
        return
    for title, make in ((RULE, by_the_rule), (COMPLIERS, compliers)):
        try:
            moved = make(words)
        except InputError as error:
            yield Section(title, [], warnings=[f"This could not be computed. {words.tell(error)}"])
            continue
        if moved is not None:
            name = words.workspace.name_of(words.workspace.analysis.rule)
            title = title.replace(
                "this rule", "the current rule" if name == CURRENT else f"“{name}”"
            )
            small = [*moved.remarks, *[moved.caption] * bool(moved.profile.terms)]
            figures = [partial(profile_figure, words, moved.profile)] * moved.drawn
            sentences = [" ".join(moved.sentences), " ".join(small)]
            yield Section(title, sentences, moved.table().shown, [*figures], moved.warnings)


def sheets(words: Words) -> dict[str, pd.DataFrame]:
    tables = {}
    for name, make in (("Compliers", compliers), ("Moved by the rule", by_the_rule)):
        with suppress(InputError):
            if (moved := make(words)) is not None:
                tables[name] = moved.table().numbers
    return tables


def script_lines(workspace: Workspace) -> list[str]:
    """They need `fit` and `rules`, and leave `moved`. The compliers come with `classical`."""
    lines = []
    with suppress(InputError):  # the report says why
        if not is_today(workspace) and _of_the_rule(workspace):
            given = f"rules[{workspace.name_of(workspace.analysis.rule)!r}]"
            lines += ["", f"moved = iv.who_is_moved(fit, {given})", "print(moved.to_string())"]
    return lines

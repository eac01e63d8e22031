"""Who is moved, in sentences and tables. Nothing here is escaped."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ivcore.arrays import ratio
from ivcore.classical_iv.profiles import Profile, complier_profile, rule_profile
from ivcore.estimation.estimate import critical_value
from ivcore.estimation.rules import Natural
from ui.analysis.rules import SavedNatural, simplest
from ui.analysis.workspace import Workspace
from ui.wording.classical import chosen_pair, pair_in_words
from ui.wording.profile_rows import GROUP_TITLES, term_names, term_units
from ui.wording.units import Units
from ui.wording.words import Words, capital


@dataclass(frozen=True, eq=False)
class Moved:
    """A profile with what is said of it: `sentences` first, and `remarks` in small print."""

    words: Words
    profile: Profile
    sentences: list[str]
    remarks: list[str]

    @property
    def warnings(self) -> list[str]:
        return self.words.warnings(self.profile.warnings)

    @property
    def has_means(self) -> bool:
        """Whether any group but everybody has a mean of any covariate."""
        return bool(np.isfinite(self.profile.means[:, 1:]).any())

    def row_names(self, measured: bool) -> list[str]:
        """The groups' sizes and then each covariate, with its unit if `measured`."""
        sizes = "Share of people" if self.profile.in_shares else "Change in the mean treatment"
        return [sizes, *term_names(self.words, self.profile, measured)]

    def table(self) -> pd.DataFrame:
        """A column of text for each group that has anybody in it. The first is everybody."""
        words, profile = self.words, self.profile
        shown, each = {}, term_units(words, profile)
        for j, (group, size) in enumerate(profile.sizes.items()):
            if size.value == size.se == 0:
                continue
            critical = critical_value(words.pointwise.level, df=size.df)
            everybody = "100%" if profile.in_shares else ""
            cells = [_size(words, profile, group) if j else everybody]
            for units, mean, se in zip(
                each, profile.means[:, j], profile.errors[:, j], strict=True
            ):
                ends = mean + critical * se * np.array([-1, 1])
                ends = ends.clip(0, 1) if units.percent and 0 <= mean <= 1 else ends
                cells.append(units.spanned(mean, *ends) if j and se > 0 else units.level(mean))
            shown[GROUP_TITLES[group]] = cells
        return pd.DataFrame(shown, pd.Index(self.row_names(measured=False), name="Covariate"))


def _size(words: Words, profile: Profile, group: str) -> str:
    """A group's size, with more decimals than the uptake has if it is too small for those."""
    size, units = profile.sizes[group], words.uptake
    if size.se > 0:
        finer = Units.resolving(size.se, units.percent, 1, units.unit, units.factor)
        units = max(units, finer, key=lambda each: each.decimals)
    return units.estimate(size, words.pointwise)


def _standing_out(words: Words, profile: Profile, group: str, who: str) -> list[str]:
    """A sentence on the covariate in which a group differs most, allowing for their number."""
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
    theirs, everybody = units.level(profile.means[k, j]), units.level(profile.means[k, 0])
    finding = f"{capital(who)} differ most from everybody in “{name}”"
    return [f"{finding}: {theirs}, against {everybody}."]


def _remarks(words: Words, profile: Profile) -> list[str]:
    remarks = []
    if not profile.in_shares:
        remarks.append("Each person counts by how far their treatment moves.")
    if any(term.kind == "missing" for term in profile.terms):
        remarks.append("Where a covariate is missing for some, its mean is of the others.")
    shares = profile.means[np.array([units.percent for units in term_units(words, profile)], bool)]
    if (np.abs(shares - 0.5) > 0.5005).any():
        remarks.append("By chance, an estimated share can fall outside 0% to 100%.")
    return remarks


def compliers(words: Words) -> Moved:
    """Those who are moved by going from one arm to the other."""
    workspace, pair = words.workspace, chosen_pair(words.workspace)
    assert pair is not None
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
            name, size = GROUP_TITLES[group].lower(), profile.sizes[group]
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
    return Moved(words, profile, sentences, remarks)


def is_today(workspace: Workspace) -> bool:
    return simplest(workspace.analysis.rule) == SavedNatural()


def _of_the_rule(workspace: Workspace) -> Profile:
    saved = workspace.analysis.rule
    return workspace.remembered(
        ("moved", saved.model_dump_json()),
        lambda: rule_profile(workspace.fit, workspace.rule(saved), Natural()),
    )


def by_the_rule(words: Words) -> Moved:
    """Those who are moved by going from today to the current rule."""
    workspace = words.workspace
    profile, clauses, details = _of_the_rule(workspace), [], []
    quantity = words.quantity(workspace.study.a)
    for group, way, verb in (("moved_in", "into", "raises"), ("moved_out", "out of", "lowers")):
        if profile.sizes[group].value == profile.sizes[group].se == 0:
            continue
        size = _size(words, profile, group)
        if profile.in_shares:
            clauses.append(f"moves {size} of {words.names.people} {way} treatment")
            who = f"those {GROUP_TITLES[group].lower()}"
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
    return Moved(words, profile, [f"Against today, this rule {does}.", *details], remarks)

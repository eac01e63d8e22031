"""A saved analysis: every choice, and a digest of the data, but no rows."""

import json
from enum import Enum
from typing import Annotated, Literal, Self

from pydantic import Field, ValidationError

from ivcore.errors import InputError
from ivcore.version import __version__
from ui.analysis.budget import Budget
from ui.analysis.choices import Choice, Fitting, Price, Request, Roles, SavedUptakeTarget, Scope
from ui.analysis.doubts import HiddenCause
from ui.analysis.names import Names
from ui.analysis.origin import Origin
from ui.analysis.rules import Kept, SavedNatural, SavedRule

FORMAT_VERSION = 3
_MOST_BYTES = 20 * 2**20


class Survives(Enum):
    """What must stay the same for a choice to be carried into a new fit."""

    ALWAYS = "nothing"
    SAME_STUDY = "the data, or else the scope"
    SAME_COLUMNS = "the study, or else its instrument, treatment and outcome"
    SAME_OUTCOME = "the study, and its outcome"
    SAME_ARMS = "the study, and its arms"
    SAME_SCOPE = "the strata, arms and treatment levels"
    RESCOPED = "the study; each rule, aim or budget is then carried as far as it means the same"
    NEVER = "it is not carried, since it defines the fit or the file"


class Aim(Choice):
    """The choices that are about one outcome. For the one in hand, `Analysis` holds them itself."""

    maximize: bool = True
    worth: Price | None = None
    direct_effect: float = 0.0


class Analysis(Choice):
    """`target` is the projection being set up, and `projection` the one that was last run.
    Its target is contrasted with `pinned_target`, if there is one. `corrected` is only read:
    version 2 listed there the projections that had chosen some of its rules.

    Everybody in one arm is among the rules compared, but for the arms in `hidden_extremes`.

    `pair` holds the positions of the two arms that the classical answers compare, from and to.
    `robustness` says that the refits were asked for, and `without_dominant` that the one without a
    dominant row was. With `fixed_rules`, `simultaneous` intervals cover the rules compared, and not
    every slider position.

    `aims` are those of the outcomes other than the one in hand, where they are not the default.

    One of an older `format_version` is `migrated` on opening, when its data are at hand.

    Every field ends by saying whether it `Survives` a new fit.
    """

    format_version: Annotated[Literal[1, 2, 3], Survives.NEVER] = 3
    saved_by: Annotated[str, Survives.NEVER] = __version__
    question: Annotated[str, Survives.SAME_STUDY] = ""
    names: Annotated[Names, Survives.SAME_COLUMNS] = Names()
    data: Annotated[Origin, Survives.NEVER]
    roles: Annotated[Roles, Survives.NEVER]
    fitting: Annotated[Fitting, Survives.NEVER] = Fitting()
    scope: Annotated[Scope, Survives.NEVER]
    targeting: Annotated[Literal["cells", "pooled"], Survives.SAME_STUDY] = "cells"
    level: Annotated[float, Field(gt=0, lt=1), Survives.ALWAYS] = 0.95
    simultaneous: Annotated[bool, Survives.SAME_STUDY] = False
    maximize: Annotated[bool, Survives.SAME_OUTCOME] = True
    aims: Annotated[dict[str, Aim], Survives.RESCOPED] = Field(default_factory=dict)
    reference: Annotated[int, Field(ge=0), Survives.SAME_ARMS] = 0
    rule: Annotated[SavedRule, Field(discriminator="kind"), Survives.RESCOPED] = SavedNatural()
    kept: Annotated[list[Kept], Survives.RESCOPED] = Field(default_factory=list)
    hidden_extremes: Annotated[list[int], Survives.SAME_ARMS] = Field(default_factory=list)
    baseline: Annotated[str | None, Survives.SAME_STUDY] = None
    target: Annotated[Request | None, Survives.SAME_SCOPE] = None
    projection: Annotated[Request | None, Survives.SAME_SCOPE] = None
    corrected: Annotated[list[Request], Survives.NEVER] = Field(default_factory=list, exclude=True)
    pinned_target: Annotated[SavedUptakeTarget | None, Survives.SAME_SCOPE] = None
    budget: Annotated[Budget | None, Survives.RESCOPED] = None
    hidden_cause: Annotated[HiddenCause, Survives.SAME_STUDY] = HiddenCause()
    direct_effect: Annotated[float, Survives.SAME_OUTCOME] = 0.0
    pair: Annotated[tuple[int, int] | None, Survives.SAME_ARMS] = None
    robustness: Annotated[bool, Survives.NEVER] = False
    without_dominant: Annotated[bool, Survives.NEVER] = False
    fixed_rules: Annotated[bool, Survives.SAME_STUDY] = False

    def aim(self, outcome: str | None) -> Aim:
        if outcome != self.roles.outcome:
            return self.aims.get(outcome or "", Aim())
        worth = self.budget.worth if self.budget else None
        return Aim(maximize=self.maximize, worth=worth, direct_effect=self.direct_effect)

    def with_aim(self, outcome: str | None, aim: Aim) -> Self:
        if outcome != self.roles.outcome:
            aims = self.aims | {outcome: aim}
            return self.but(aims={name: each for name, each in aims.items() if each != Aim()})
        budget = self.budget and self.budget.but(worth=aim.worth)
        return self.but(maximize=aim.maximize, budget=budget, direct_effect=aim.direct_effect)

    def turned_to(self, outcome: str) -> Self:
        """With another of its outcomes in hand. Turning back gives this analysis again."""
        before = self.roles.outcome
        aims = {name: aim for name, aim in self.aims.items() if name != outcome}
        turned = self.but(roles=self.roles.turned_to(outcome), aims=aims)
        return turned.with_aim(before, self.aim(before)).with_aim(outcome, self.aim(outcome))


SURVIVAL = {name: Survives(field.metadata[-1]) for name, field in Analysis.model_fields.items()}
"""Each field's declaration. A field that lacks one fails here, on import."""


def dumps(analysis: Analysis) -> str:
    return analysis.but(saved_by=__version__).model_dump_json(indent=1) + "\n"


def loads(data: bytes) -> Analysis:
    """The analysis in a saved file, or an error that says why it is not one."""
    try:
        document = json.loads(data) if len(data) <= _MOST_BYTES else None
    except (ValueError, RecursionError) as error:
        raise InputError(
            "This file is not a saved analysis, or it is damaged or cut short: it is not valid "
            f"JSON ({error}). Choose a file made by Save."
        ) from error
    version = document.get("format_version") if isinstance(document, dict) else None
    if type(version) is not int or version < 1:
        raise InputError(
            "This file is not a saved analysis: it has no format_version. Choose a file made by "
            "Save."
        )
    if version > FORMAT_VERSION:
        raise InputError(
            f"This analysis was saved by a newer ivcore, in format version {version}; this one "
            f"reads up to version {FORMAT_VERSION}. Upgrade ivcore to open it."
        )
    try:
        return Analysis.model_validate(document)
    except ValidationError as error:
        first = error.errors()[0]
        raise damaged(f"at {'.'.join(map(str, first['loc']))}: {first['msg']}") from error


def damaged(how: str) -> InputError:
    return InputError(f"The saved analysis is damaged ({how}). Open an earlier copy of it.")

"""The dashboard cuts an amount that cannot be shifted into arms, unless it is told otherwise."""

from contextlib import suppress

import pandas as pd

from ivcore.errors import InputError
from ivcore.study.heaps import why_cut
from ivcore.study.study import Study
from ui.analysis.choices import Roles


def study_of(table: pd.DataFrame, roles: Roles) -> tuple[Roles, Study]:
    """The study of some roles, with an instrument that cannot be shifted cut into arms.

    The roles that come back say whether it was. Where its arms would make no study, it stays whole.
    """
    study = Study(table, **roles.arguments())
    if not study.z.levels and roles.instrument[0] not in roles.breaks and why_cut(study):
        cut = roles.with_cut("auto")
        with suppress(InputError):
            return cut, Study(table, **cut.arguments())
    return roles, study

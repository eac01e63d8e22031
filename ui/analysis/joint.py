"""Which intervals of outcomes and differences a workspace shows, and what they hold for."""

from typing import NamedTuple

from ivcore.estimation.estimate import Confidence
from ivcore.policy.comparison import joint_rank
from ui.analysis.comparing import comparison
from ui.analysis.workspace import Workspace


class Joint(NamedTuple):
    """A kind of interval. `holds` says what it holds for, in words that follow "95% interval"."""

    confidence: Confidence
    holds: str = ""


def joint(workspace: Workspace, listed: bool = True) -> Joint:
    """The intervals for overall outcomes and differences.

    A rule that is being dragged or searched for is not `listed` among those compared.

    No fixed list covers it. So it keeps Scheffe's intervals, which only arms have.
    """
    level, study = workspace.analysis.level, workspace.study
    if not workspace.simultaneous or study.y is None:
        return Joint(Confidence(level))
    if listed and workspace.simultaneous is True:
        confidence = Confidence(*comparison(workspace).attrs["confidence"])
        return Joint(confidence, " for the compared rules at once")
    if not study.z.levels:
        return Joint(Confidence(level))
    rank = joint_rank(workspace.fit, list(workspace.rules().values()), "explored")
    return Joint(Confidence(level, rank), " for all rules at once")

"""How the dashboard opens the package's samples."""

from ivcore.projection.targets import NormalTarget
from ivcore.samples.catalogue import SAMPLES
from ivcore.samples.codebook import Codebook
from ui.analysis.choices import Roles
from ui.analysis.names import ColumnNames, Names

OPENING_ROLES = {
    # An offer does far more for high earners, whereas marital status hardly matters.
    "401k": Roles.of(
        "e401k",
        treatment="p401k",
        outcome="nettfa",
        covariates=["inc", "age", "fsize", "marr"],
        strata=["inc"],
        breaks={"inc": [20, 35, 50]},
    ),
    # In these two, the chances were the same throughout each stratum.
    "three_arms": Roles.of(**SAMPLES["three_arms"].roles, lottery=True),
    "oregon": Roles.of(**SAMPLES["oregon"].roles, lottery=True),
}
"""Where they differ from those of `read_sample`."""

OPENING_TARGETS = {"kl": NormalTarget(1, 0.5)}
"""The paper's own, on which Project opens."""


def names_from(codebook: Codebook, people: str = "") -> Names:
    columns = {column: ColumnNames(**vars(meaning)) for column, meaning in codebook.items()}
    return Names(people=people, columns=columns)

"""How the dashboard opens the package's samples."""

from ivcore.projection.targets import NormalTarget
from ivcore.samples.catalogue import OREGON_RULES, SAMPLES
from ivcore.samples.codebook import Codebook
from ivcore.samples.oregon import STRATUM
from ui.analysis.choices import Roles, Scope
from ui.analysis.names import ColumnNames, Names
from ui.analysis.origin import Origin
from ui.analysis.rules import Kept, SavedByStratum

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


def papers_policies(origin: Origin, roles: Roles) -> list[Kept]:
    """The paper's two policies, for the Oregon data. They wait until the strata are its own."""
    if "oregon" not in (origin.sample, origin.preset):
        return []
    scope = Scope(
        instrument=roles.instrument,
        arms=[0, 1],
        treatment=str(roles.treatment),
        treatment_levels=[0, 1],
        stratum_columns=roles.strata or [STRATUM],
        strata=[[0], [1]],
    )
    tables = {name: [[1 - p, p] for p in rule.values()] for name, rule in OREGON_RULES.items()}
    return [Kept(name=k, rule=SavedByStratum(shares=tables[k]), scope=scope) for k in tables]

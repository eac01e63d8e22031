"""A study whose every name would be markup, a formula or code if it were not escaped."""

import ivcore as iv
from ui.analysis.choices import Fitting, Roles, SavedUptakeTarget
from ui.analysis.names import ColumnNames, Names
from ui.analysis.rules import SavedByStratum
from ui.analysis.source import File, Source
from ui.analysis.suggested_targets import first_request
from ui.analysis.workspace import Workspace

SCRIPT = "</script><script>window.ran=1</script>"
QUOTES = 'it\'s "q"\nline'
RULES = [SCRIPT, "**a**", "$x$", "=1+1", QUOTES, ":red[b] :smile: www.a.org <b>c</b>"]

OUTCOME, TREATMENT, PEOPLE, UNIT = "$z$ %{y} <b>c</b>", "=cmd|'/c calc'!A1", "**a** [x](y)", "<img>"
STRATA = ["@SUM(1) \\frac{1}{2} &amp;", "名前 اسم " + "very long " * 30 + "<b>c</b>"]
ARMS = ["+1 :red[off]", SCRIPT]


def awkward_names(roles):
    """For the study of `awkward_workspace`, as a user might have typed them."""
    arms = dict(zip(["<img src=x onerror=window.ran=1>", "**on**"], ARMS, strict=True))
    columns = {
        roles.outcome: ColumnNames(name=OUTCOME, unit=UNIT),
        roles.treatment: ColumnNames(name=TREATMENT),
        roles.instrument[0]: ColumnNames(name=QUOTES, levels=arms),
        roles.strata[0]: ColumnNames(levels=dict(zip(["=1+1", "<b>$y$</b>"], STRATA, strict=True))),
    }
    return Names(people=PEOPLE, columns=columns)


def awkward_workspace(folder):
    """Its data are `folder / "data.csv"`."""
    table = iv.world("toy").sample(600, seed=2)
    table["W"] = table["W"].map({0: "=1+1", 1: "<b>$y$</b>"})
    table["Z"] = table["Z"].map({0: "<img src=x onerror=window.ran=1>", 1: "**on**"})
    table.columns = ["=2+2", SCRIPT, "**a**", "$x$"]
    table[QUOTES] = table.index % 3
    table.to_csv(folder / "data.csv", index=False)
    source = Source.of_file(File("data.csv", (folder / "data.csv").read_bytes()))
    stratum, z, a, y, covariate = source.table.columns
    roles = Roles.of(
        z, treatment=a, outcome=y, covariates=[covariate], strata=[stratum], positive={z: "**on**"}
    )
    workspace = Workspace.start(source, roles, Fitting(learner="glm", folds=2))
    for place, name in enumerate(RULES):
        workspace.keep(name, SavedByStratum(shares=[[1 - place / 8, place / 8], [0.5, 0.5]]))
    request = first_request(workspace.fit)
    workspace.change(
        question=SCRIPT,
        rule=workspace.analysis.kept[1].rule,
        budget=workspace.first_budget(),
        target=request,
        projection=request,
        pinned_target=SavedUptakeTarget(shares=[[0.6, 0.4], [0.4, 0.6]]),
    )
    return workspace

"""A study whose every name would be markup, a formula or code if it were not escaped."""

import ivcore as iv
from ivcore.analysis.choices import Fitting, Roles, SavedByStratum
from ivcore.analysis.source import File, Source
from ivcore.analysis.suggested_targets import first_request
from ivcore.analysis.workspace import Workspace

SCRIPT = "</script><script>window.ran=1</script>"
QUOTES = 'it\'s "q"\nline'
RULES = [SCRIPT, "**a**", "$x$", "=1+1", QUOTES, ":red[b] :smile: www.a.org <b>c</b>"]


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
    )
    return workspace

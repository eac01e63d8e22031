"""The numbers behind the report, a table a sheet."""

from contextlib import suppress

import pandas as pd

from ivcore.analysis.workspace import Workspace
from ivcore.errors import InputError
from ivcore.reporting import inputs
from ivcore.reporting.downloads import by_level, explained
from ivcore.reporting.tables import rules_table, strata_table
from ivcore.reporting.words import Words


def workbook(workspace: Workspace) -> dict[str, pd.DataFrame]:
    """A budget or a target that cannot be met has no sheet; the report says why."""
    words, analysis = Words.of(workspace), workspace.analysis
    names, rules = words.names, rules_table(words).numbers
    by_rule = {name: strata_table(words, rule).numbers for name, rule in workspace.rules().items()}
    sheets = {
        "Rules": explained(names, rules),
        "By stratum": explained(names, pd.concat(by_rule, names=["rule"])),
    }
    about = inputs.facts(workspace)
    about += [("Intervals", words.interval), ("Baseline", workspace.baseline)]
    warnings = [*rules.attrs["warnings"]]
    with suppress(InputError):
        if analysis.budget:
            best = workspace.best()
            # The outcomes of the best rule on the rows that chose it would flatter it.
            rule = strata_table(words, best.policy).numbers
            rule = rule.iloc[:, : rule.columns.get_loc("outcome")]
            rule = pd.concat([inputs.budget_terms(words), rule], axis=1)
            sheets["Best for the budget"] = explained(names, rule)
            sheets["Budget frontier"] = explained(names, best.frontier)
            about.append(("Budget", f"{words.spend(analysis.budget.size)}. {words.budget(best)}"))
            warnings += best.warnings
    with suppress(InputError):
        if analysis.projection:
            projection = workspace.projection(analysis.projection)
            sheets["Projection"] = by_level(names, projection.distributions)
            about.append(("Target", inputs.target(words, analysis.projection.target)))
            warnings += projection.warnings
    about += [("Warning", words.retell(text)) for text in dict.fromkeys(warnings)]
    return sheets | {"About": pd.DataFrame(about, columns=["item", "text"]).set_index("item")}

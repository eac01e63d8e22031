"""The numbers behind the report, a table a sheet."""

from contextlib import suppress

import pandas as pd

from ivcore.errors import InputError
from ui.analysis.workspace import Workspace
from ui.views import assumption, classical, moved, outcomes, robustness
from ui.views.downloads import by_level, explained, noted
from ui.views.projection import (
    against_today,
    contrast_sentences,
    result,
    target_contrast,
    verdict,
)
from ui.views.tables import rules_table, strata_table
from ui.wording import inputs
from ui.wording.decision import Decision
from ui.wording.words import Words


def workbook(workspace: Workspace) -> dict[str, pd.DataFrame]:
    """A part that cannot be computed has no sheet; the report says why."""
    words, analysis = Words.of(workspace), workspace.analysis
    names, rules = words.names, rules_table(words).numbers
    by_rule = {name: strata_table(words, rule).numbers for name, rule in workspace.rules().items()}
    sheets = {
        "Rules": noted(names, explained(names, rules), f"The baseline is “{workspace.baseline}”."),
        "By stratum": explained(names, pd.concat(by_rule, names=["rule"])),
    }
    sheets |= outcomes.sheets(words)
    about = inputs.facts(workspace)
    about += [("Intervals", words.interval), ("Baseline", workspace.baseline)]
    about += [("Note", text) for text in words.selection_notes()]
    warnings = [*rules.attrs["warnings"]]
    with suppress(InputError):
        if analysis.budget:
            decision, terms = Decision.of(words), inputs.budget_terms(words)
            best, index = decision.best, pd.Index(decision.group_names(), name="group")
            sheets["Best for the budget"] = best.groups.drop(columns="group").set_axis(index)
            sheets["Totals"] = decision.numbers()
            sheets["Budget frontier"] = explained(names, best.frontier)
            sheets |= {"Prices and limits": terms} if len(terms.columns) else {}
            about.append(("Decision", f"{decision.recommendation()} {decision.result()}"))
            warnings += best.warnings
    with suppress(InputError):
        if analysis.projection:
            projection = workspace.projection(analysis.projection)
            sheets["Projection"] = by_level(names, projection.distributions)
            about.append(("Target", inputs.target(words, analysis.projection.target)))
            about.append(
                ("Verdict", f"{verdict(words, projection)} {against_today(projection)}".strip())
            )
            about.append(("Closest rule", result(words, projection)))
            warnings += projection.warnings
            if (pinned := analysis.pinned_target) and pinned != analysis.projection.target:
                about.append(
                    (
                        "Two targets",
                        " ".join(contrast_sentences(words, analysis.projection, pinned)),
                    )
                )
                warnings += target_contrast(words, analysis.projection, pinned).warnings
    for part in (classical, assumption, moved, robustness):
        with suppress(InputError):
            sheets |= part.sheets(words)
    if workspace.source.sample and workspace.source.sample.simulated:
        sheets = {name: noted(names, t, "The data are simulated.") for name, t in sheets.items()}
    told = [*map(words.tell, warnings)]
    told += [text for sheet in sheets.values() for text in sheet.attrs.get("cautions", ())]
    about += [("Warning", text) for text in dict.fromkeys(told)]
    return sheets | {"About": pd.DataFrame(about, columns=["item", "text"]).set_index("item")}

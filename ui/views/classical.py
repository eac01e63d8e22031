"""The classical IV answers in one table, what each is about and assumes, and the Wald ratios."""

from typing import Any

import pandas as pd

import ivcore as iv
from ivcore.estimation.bands import WEAK
from ui.analysis.workspace import Workspace
from ui.blocks.code import Call, Value
from ui.blocks.columns import Amounts, Estimates, Keys
from ui.blocks.kinds import Control, Heading, Only, Text, Warnings
from ui.blocks.table import Table
from ui.views.tables import named_levels, results_table
from ui.views.variables import Variables
from ui.views.view import Blocks
from ui.wording.classical import ON_ALL_ARMS, ClassicalWords, chosen_arms, suits
from ui.wording.classical_meanings import meanings
from ui.wording.words import Words


def classical_rows(
    answers: iv.Classical, rows: list, on_all_arms: iv.Classical, their_rows: list
) -> pd.DataFrame:
    """Least squares on all the arms, and then the answers for a pair of them."""
    first = on_all_arms.table.loc[their_rows].add_prefix("all_", axis=0)
    return pd.concat([first, answers.table.loc[rows]])


def answers_of(workspace: Workspace, answers: iv.Classical, all_arms: bool = False) -> Value[Any]:
    """With the call that gives them: for the chosen pair of arms, or for `all_arms`."""
    options: dict[str, Any] = {"level": workspace.analysis.level}
    if not all_arms and (arms := chosen_arms(workspace)):
        options["arms"] = arms
    call = Call(iv.classical, Variables(workspace).fit, **options)
    return call.giving(answers).named("on_all_arms" if all_arms else "answers")


def _numbers(classical: ClassicalWords) -> Value[pd.DataFrame]:
    workspace = classical.words.workspace
    answers = answers_of(workspace, classical.answers)
    keys = [row.key for row in classical.rows if not row.on_all_arms]
    if classical.on_all_arms is not None:
        whole = answers_of(workspace, classical.on_all_arms, all_arms=True)
        theirs = [key for key in ON_ALL_ARMS if key in classical.on_all_arms.rows]
        return Call(classical_rows, answers, keys, whole, theirs).run()
    table = answers.attribute("table")
    return table if keys == list(table.value.index) else table.attribute("loc").item(keys)


def classical_table(classical: ClassicalWords) -> Table:
    """A row for each quantity that suits the study."""
    words = classical.words
    titles = pd.Index(map(classical.title, classical.rows), name="quantity")
    headings = [f"Estimate ({words.plain_interval})", "Standard error"]
    cells = map(classical.cells, classical.rows)
    notes = [*classical.roles(), classical.method_note()]
    if classical.answers.late_set:
        notes.append(f"The Anderson-Rubin set is at {words.confidence}.")
    return results_table(
        words,
        "Classical IV",
        _numbers(classical),
        titles,
        [Estimates("Estimate", Keys.bare("estimate"), interval=words.plain_interval)],
        roles=(),
        stub=["Quantity"],
        caption="Classical IV estimates",
        notes=[*notes, *classical.warnings()],
        layout=pd.DataFrame(cells, titles.rename("Quantity"), headings),
        mixed=True,
    )


def classical_iv(words: Words) -> Blocks:
    study, quoted = words.workspace.study, words.names.quoted
    if not suits(words.workspace):
        return
    yield Only("files", Heading("Classical IV estimates"))
    yield Text(
        "A rule's outcome shows what the encouragement does. These estimates are of what the "
        f"treatment itself, {quoted(study.treatment)}, does to {quoted(study.outcome)} in "
        f"{words.population}. Each must assume more."
    )
    yield Control("pair")
    classical = ClassicalWords(words)
    yield Text(classical.sentence(), "finding")
    yield Warnings(classical.warnings())
    yield classical_table(classical)
    if classical.on_all_arms is not None:
        yield answers_of(words.workspace, classical.on_all_arms, True).attribute("table").printed()
    yield Text(" ".join([classical.method_note(), *classical.absences()]), "remark")
    yield Only("files", Heading("What each classical estimate means"))
    yield Table.of_text(
        "Classical IV, meanings",
        meanings(words, {row.quantity for row in classical.rows}),
        caption="What each row is, and what more it assumes",
        display="folded",
    )


def _wald_layout(words: Words, wald: pd.DataFrame) -> pd.DataFrame:
    ratios = []
    for row, df in zip(wald.itertuples(), wald.attrs["df"], strict=True):
        if row.strength < WEAK:
            ratios.append(f"{words.outcome.change(row.wald)} (weak: no trustworthy interval)")
        else:
            ratio = iv.Estimate(row.wald, row.se, df=df)
            ratios.append(words.outcome.estimate(ratio, words.pointwise, True))
    title = "Wald ratio"
    if words.uptake.factor > 1:
        title += f", per {words.uptake.factor:,}"
    cells = {
        "Effect on uptake": list(map(words.uptake.change, wald["first_stage"])),
        f"{title} ({words.plain_interval})": ratios,
    }
    return pd.DataFrame(cells, words.strata_index)


def wald(words: Words) -> Blocks:
    """With one stratum the Wald ratio is the LATE, which has its row already."""
    if not suits(words.workspace) or len(words.workspace.study.groups) == 1:
        return
    if not (classical := ClassicalWords.if_possible(words)) or classical.answers.wald is None:
        return
    numbers = answers_of(words.workspace, classical.answers).attribute("wald")
    yield Heading("Wald ratios by stratum")
    yield results_table(
        words,
        "Wald",
        numbers,
        named_levels(words.names, numbers.value.index),
        [
            Estimates("Reduced form", Keys("effect", "effect_se")),
            Estimates("First stage", Keys("first_stage", "first_stage_se")),
            Estimates("Wald ratio", Keys("wald", "se")),
            Amounts("First-stage F", "strength"),
        ],
        caption="Wald ratios by stratum",
        notes=classical.roles()[:2],
        layout=_wald_layout(words, numbers.value),
    )

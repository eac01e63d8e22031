"""The placebo check in words. Nothing here is escaped."""

from typing import Any

import pandas as pd

from ui.analysis.outcomes import forms_of
from ui.wording.words import Words, listing


def _arm(words: Words, tests: pd.DataFrame, key: Any) -> str:
    """An arm or a shift, from its key in `placebo_test`."""
    names, levels = words.names, words.workspace.study.z.levels
    if levels:
        return names.arms[levels.index(key)].full
    column, by = tests.attrs["shifts"][key]
    return f"{names.title(column)} {by:+g}"


def compared_arms(words: Words) -> pd.MultiIndex:
    """The rows of `placebo_test` in the user's names: each placebo, arm, and arm it is against."""
    tests, rows = words.workspace.placebos, []
    assert tests is not None
    for column, *pair in tests.index:
        placebo = Words.of(words.workspace.of_outcome(column))
        rows.append((placebo.outcome_name, *(_arm(placebo, tests, key) for key in pair)))
    return pd.MultiIndex.from_tuples(rows, names=tests.index.names)


def placebo_cells(words: Words) -> pd.DataFrame:
    tests, rows = words.workspace.placebos, []
    assert tests is not None
    for (name, arm, against), test in zip(compared_arms(words), tests.itertuples(), strict=True):
        units = Words.of(words.workspace.of_outcome(test.Index[0])).outcome
        rows.append(
            {
                "Placebo": name,
                "Comparison": f"{arm} against {against}",
                "Seeming effect": units.spanned(test.effect, test.low, test.high, True),
                "p": "< 0.001" if test.p_value < 0.001 else f"{test.p_value:.3f}",
                "Check": "failed" if test.failed else "passed",
            }
        )
    return pd.DataFrame(rows).set_index("Placebo")


def placebo_sentences(words: Words) -> list[str]:
    """The finding, and how to read the table."""
    workspace, quoted = words.workspace, words.names.quoted
    tests, roles = workspace.placebos, workspace.analysis.roles
    assert tests is not None
    adjusted = [quoted(name) for name in roles.placebos if forms_of(workspace.source, roles, name)]
    if failed := [quoted(name) for name in tests.index[tests["failed"]].unique("placebo")]:
        finding = (
            f"The encouragement seems to change {listing(failed)}, which it cannot have done. So "
            "those who got it probably differed beforehand."
        )
    else:
        every = listing([quoted(name) for name in tests.index.unique("placebo")])
        finding = (
            f"The encouragement shows no clear effect on {every}. That supports the assumption "
            "that it was as good as random, but cannot prove it."
        )
    reading = (
        "A placebo was measured before the offer. The 95% intervals and the p-values allow for all "
        "the comparisons here, so chance alone makes the check fail about one time in twenty."
    )
    if adjusted:
        reading += (
            f" The results adjust for {listing(adjusted)}, but a placebo's own check does not, "
            "so it also fails if the encouragement depended on that by design."
        )
    return [finding, reading]

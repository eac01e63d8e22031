"""Tables of numbers in the user's names. The numbers stay in the file's units, as in Python."""

import pandas as pd

from ui.analysis.naming import Naming
from ui.wording.telling import Retelling


def _axis(names: Naming, axis: pd.Index) -> pd.Index:
    """Where it goes by the values of the study's columns, with their names."""
    parts = []
    for place, column in enumerate(axis.names):
        values = axis.get_level_values(place)
        if isinstance(column, str) and column in names.columns:
            shorts = {key: level.short for key, level in names.levels(column).items()}
            values = pd.Index([shorts.get(value, value) for value in values])
            values = values.rename(names.title(column))
        parts.append(values)
    return pd.MultiIndex.from_arrays(parts) if len(parts) > 1 else parts[0]


def by_level(names: Naming, table: pd.DataFrame) -> pd.DataFrame:
    """One of the package's tables whose rows go by stratum or by treatment."""
    return table.set_axis(_axis(names, table.index))


def by_row_and_arm(names: Naming, chances: pd.DataFrame) -> pd.DataFrame:
    """People's chances, by their row number in the file."""
    chances = chances.rename(lambda row: row + 1).rename_axis("row")
    return chances.set_axis([f"chance of {arm.full}" for arm in names.arms], axis=1)


def explained(names: Naming, numbers: pd.DataFrame) -> pd.DataFrame:
    """Results whose headings name a role, with last columns that say what has that role."""
    study, meanings, suffixes = names.study, {}, {}
    for role, variable in (("uptake", study.a), ("outcome", study.y)):
        if variable is None:
            continue
        if variable.kind == "discrete":
            meaning = names.column(variable.name)
            levels = names.levels(variable.name).values()
            suffixes = dict(zip(variable.suffixes, (f"[{n.short}]" for n in levels), strict=True))
        else:
            meaning = (
                names.responses(variable)[0] if variable.levels else names.title(variable.name)
            )
        if meaning != variable.name and not meaning.startswith(f"{variable.name} = "):
            meanings[f"{role}_is"] = meaning

    def heading(old: str) -> str:
        stem, bracket, level = old.partition("[")
        return stem + suffixes.get(bracket + level, "") if stem.startswith("uptake") else old

    table = numbers.rename(columns=heading).assign(**meanings)
    return noted(names, table, *(_role(names, role, numbers) for role in ("uptake", "outcome")))


def _role(names: Naming, role: str, numbers: pd.DataFrame) -> str:
    """Which column has it, for a reader who sees only the table."""
    variable = names.study.a if role == "uptake" else names.study.y
    if variable is None or (role == "uptake" and not numbers.filter(regex="^uptake").shape[1]):
        return ""
    if variable.kind == "binary":
        return f"{role.capitalize()}: the share with “{names.responses(variable)[0]}”."
    return f"{role.capitalize()}: {names.title(variable.name)}."


def noted(names: Naming, table: pd.DataFrame, *notes: str, caption: str = "") -> pd.DataFrame:
    """With what goes above and beneath it in a paper. The study's size comes last."""
    study, table = names.study, table.copy(deep=False)
    about = f"The study has {study.n:,} {names.counted}"
    if study.weights is not None:
        about += f", weighted by {names.said(study.weights)}"
    if study.units.grouped:
        about += (
            f". Errors by TMLE allow for {study.units.count:,} {Retelling(names)(study.units.name)}"
        )
    earlier = [note for note in table.attrs.get("notes", ()) if not note.startswith("The study ")]
    table.attrs["notes"] = [*earlier, *filter(None, notes), about + "."]
    table.attrs["verbatim"] = names.columns
    table.attrs |= {"caption": caption} if caption else {}
    return table

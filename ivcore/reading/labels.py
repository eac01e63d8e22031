"""Value labels."""

import re
from typing import Any

import pandas as pd

from ivcore.errors import listed
from ivcore.reading.options import Reading

_AFFIRMS = re.compile(r"(yes|true|treated|treatment|ja|oui|s[ií]|sim)\b", re.IGNORECASE)
_DENIES = re.compile(r"(no|not|non|false|control|untreated|placebo|nein|não)\b", re.IGNORECASE)


def show_labels(table: pd.DataFrame, values: dict[str, dict[Any, str]], reading: Reading) -> None:
    """Show a column by its value labels when all its values have one.

    A 0/1 column stays 0/1, unless its labels say that 0 is the yes.
    """
    shown = []
    for name, labels in values.items() if reading.labels else ():
        codes = sorted(table[name].dropna().unique())
        names = [labels.get(code) for code in codes]
        if not codes or None in names or len(set(names)) < len(names):
            continue
        if set(codes) <= {0, 1} and not _reversed(labels.get(0, ""), labels.get(1, "")):
            continue
        table[name] = pd.Categorical(table[name], codes).rename_categories(names)
        shown.append(name)
    if shown:
        reading.add_note(
            "value_labels_shown", f"Value labels stand in for the codes of {listed(shown)}."
        )


def _reversed(zero: str, one: str) -> bool:
    return bool(_AFFIRMS.match(zero.strip()) or _DENIES.match(one.strip()))

"""The arguments that tie a widget to a draft's columns, values and roles."""

from collections.abc import Sequence
from typing import Any

from ui import widgets
from ui.data.draft import Draft

MOST_LISTED = 300


def column_choices(draft: Draft) -> dict[str, Any]:
    """The arguments that offer the table's columns, with what the file says that they mean."""
    assert draft.source is not None
    labels = draft.source.labels
    names = {n: f"{n} ({labels[n][:60]})" if n in labels else n for n in draft.table.columns}
    return widgets.named(names)


def field(draft: Draft, name: str) -> dict[str, Any]:
    """`bound`, for a field of the roles."""
    return widgets.bound(
        draft.key(name), getattr(draft.roles, name), lambda new: draft.change(**{name: new})
    )


def set_entry(draft: Draft, option: str, name: str, value: Any) -> None:
    """Set one column's entry in a field that is a mapping. An empty value removes it."""
    others = {key: entry for key, entry in getattr(draft.roles, option).items() if key != name}
    draft.change(**{option: others if value in (None, [], {}) else others | {name: value}})


def level_choices(draft: Draft, name: str, levels: Sequence[Any]) -> dict[str, Any]:
    """The arguments that offer a column's values, with their labels."""
    labels = draft.table.attrs.get("value_labels", {}).get(name, {})
    return widgets.named({v: f"{v} ({labels[v]})" if v in labels else str(v) for v in levels})

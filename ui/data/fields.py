"""The arguments that tie a widget to a draft's columns, values and roles."""

from collections.abc import Iterable, Sequence
from typing import Any

from ui import widgets
from ui.analysis.source import Source
from ui.data.draft import Draft

MOST_LISTED = 300


def labelled(source: Source, columns: Iterable[str]) -> dict[str, Any]:
    """The arguments that offer some columns, with what the file says that they mean."""
    labels = source.labels
    return widgets.named({n: f"{n} ({labels[n][:60]})" if n in labels else n for n in columns})


def column_choices(draft: Draft, columns: Iterable[str] | None = None) -> dict[str, Any]:
    """The arguments that offer some of a draft's columns, or else all of them."""
    assert draft.source is not None
    return labelled(draft.source, draft.table.columns if columns is None else columns)


def field(draft: Draft, name: str) -> dict[str, Any]:
    """The arguments that tie a widget to one field of a draft's roles."""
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

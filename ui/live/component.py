"""Mounting a live view. Its scripts share one scope, and need no build step."""

from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import streamlit as st

from ui.figures import palette
from ui.visitor import attempt, current

_FOLDER = Path(__file__).parent
_COLOURS = ("today", "rule", "reachable", "target", "untargeted", "truth")


@cache
def _joined(*files: Path) -> str:
    return "\n".join(file.read_text("utf-8") for file in files)


def mount(
    name: str,
    files: Sequence[Path],
    data: dict[str, Any],
    key: str,
    receive: Callable[[Any], None],
) -> None:
    """Show the view `data["view"]`, and call `receive` with its state whenever it is let go.

    `files` are the scripts and styles that define `VIEWS`; see mount.js. The view is built again
    whenever `data["token"]` changes.
    """
    scripts = [_FOLDER / "dom.js", _FOLDER / "plot.js", *files, _FOLDER / "mount.js"]
    component = st.components.v2.component(
        name,
        js=_joined(*(file for file in scripts if file.suffix == ".js")),
        css=_joined(_FOLDER / "live.css", *(file for file in files if file.suffix == ".css")),
    )

    def changed() -> None:
        if sent := st.session_state[key].get("state"):
            current().pages[f"{key} seen"] = sent["stamp"]
            receive(sent["value"])

    shared = {
        "seen": current().pages.get(f"{key} seen", 0),
        "palette": {colour: getattr(palette, colour.upper()) for colour in _COLOURS},
    }
    component(key=key, data=data | shared, on_state_change=attempt(changed))

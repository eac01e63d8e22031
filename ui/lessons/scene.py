"""A lesson's live picture. Every frame is sent ahead, so that it moves during the drag."""

from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import streamlit as st

from ui.lessons.course import Scene
from ui.live.component import mount
from ui.teaching import frames
from ui.teaching.readings import Frame

_PICTURES = ("people.js", "diagram.js", "curves.js", "pitfalls.js")
_FILES = [
    Path(__file__).with_name(name) for name in (*_PICTURES, "readings.js", "scene.js", "scene.css")
]


def _sent(frame: Frame) -> dict[str, Any]:
    readings = {
        name: asdict(readout) | {"verdict": readout.verdict}
        for name, readout in frame.readings.items()
    }
    return {"readings": readings, **frame.drawing}


@st.cache_data(show_spinner="Simulating…", max_entries=200)
def _frames(name: str, sets: str, positions: list[float], seed: int) -> list[dict[str, Any]]:
    """The frame at each position of a slider. All visitors share them, as they are simulated."""
    return [_sent(getattr(frames, name)(seed, **{sets: at})) | {"at": at} for at in positions]


def show(scene: Scene, seed: int, places: dict[str, Any]) -> None:
    """Draw a scene. `places` keeps where each scene's slider was left."""
    sliders = [
        slider.model_dump() | {"frames": _frames(scene.frames, slider.sets, slider.positions, seed)}
        for slider in scene.sliders
    ]
    data = {
        "view": "scene",
        "token": f"{scene.frames} {seed}",
        "picture": scene.picture,
        "sliders": sliders,
        "rows": [[name, label, name in scene.percents] for name, label in scene.rows.items()],
        "place": places.get(scene.frames),
    }
    keep = partial(places.__setitem__, scene.frames)
    mount("ivcore_lesson", _FILES, data, f"scene {scene.frames}", keep)

"""The lessons, as read from lessons.toml."""

import tomllib
from pathlib import Path
from typing import Literal

from pydantic import BaseModel


class Slider(BaseModel, frozen=True, extra="forbid"):
    """`name` goes on its button, where a scene has several. A share has a `unit`."""

    sets: str
    label: str
    high: float
    step: float
    low: float = 0.0
    start: float = 0.0
    unit: Literal["", "%", " points"] = ""
    name: str = ""

    @property
    def positions(self) -> list[float]:
        steps = round((self.high - self.low) / self.step)
        return [round(self.low + k * self.step, 9) for k in range(steps + 1)]


class Scene(BaseModel, frozen=True, extra="forbid"):
    """A live picture. `rows` labels its readings, of which `percents` are shares."""

    frames: str
    picture: str
    sliders: list[Slider]
    rows: dict[str, str]
    percents: list[str] = []


class Lesson(BaseModel, frozen=True, extra="forbid"):
    """The last lesson closes the course with an `ending`, its `moral` and a `last_scene`."""

    name: str
    question: str
    story: str
    guess: str
    guesses: list[str]
    right: int
    answer: str
    formula: str
    scene: Scene
    ending: str = ""
    moral: str = ""
    last_scene: Scene | None = None


_TEXT = Path(__file__).with_name("lessons.toml").read_text("utf-8")
LESSONS = {slug: Lesson(**parts) for slug, parts in tomllib.loads(_TEXT).items()}

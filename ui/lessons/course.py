"""The lessons, as read from lessons.toml."""

import tomllib
from pathlib import Path
from typing import Literal

from pydantic import BaseModel


class Slider(BaseModel, frozen=True, extra="forbid"):
    """A scene's slider, which `sets` one argument of the function that makes its frames.

    `name` goes on its button, where a scene has several. A share has a `unit`.
    """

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


class Setting(BaseModel, frozen=True, extra="forbid"):
    """One of a scene's sliders, by what it `sets`, and a position of it."""

    sets: str
    at: float


class Practice(BaseModel, frozen=True, extra="forbid"):
    """Where the dashboard deals with what a lesson showed."""

    text: str
    page: str
    link: str


class Lesson(BaseModel, frozen=True, extra="forbid"):
    """A question to guess at, its answer, and a live picture.

    `shown_by` is the slider's position at which the picture bears out the answer.
    A lesson may go on to a second question, its `ending`, with a `moral` and a `last_scene`.
    """

    name: str
    question: str
    story: str
    guess: str
    guesses: list[str]
    right: int
    answer: str
    shown_by: Setting
    formula: str
    scene: Scene
    ending: str = ""
    moral: str = ""
    last_scene: Scene | None = None
    practice: Practice | None = None

    @property
    def answer_place(self) -> tuple[int, float]:
        """`shown_by`, as a scene keeps its place: which slider, and where."""
        settings = [slider.sets for slider in self.scene.sliders]
        return settings.index(self.shown_by.sets), self.shown_by.at


_TEXT = Path(__file__).with_name("lessons.toml").read_text("utf-8")
LESSONS = {slug: Lesson(**parts) for slug, parts in tomllib.loads(_TEXT).items()}

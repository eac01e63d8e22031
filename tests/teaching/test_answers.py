"""Where "Show the answer" puts the slider, the figure bears out the right guess and no other."""

import numpy as np
import pytest

from ui.lessons.course import LESSONS
from ui.teaching import frames


def centre(reading):
    return reading.truth if reading.limit is None else reading.limit


def about(reading, number):
    """The figure prints this number for it, and this sample's interval holds it."""
    low, high = reading.interval
    return abs(centre(reading) - number) < 0.025 and low < number < high


def confounding(frame):
    low, high = frame.readings["naive"].interval
    assert about(frame.readings["wald"], 2)
    return [high < 2, low <= 2 <= high, low > 2]


def instrument(frame):
    arrows = [frame.drawing["confounding"] > 2, frame.drawing["leak"], frame.drawing["favour"]]
    return [bool(grown) and about(frame.readings["wald"], 2) for grown in arrows]


def uptake(frame):
    assert frame.drawing["h"] == 3 / 4
    return [about(frame.readings["uptake"], share) for share in (0.525, 0.6, 0.75)]


def band(frame):
    start = frames.band(0, LESSONS["band"].scene.sliders[0].start).readings["gain"]
    assert frame.readings["gain"].truth < start.truth / 5
    ratio = np.ptp(frame.readings["gain"].interval) / np.ptp(start.interval)
    return [ratio > 1.5, 1 / 1.5 <= ratio <= 1.5, ratio < 1 / 1.5]


def defiers(frame):
    wald, gain = frame.readings["wald"], frame.readings["gain"]
    assert min(frame.drawing["effects"]) > 0 and gain.verdict == "covers" and gain.interval[1] < 0
    negative = wald.interval[1] < 0
    return [not negative, negative and wald.limit > 0, negative and wald.limit < 0]


def assigning(frame):
    low, high = frame.readings["gap"].interval
    return [low > 0, high < 0, low <= 0 <= high]


def tmle(frame):
    cells = np.allclose(frame.drawing["model"], frame.drawing["cells"], atol=0.2)
    average = frame.readings["shifted"].verdict == "unbiased"
    return [cells, average and not cells, not average]


def projection(frame):
    assert LESSONS["projection"].shown_by.at == 0.9 and frame.drawing["h"] == 1
    reached = [about(frame.readings["uptake"], share) for share in (0.9, 0.7)]
    return [*reached, not any(reached)]


def sites(frame):
    low, high = frame.readings["pooled"].interval
    assert about(frame.readings["within"], 0.8) and np.argmax(frame.drawing["chances"]) == 0
    return [low <= 0.8 <= high, low > 0.8, high < 0]


def winner(frame):
    assert len(frame.drawing["gains"]) == 20 and about(frame.readings["again"], 0.8)
    return [about(frame.readings["apparent"], gain) for gain in (0.8, 1, 1.6)]


def sensitivity(frame):
    assert about(frame.readings["plain"], 0.8) and about(frame.readings["lower"], 0)
    return [frame.drawing["bounds"][-1][0] == share for share in (0.01, 0.125, 0.5)]


@pytest.mark.parametrize("slug", LESSONS)
def test_the_figure_bears_out_the_answer(slug):
    lesson = LESSONS[slug]
    nth, at = lesson.answer_place
    slider = lesson.scene.sliders[nth]
    assert at in slider.positions
    frame = getattr(frames, lesson.scene.frames)(0, **{slider.sets: at})
    assert globals()[slug](frame) == [k == lesson.right for k in range(len(lesson.guesses))]
    assert lesson.answer.startswith(f"**{lesson.guesses[lesson.right]}")

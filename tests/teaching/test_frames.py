"""The lessons' truths against brute force, and their estimates against the truths."""

import numpy as np
import pytest

import ivcore as iv
from ui.lessons.course import LESSONS
from ui.teaching import frames
from ui.teaching.readings import Readout, wald
from ui.teaching.town import Town, analysed

SCENES = [
    scene for lesson in LESSONS.values() for scene in (lesson.scene, lesson.last_scene) if scene
]
SLIDERS = {
    f"{scene.frames}-{slider.sets}": (scene, slider) for scene in SCENES for slider in scene.sliders
}


def test_the_towns_closed_forms_match_a_huge_sample():
    town = Town(strength=0.3, defiers=0.1, effects=(4, 2, 8, -1), leak=0.5, favour=0.2)
    people = town.sample(0, 1_000_000)
    for column, values in (("A", town.TAKES), ("Y", town.earnings)):
        means = people.groupby("Z")[column].mean()
        assert town.seen_gap(values) == pytest.approx(means[1] - means[0], abs=0.03)
    treated = people["Y"][people["A"] == 1].mean()
    assert town.seen(town.earnings, town.TAKES) == pytest.approx(treated, abs=0.02)
    trial = town.sample(0, 1_000_000, assign=0.6)
    assert town.assigned(0.6) == pytest.approx(trial["Y"].mean(), abs=0.02)
    fair = Town(strength=0.3, defiers=0.1, effects=(4, 2, 8, -1), leak=0.5).sample(0, 1_000_000)
    by_letter = fair.groupby("Z")["Y"].mean()
    assert town.outcome(0.8) == pytest.approx(by_letter @ [0.2, 0.8], abs=0.02)


def test_the_lessons_wald_ratio_is_the_packages():
    sample = Town(defiers=0.1).sample(0)
    ours, theirs = wald(sample), iv.classical(analysed(sample)).late
    assert ours.value == pytest.approx(theirs.value)
    assert ours.se == pytest.approx(theirs.se, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("name", SLIDERS)
def test_every_estimate_settles_where_its_lesson_says(name):
    scene, slider = SLIDERS[name]
    assert slider.start in slider.positions and slider.positions[-1] == slider.high
    at, samples = slider.positions[len(slider.positions) * 4 // 5], 20
    by_seed = [getattr(frames, scene.frames)(seed, **{slider.sets: at}) for seed in range(samples)]
    assert list(by_seed[0].readings) == list(scene.rows)
    for row, first in by_seed[0].readings.items():
        readings = [frame.readings[row] for frame in by_seed]
        values = np.array([reading.value for reading in readings])
        centre, spread = first.truth if first.limit is None else first.limit, values.std(ddof=1)
        assert abs(values.mean() - centre) < 4 * spread / samples**0.5
        # The highest of many estimates varies less than each does.
        if first.interval and row != "apparent":
            se = np.mean([np.ptp(reading.interval) for reading in readings]) / (2 * 1.96)
            assert 0.55 < spread / se < 1.6


def test_theorem_5_holds_in_the_sample_too():
    readings = frames.defiers(0, defiers=0.2).readings
    by_letter = Town(defiers=0.2).sample(0).groupby("Z")["A"].mean()
    moved = (0.75 - 0.25) * (by_letter[1] - by_letter[0])
    assert readings["gain"].value == pytest.approx(moved * readings["wald"].value)


def test_the_whole_shift_is_tmle_and_leaves_each_cell_wrong():
    before, after = frames.targeting(0, 0.0), frames.targeting(0, 1.0)
    assert before.readings["shifted"].limit == pytest.approx(0.797, abs=0.002)  # Table 1
    assert after.readings["shifted"].value == pytest.approx(after.readings["tmle"].value)
    assert [frame.readings["shifted"].verdict for frame in (before, after)] == [
        "biased",
        "unbiased",
    ]
    cells, model, ruled = (np.array(after.drawing[name]) for name in ("cells", "model", "ruled"))
    assert ruled @ cells == pytest.approx(1.02)
    # The picture's shares are the population's, and the estimate's are the sample's.
    assert ruled @ model == pytest.approx(after.readings["tmle"].value, abs=0.02)
    assert np.abs(model - cells).max() > 0.4


def test_bias_is_named_even_when_the_interval_happens_to_hold_the_truth():
    assert Readout(2, 2.1, (1.5, 2.7), limit=2.2).verdict == "biased"
    assert Readout(2, 2.1, (1.5, 2.7), limit=2).verdict == "covers"
    assert Readout(2, 2.6, (2.1, 3.1), limit=2).verdict == "misses"

import threading
from dataclasses import replace

import pandas as pd
import pytest

import ivcore as iv
from ui.teaching import table_one
from ui.teaching.plan import SimulationPlan

SMALL = SimulationPlan(sizes=(200,), estimators=("paper",), runs=20)


def quiet(share, step):
    pass


def test_a_plan_gives_the_numbers_of_the_public_simulator():
    plan = replace(SMALL, name="custom", strength=0.2, confounding=3.0, defiers=0.1, runs=4, seed=7)
    world = iv.world("custom", strength=0.2, confounding=3.0, defiers=0.1)
    expected = iv.simulate(world, [200], ["paper"], 4, 7, n_jobs=1)
    pd.testing.assert_frame_equal(plan.run(quiet).runs, expected.runs)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sizes": ()}, "at least one"),
        ({"estimators": ()}, "at least one"),
        ({"estimators": ("default",), "sizes": (10_000,), "runs": 2_000}, "minutes of computing"),
        ({"name": "price", "runs": 2_000}, "minutes of computing"),
        ({"name": "price", "sizes": (5_000,)}, "at most 2,000 rows"),
        ({"name": "custom", "strength": 0.8, "defiers": 0.2}, "more people than there are"),
    ],
)
def test_what_is_empty_impossible_or_too_much_is_refused(change, message):
    table_one.PLAN.check()
    with pytest.raises(iv.InputError, match=message):
        replace(SMALL, **change).run(quiet)


def test_only_settings_that_change_the_numbers_make_a_result_stale():
    plan = SimulationPlan(sizes=(100, 500))
    assert plan.same_as(replace(plan, sizes=(500, 100), strength=0.9))
    for change in ({"name": "weak"}, {"sizes": (100,)}, {"runs": 20}, {"seed": 1}):
        assert not plan.same_as(replace(plan, **change))
    assert not plan.same_as(replace(plan, estimators=("glm",)))
    assert not SimulationPlan("custom").same_as(SimulationPlan("custom", defiers=0.1))


def test_simulations_take_turns_and_a_stopped_one_gives_up_its_own():
    running, waited = threading.Event(), threading.Event()

    def hold_then_stop(share, step):
        running.set()
        waited.wait(30)
        raise InterruptedError

    def first():
        with pytest.raises(InterruptedError):
            SMALL.run(hold_then_stop)

    thread = threading.Thread(target=first)
    thread.start()
    assert running.wait(30)
    simulation = replace(SMALL, runs=2).run(lambda share, step: "Waiting" in step and waited.set())
    thread.join()
    assert waited.is_set() and len(simulation.runs) == 2

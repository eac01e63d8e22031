import numpy as np
import pandas as pd
import pytest
from pytest import approx

import ivcore as iv
from ivcore.simulation.experiment import Simulation
from ivcore.simulation.worlds import WORLDS

PLAN = {"world": iv.world("weak"), "sizes": [80], "estimators": ["default", "paper"], "runs": 12}


@pytest.fixture(scope="module")
def alone():
    return iv.simulate(**PLAN, n_jobs=1).runs


@pytest.mark.slow
def test_any_number_of_workers_gives_the_same_numbers(alone):
    assert alone["value"].nunique() == 24
    pd.testing.assert_frame_equal(iv.simulate(**PLAN, n_jobs=2).runs, alone, check_exact=True)


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_numbers(alone, monkeypatch):
    distributed = pytest.importorskip("distributed")
    # Even with its dashboard off, every Dask node would open a port for a status page.
    monkeypatch.setattr("distributed.node.ServerNode.start_http_server", lambda *a, **k: None)
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, processes=False, **local) as c,
        distributed.Client(c) as client,
    ):
        simulation = iv.simulate(**PLAN, client=client, n_jobs=1)
        assert sum(worker.state.executed_count for worker in c.workers.values()) > 0
    pd.testing.assert_frame_equal(simulation.runs, alone, check_exact=True)


def test_a_run_depends_on_its_seed_and_not_on_the_other_runs(alone):
    fewer, reseeded = (
        iv.simulate(PLAN["world"], [60, 80], "paper", 3, seed, n_jobs=1).runs.query("n == 80")
        for seed in (0, 1)
    )
    assert fewer["value"].tolist() == alone.query("estimator == 'paper'")["value"].tolist()[:3]
    assert not set(fewer["value"]) & set(reseeded["value"])


def test_the_summary_by_hand():
    world, errors = iv.world("toy"), np.array([0.1, -0.18, 0.5, np.nan])
    runs = pd.DataFrame({"n": 50, "estimator": "glm", "value": world.truth + errors})
    runs = runs.assign(se=[0.1, 0.1, 0.1, np.nan], warned=[False, False, True, True])
    row, sd = Simulation(world, runs).summary().loc[(50, "glm")], np.std(errors[:3], ddof=1)
    assert row[["bias", "sd", "bias_error", "se"]].tolist() == approx([0.14, sd, sd / 3**0.5, 0.1])
    assert row[["coverage", "coverage_error"]].tolist() == approx([2 / 3, (2 / 27) ** 0.5])
    assert row[["warned", "failed"]].tolist() == [0.5, 1]
    assert Simulation(world, runs).summary(0.9)["coverage"].item() == approx(1 / 3)
    runs = runs.assign(change=world.change + 2 * errors, change_se=3 * runs["se"])
    row = Simulation(world, runs).summary(of="change").loc[(50, "glm")]
    assert row[["bias", "se", "coverage"]].tolist() == approx([0.28, 0.3, 2 / 3])


@pytest.mark.slow
def test_the_linear_plug_in_is_biased_and_targeting_repairs_it():
    summary = iv.simulate(iv.world("toy"), [1000], ["paper", "plug_in"], 60, n_jobs=1).summary()
    tmle, plug_in = summary.loc[(1000, "paper")], summary.loc[(1000, "plug_in")]
    assert abs(tmle["bias"]) < 3 * tmle["bias_error"]
    assert tmle["se"] == approx(0.053, abs=0.001)
    assert abs(plug_in["mean"] - 0.799) < 3 * plug_in["bias_error"]
    assert plug_in[["se", "coverage"]].isna().all()


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in WORLDS if name != "two_instruments"])
def test_each_world_is_estimated_near_its_truth(name):
    n, estimators = (250, ["paper"]) if name == "price" else (400, ["default", "paper"])
    runs = iv.simulate(iv.world(name), [n], estimators, 2, n_jobs=1).runs
    assert (abs(runs["value"] - iv.world(name).truth) < 4 * runs["se"]).all()
    for quantity in ("change", "uptake"):
        errors = runs[quantity] - getattr(iv.world(name), quantity)
        assert (abs(errors) < 4 * runs[f"{quantity}_se"]).all()


@pytest.mark.parametrize(("estimator", "settings"), [("default", {}), ("glm", {"learner": "glm"})])
def test_a_run_is_the_analysis_that_a_user_would_make(estimator, settings):
    world, seed = iv.world("custom"), int(np.random.SeedSequence([3, 100, 1]).generate_state(1)[0])
    run = iv.simulate(world, [100], estimator, 2, seed=3, n_jobs=1).runs.iloc[1]
    estimate = iv.fit(world.study(100, seed), seed=seed, **settings).tmle(world.rule)
    assert (run["value"], run["se"], run["warned"]) == (
        estimate.value,
        estimate.se,
        bool(estimate.warnings),
    )


@pytest.mark.slow
def test_ignoring_sites_biases_the_estimate_and_ignoring_clusters_shrinks_its_error():
    def errors(name):
        world = iv.world(name)
        runs = iv.simulate(world, [2000], ["default", "no_design"], 2, n_jobs=1).runs
        return (runs["value"] - world.truth).to_numpy().reshape(2, 2).T, runs["se"].to_numpy()

    # Pooling overstates the offer's effect by 6 Var(chance) / (1/4), and the rule adds 30 points.
    (within, pooled), _ = errors("sites")
    assert pooled - within == approx(0.3 * 24 * np.linspace(0.2, 0.8, 8).var(), abs=0.1)
    _, se = errors("few_clusters")
    assert (se[::2] > 2 * se[1::2]).all()


def test_samples_that_cannot_be_analysed_are_counted():
    simulation = iv.simulate(iv.world("rare"), [20], "paper", 10, n_jobs=1)
    assert 0 < simulation.summary()["failed"].item() == simulation.runs["value"].isna().sum() < 10


def test_progress_counts_samples_and_can_abandon():
    heard = []

    def impatient(share, step):
        heard.append((share, step))
        if share >= 0.02:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        iv.simulate(iv.world("toy"), [50], "paper", 1000, n_jobs=1, progress=impatient)
    assert heard[1:] == [(0.01, "10 of 1,000 samples"), (0.02, "20 of 1,000 samples")]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"world": "toy"}, "takes a world"),
        ({"sizes": [5]}, "sample size must be between"),
        ({"sizes": []}, "at least one sample size"),
        ({"estimators": ["ols"]}, "but it is 'ols'"),
        ({"runs": 1}, "runs must be"),
        ({"seed": -1}, "seed must be"),
        ({"n_jobs": 0}, "n_jobs must be"),
        ({"client": "localhost"}, "dask.distributed.Client"),
    ],
)
def test_bad_settings(change, message):
    with pytest.raises(iv.InputError, match=message):
        iv.simulate(**(PLAN | change))

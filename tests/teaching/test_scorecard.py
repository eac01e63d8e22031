"""On made-up runs, whose bias and coverage are known exactly."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ivcore as iv
from ivcore.simulation.experiment import Simulation
from ui.figures.simulation import histograms, intervals
from ui.teaching import scorecard
from ui.teaching.table_one import beside_the_paper


def runs(estimator="paper", centre=1.02, se=0.075, count=1000, n=500):
    """Evenly spaced normal quantiles, with a spread of 0.075."""
    values = centre + 0.075 * stats.norm.ppf((np.arange(count) + 0.5) / count)
    columns = {"value": values, "se": se, "change": values - 0.724, "change_se": se}
    return pd.DataFrame({"n": n, "estimator": estimator, **columns, "warned": False})


def simulation(*parts, world="toy"):
    return Simulation(iv.world(world), pd.concat(parts, ignore_index=True))


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        (
            [runs()],
            "95.0% of samples. Given 1,000 runs, that agrees with the promised 95%. No bias",
        ),
        ([runs(), runs("glm", se=0.05)], "too seldom for “TMLE, linear models” at 500 rows."),
        ([runs(se=0.1)], "more often than promised"),
        ([runs(), runs("plug_in", 0.8, np.nan)], "not targeted” at 500 rows is biased by -0.220."),
        ([runs("plug_in", 0.8, np.nan)], "The plug-in reports no interval."),
        ([runs(centre=np.nan, se=np.nan)], "Too few samples could be analysed"),
    ],
)
@pytest.mark.parametrize("of", ["outcome", "change"])
def test_the_sentence_says_what_the_runs_show(parts, expected, of):
    table = scorecard.summary(simulation(*parts), of)
    assert expected in scorecard.sentence(table)
    assert len(scorecard.shown(table)) == len(parts)


def test_each_figure_has_its_simulation_error():
    row = scorecard.shown(scorecard.summary(simulation(runs(centre=1.03, count=400)), "outcome"))
    assert row.loc["500", "Bias"] == "+0.0100 ± 0.0037"  # 0.075 / 20, from just under 0.075
    assert row.loc["500", "95% coverage"] == "94.8% ± 1.1"


def test_no_miss_in_a_few_runs_is_not_shown_as_certainty():
    table = scorecard.shown(scorecard.summary(simulation(runs(se=1.0, count=20)), "outcome"))
    assert table.loc["500", "95% coverage"] == "100% (likely over 83%)"


@pytest.mark.parametrize(("plug_in", "expected"), [(0.798, "All 5"), (0.83, "1 of these 5")])
def test_agreement_with_the_paper_is_claimed_only_when_it_holds(plug_in, expected):
    table = beside_the_paper(simulation(runs(), runs("plug_in", plug_in, np.nan), runs(n=200)))
    assert scorecard.sentence_beside(table).startswith(expected)
    assert scorecard.shown_beside(table).loc["500", "Linear plug-in"] == f"{plug_in:.3f} (0.798)"
    gap = max(abs(plug_in - 0.798) - 0.0005, 0) / (0.075 * (2 / 1000) ** 0.5)
    assert table.loc[(500, "Linear plug-in"), "gap"] == pytest.approx(gap, abs=0.01)


def test_other_simulations_are_not_set_beside_the_paper():
    both = runs(), runs("plug_in", 0.8, np.nan)
    assert beside_the_paper(simulation(*both, world="weak")).empty
    assert beside_the_paper(simulation(runs())).empty


def test_each_histogram_holds_its_own_runs_and_the_truth():
    centres = {(100, "paper"): 1.0, (100, "plug_in"): 0.8, (500, "paper"): 1.1}
    centres[500, "plug_in"] = 0.7
    simulated = simulation(*(runs(name, at, n=n) for (n, name), at in centres.items()))
    figures = histograms(simulated, "outcome", 1.02, "Outcome")
    assert list(figures) == ["paper", "plug_in"]
    for name, figure in figures.items():
        means = [np.dot(bars.x, bars.y) for bars in figure.data]
        assert means == pytest.approx([centres[100, name], centres[500, name]], abs=1e-3)
        assert [line.x0 for line in figure.layout.shapes] == [1.02] * 2


def test_every_interval_is_drawn_and_each_miss_has_a_cross():
    values = [1.5, 1.0, np.nan, 0.7, 1.1]
    made = pd.DataFrame({"n": 50, "estimator": "glm", "run": range(5), "value": values, "se": 0.1})
    simulated = simulation(made, made.assign(estimator="plug_in", se=np.nan))
    figures = intervals(simulated, "outcome", 1.02, "Outcome")
    held, _, missed, _, crosses = figures["glm"].data
    for lines, centres, places in ((held, [1.0, 1.1], [1, 2]), (missed, [0.7, 1.5], [0, 3])):
        ends = np.add.outer(centres, [-0.196, 0.196])
        assert np.reshape(lines.y, (-1, 3))[:, :2] == pytest.approx(ends, abs=1e-4)
        assert list(lines.x[::3]) == places
    assert (list(crosses.x), crosses.marker.symbol) == ([0, 3], "x-thin")
    assert [line.y0 for line in figures["glm"].layout.shapes] == [1.02]
    headings = [figure.layout.annotations[0].text for figure in figures.values()]
    assert headings == ["50 rows: 2 of 4 missed", "50 rows: no interval"]
    assert list(figures["plug_in"].data[1].y) == [0.7, 1.0, 1.1, 1.5]

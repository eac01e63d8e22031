"""An instrument that is an amount: when it is cut, what its sliders mean, and how that is saved."""

import json
import runpy
import sys

import numpy as np
import pytest

import ivcore as iv
from tests.analysis.incentives import incentives, started
from ui.analysis.amounts import average_range, positions, rule_at
from ui.analysis.carrying import inherit, restore
from ui.analysis.rules import SavedNatural, SavedShift, SavedTilt
from ui.analysis.saved import dumps, loads
from ui.files import script, text_report
from ui.wording.words import Words

HEAPED, SMOOTH = incentives(600), incentives(600, heaped=False)
BOUNDED = SMOOTH.assign(pay=SMOOTH["pay"].rank() / 100)
WHOLE = {"breaks": {"pay": None}}


@pytest.fixture(scope="module")
def heaped():
    return started(HEAPED)


def reopened(workspace, **changes):
    document = json.loads(dumps(workspace.analysis)) | changes
    return restore(loads(json.dumps(document).encode()), workspace.source)


def as_version_1(workspace):
    """That had no word for an amount that stays whole."""
    roles = workspace.analysis.roles.but(breaks={}).model_dump()
    return reopened(workspace, format_version=1, roles=roles)


@pytest.mark.slow
def test_an_amount_is_cut_only_if_it_cannot_be_shifted(heaped):
    few = started(SMOOTH.assign(pay=5 * SMOOTH["pay"].round().clip(2, 4)), continuous=["pay"])
    for workspace in (heaped, started(BOUNDED), few):
        assert workspace.analysis.roles.breaks == {"pay": "auto"} and average_range(workspace)
    assert heaped.names.arms[0].short == "exactly 0"
    assert [arm.short for arm in few.names.arms] == ["exactly 10", "exactly 15", "exactly 20"]
    assert not started(SMOOTH).study.z.levels and not started(HEAPED, **WHOLE).study.z.levels
    assert average_range(started(SMOOTH.assign(pay=SMOOTH.index % 3))) is None  # mere codes


def test_a_slider_gives_the_average_that_it_shows():
    """With no covariates, a tilt reweights the rows of each arm, so the average is known."""
    workspace = started(HEAPED, covariates=[], strata=[], lottery=True)
    rule = workspace.rule(rule_at(workspace, [[1.6]]))
    arm_means = HEAPED["pay"].groupby(workspace.study.z.values).transform("mean")
    weights = np.exp(rule.delta * arm_means)
    assert np.average(HEAPED["pay"], weights=weights) == pytest.approx(1.6, abs=1e-4)
    assert rule_at(workspace, [[HEAPED["pay"].mean()]]) == SavedNatural()


def test_a_known_chance_of_an_arm_that_is_never_seen_leaves_the_sliders_by_arm():
    table = HEAPED[(HEAPED["area"] == "north") | (HEAPED["pay"] > 0)]
    workspace = started(table, breaks={"pay": [0.01]}, known_h=0.7)
    assert average_range(workspace) is None and Words.of(workspace).average is None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "wanted", "words"),
    [
        (HEAPED, [[0.8], [1.9]], "to 0.80 where area = north; moved from"),
        (SMOOTH, [[0.1], [-0.2]], "+0.1 where area = north"),
    ],
    ids=["tilt", "shift"],
)
def test_a_rule_by_stratum_is_saved_reported_and_scripted(
    table, wanted, words, tmp_path, monkeypatch
):
    workspace = started(table)
    workspace.change(rule=rule_at(workspace, wanted))
    rule = workspace.rule(workspace.analysis.rule)
    assert positions(workspace, rule) == pytest.approx(np.array(wanted), abs=1e-4)
    assert words in " ".join(text_report(workspace).split())
    again = reopened(workspace)
    assert again.analysis == workspace.analysis and again.fit.tmle(rule) == workspace.fit.tmle(rule)
    (tmp_path / "pay.csv").write_bytes(workspace.source.files[0].data)
    (tmp_path / "run.py").write_text(script(workspace), "utf-8")
    monkeypatch.setattr(sys, "argv", ["run.py", str(tmp_path / "pay.csv")])
    results = runpy.run_path(str(tmp_path / "run.py"))["tables"]["Rules"]
    assert results["outcome"]["Current rule"] == pytest.approx(workspace.fit.tmle(rule).value)


@pytest.mark.parametrize("rule", [{"delta": [1]}, {"delta": [1, 2, 3]}, {"delta": "much"}])
def test_a_damaged_tilt_is_refused(heaped, rule):
    with pytest.raises(iv.InputError, match="damaged"):
        reopened(heaped, rule={"kind": "tilt"} | rule)


def test_a_tilt_outlasts_other_cuts_and_waits_while_it_means_nothing(heaped):
    first = heaped.copy()
    first.keep("For all", SavedTilt(delta=0.3))
    first.keep("Apart", SavedTilt(delta=[0.3, 0]))
    recut, whole = started(HEAPED, breaks={"pay": [1]}, strata=[]), started(HEAPED, **WHOLE)
    inherit(recut, first.analysis)
    assert recut.rules()["For all"] == iv.Tilt(0.3) and "Apart" not in recut.rules()
    inherit(whole, recut.analysis)
    assert list(whole.rules()) == ["Today"]
    inherit(back := heaped.copy(), whole.analysis)
    assert back.rules() == first.rules()


@pytest.mark.slow
def test_version_1_keeps_its_shift_and_gains_arms_only_where_it_could_have_no_rule():
    bounded, stuck = started(BOUNDED, **WHOLE), started(HEAPED, **WHOLE)
    bounded.change(rule=SavedShift(beta=[0.25]))
    assert as_version_1(bounded).rules() == bounded.rules()
    assert not reopened(stuck).study.z.levels
    freed = as_version_1(stuck)
    assert freed.study.auto_cut
    assert iv.classical(freed.fit).two_stage.value == pytest.approx(
        iv.classical(stuck.fit).two_stage.value
    )

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ivcore as iv
from tests.preparing.judges import EFFECT, courts

STEP = {"kind": "leave_one_out", "name": "z", "column": "jailed", "by": "judge"}
WITHIN = STEP | {"within": ["sitting"], "undefined": "missing"}


def test_without_blocks_it_is_the_mean_of_the_judges_other_cases():
    table = courts(0, 200, 8)
    table.loc[0, "jailed"] = np.nan
    cases = table.dropna()
    expected = [
        cases.drop(i).query(f"judge == {j}")["jailed"].mean() for i, j in cases["judge"].items()
    ]
    assert_allclose(iv.prepare(table, [STEP])["z"], [np.nan, *expected])


def test_within_blocks_it_is_what_the_other_cases_alone_give():
    table, expected = courts(1, 150, 8, 6), []
    for i, judge in table["judge"].items():
        rest = table.drop(i)
        excess = rest["jailed"] - rest.groupby("sitting")["jailed"].transform("mean")
        expected.append(rest["jailed"].mean() + excess[rest["judge"] == judge].mean())
    assert_allclose(iv.prepare(table, [WITHIN])["z"], expected)


def test_many_small_blocks_bring_no_bias_where_the_plain_mean_has_one():
    def estimate(table, step):
        table = iv.prepare(table, [step]).dropna()
        z = table["z"] - table.groupby("sitting")["z"].transform("mean")
        return z @ table["score"] / (z @ table["jailed"])

    worlds = [courts(seed, 6000, 600, 600) for seed in range(20)]
    within, plain = (
        np.array([estimate(table, step) for table in worlds]) - EFFECT
        for step in (WITHIN, STEP | {"undefined": "missing"})
    )
    assert abs(within.mean()) < 3 * within.std() / np.sqrt(len(within))
    assert abs(plain.mean()) > 6 * plain.std() / np.sqrt(len(plain))


def test_a_judge_with_one_case_is_counted_and_words_need_a_yes():
    table = pd.DataFrame(
        {"judge": list("aabbc"), "jailed": ["jail", "free", "jail", "jail", "free"]}
    )
    with pytest.raises(iv.InputError, match="which of them count as a yes"):
        iv.prepare(table, [STEP])
    step = STEP | {"positive": ["jail"]}
    with pytest.raises(iv.InputError, match="1 of 5 rows, where that 'judge' has no other case"):
        iv.prepare(table, [step])
    z = iv.prepare(table, [step | {"undefined": "missing"}])["z"]
    assert_allclose(z, [0, 1, 1, 1, np.nan], atol=1e-12)


def test_a_study_points_to_it_and_checks_its_blocks():
    table = courts(2, 600, 20, 5)
    with pytest.raises(iv.InputError, match="leave-one-out mean"):
        iv.Study(table, "judge", "jailed", categorical=["judge"])

    def warned(step):
        study = iv.Study(iv.prepare(table, [step]), "z", "jailed", blocks="sitting")
        return any(warning.kind == "leniency_in_other_blocks" for warning in study.warnings)

    assert warned(STEP) and not warned(WITHIN)
    other = iv.Study(iv.prepare(table, [STEP]), "z", "score")
    assert any("but the treatment is 'score'" in warning for warning in other.warnings)

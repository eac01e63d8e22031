import pytest
from pytest import approx

import ivcore as iv


def test_three_arms_as_two(reference):
    table = iv.read_table(reference("../cases/three_arms_to_two.csv"))
    positive = {"assigned": ["arrest"], "delivered": ["arrest"]}
    study = iv.Study(table, "assigned", "delivered", "repeat", positive=positive)
    assert iv.classical(iv.fit(study)).two_stage.value == approx(0.2165, abs=5e-5)


@pytest.mark.slow
def test_twenty_judges(reference):
    step = {"kind": "leave_one_out", "name": "z", "column": "enrolled", "by": "judge"}
    table = iv.prepare(iv.read_table(reference("../cases/judges.csv")), [step])
    study = iv.Study(table, "z", "enrolled", "score")
    assert iv.classical(iv.fit(study)).two_stage.value == approx(0.993, abs=5e-4)

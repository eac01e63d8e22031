import pytest
from pytest import approx

import ivcore as iv


@pytest.mark.parametrize(
    ("treated", "wald"), [(["arrest"], -0.2165), (["advise", "separate"], 0.2165)]
)
def test_three_arms_as_two(reference, treated, wald):
    table = iv.read_table(reference("../cases/three_arms_to_two.csv"))
    positive = {"assigned": ["arrest"], "delivered": treated}
    study = iv.Study(table, "assigned", "delivered", "repeat", positive=positive)
    assert iv.classical(iv.fit(study)).two_stage.value == approx(wald, abs=5e-5)


@pytest.mark.slow
def test_twenty_judges(reference):
    step = {"kind": "leave_one_out", "name": "z", "column": "enrolled", "by": "judge"}
    table = iv.prepare(iv.read_table(reference("../cases/judges.csv")), [step])
    study = iv.Study(table, "z", "enrolled", "score")
    assert iv.classical(iv.fit(study)).two_stage.value == approx(0.993, abs=5e-4)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Tag not implemented")
def test_examiners_in_small_blocks_agree_with_ujive(reference):
    """0.323 is from UJIVE's definition, with the leverages of all examiner and block indicators."""
    step = {"name": "z", "column": "dallowed", "by": "examiner", "within": ["ind_year"]}
    step |= {"kind": "leave_one_out", "undefined": "missing"}
    table = iv.prepare(iv.read_table(reference("fhl.rda")), [step])
    study = iv.Study(
        table, "z", "dallowed", "ln_total_patents_appl", blocks="ind_year", cluster="gau"
    )
    estimate = iv.classical(iv.fit(study, learner="glm")).two_stage
    assert estimate.value == approx(0.323, abs=estimate.se / 4)

import numpy as np
import pytest

import ivcore as iv
from benchmarks.design_worlds import clusters, plain


def loaded(visit, table, folder, **roles):
    table.to_csv(folder / "mine.csv", index=False)
    return visit("data").load(folder / "mine.csv", "z", "a", "y", confirm=False, **roles)


@pytest.mark.slow
def test_a_cluster_is_suggested_and_a_covariate_from_afterwards_is_left_out(visit, tmp_path):
    table = clusters(np.random.default_rng(0), 60).eval("visits = a + x / 2")
    app = loaded(visit, table, tmp_path, covariates=["x", "visits"])
    assert "60 groups of 'village', everybody has the same encouragement" in app.text
    assert "measured afterwards" not in app.click("Yes, to each").text
    app.find("Was it a lottery?", "radio").set_value("Yes")
    assert "The arms differ in 'visits' by more than a lottery allows" in app.settle().text
    app.click("Leave out 'visits'").choose("Was each covariate measured", "x")
    roles = app.click("Confirm these roles").workspace.analysis.roles
    assert (roles.cluster, roles.lottery, roles.covariates) == ("village", True, [])


@pytest.mark.slow
def test_bare_codes_are_asked_about_before_anything_is_fitted(visit, tmp_path):
    table = plain(np.random.default_rng(0), 1_000).assign(clinic=lambda t: t.index % 8 + 1)
    app = loaded(visit, table, tmp_path, covariates=["clinic"])
    assert "Say above whether the numbers in 'clinic'" in app.text
    assert not [button for button in app.app.button if "Confirm" in button.label]
    assert len(app.pick("Labels").click("Confirm these roles").workspace.study.design.terms) == 8
    assert len(app.pick("Amounts").click("Confirm these roles").workspace.study.design.terms) == 1


@pytest.mark.slow
def test_a_table_of_totals_becomes_counts_and_every_page_opens(visit, tmp_path):
    table = plain(np.random.default_rng(0), 4_000).eval("y = y > 0.5").eval("s = x > 0")
    totals = table.groupby(["s", "z", "a", "y"]).size().reset_index(name="people")
    app = loaded(visit, totals, tmp_path, strata=["s"]).choose("Survey weights", "people")
    app.click("Yes, use it as counts").click("Confirm these roles")
    assert "16 of 16 rows are used" in app.text and "4,000 people" in app.text
    today = app.workspace.fit.tmle(iv.Natural())
    assert (today.value, today.se) == pytest.approx((table["y"].mean(), table["y"].sem()))
    for page in ("explore", "estimate", "compare", "project"):
        assert not app.go(page).errors

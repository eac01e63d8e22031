import re

import numpy as np
import pandas as pd
import pytest

from benchmarks.design_worlds import sites


@pytest.fixture(params=["simulated here", "the shared case"])
def sites_file(request, tmp_path, reference):
    if request.param == "the shared case":
        return reference("../cases/sites.csv")
    table = sites(np.random.default_rng(0), mean_size=60)
    table["code"] = table["block"].factorize()[0] + 1
    table = table.rename(columns={"z": "offered", "a": "enrolled", "y": "score"})
    table.to_csv(tmp_path / "sites.csv", index=False)
    return tmp_path / "sites.csv"


@pytest.mark.slow
def test_the_questions_take_a_study_of_sites_to_the_right_number(visit, sites_file):
    app = visit("data").load(sites_file, "offered", "enrolled", "score", confirm=False)
    assert "differs beyond chance between the 60 groups of 'block'" in app.text
    app.pick("Yes").click("Yes, within each")
    assert "the share encouraged in their block" in app.text and "60 blocks of “block”" in app.text
    app.click("Confirm these roles").go("compare").pick("Classical IV")
    late = float(re.search(r"\nLATE\t([-+\d.]+)", app.text)[1])

    table = pd.read_csv(sites_file)
    means = table.groupby(["block", "offered"])[["score", "enrolled"]].mean()
    gaps = means.xs(1, level="offered") - means.xs(0, level="offered")
    effect, moved = table["block"].value_counts().sort_index() @ gaps
    assert late == pytest.approx(effect / moved, abs=0.002) and abs(late - 1) < 0.2

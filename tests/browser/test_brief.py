"""A programme officer, from her file to a brief and a list. The browser only prints."""

import pandas as pd
import pytest

import ivcore as iv
from tests.browser.printing import printed

COVARIATES = ["prevearn", "sex", "hsorged"]


@pytest.fixture
def trial(request, tmp_path):
    """The job-training trial or, where that file is absent, a simulated one with its columns."""
    try:
        return request.getfixturevalue("reference")("jtpa.dta")
    except pytest.skip.Exception:
        table = iv.world("toy").sample(2_000).set_axis(["sex", "assignmt", "training", "y"], axis=1)
        made = {"recid": table.index, "earnings": 1000 * table["y"], "hsorged": table.index % 2}
        table.assign(**made, prevearn=table.index % 50 * 137.5).to_stata(tmp_path / "simulated.dta")
        return tmp_path / "simulated.dta"


def test_from_a_file_to_a_brief_and_a_list_in_twenty_actions(pages, browser, trial, tmp_path):
    table = iv.read_table(trial)
    applicants = table[["recid", *COVARIATES]].sample(1_000, random_state=0)
    applicants.to_csv(tmp_path / "applicants.csv", index=False)
    app, files = pages(), []
    actions = [
        (app.go, "data"),
        (app.pick, "My own file"),
        (app.upload, trial),
        (app.choose, "Encouragement (Z)", "assignmt"),
        (app.choose, "Treatment (A)", "training"),
        (app.choose, "Outcome (Y)", "earnings"),
        *((app.choose, "Covariates (W)", name) for name in COVARIATES),
        (app.click, "Confirm these roles"),
        (app.go, "decide"),
        (app.type, "Number of people", 1_000),
        (app.type, "Cost of an offer", 400),
        (app.pick, "Money"),
        (app.type, "Total budget", 100_000),
        (app.type, "Worth of a unit gained", 1),
        (lambda: files.append(app.download("The brief", tmp_path)),),
        (app.upload, tmp_path / "applicants.csv"),
        (lambda: files.append(app.download("The list as CSV", tmp_path)),),
    ]
    for action, *arguments in actions:
        action(*arguments)
    assert len(actions) <= 20 and app.errors == []

    fit = iv.fit(iv.Study(table, "assignmt", "training", "earnings", COVARIATES))
    found = iv.find_rule(fit, 100, cost=400)
    (sheet,) = printed(browser, files[0].read_text("utf-8"))
    for text in (app.text, " ".join(sheet.split())):
        assert "250 offers at a cost of 100,000" in text and "net benefit is" in text
        assert f"by {found.gain.value:+,.0f} (" in text
    listing = pd.read_csv(files[1])
    assert listing["recid"].tolist() == pd.to_numeric(applicants["recid"]).tolist()
    assert listing["assigned"].tolist() == iv.assign(fit, found, applicants)["assigned"].tolist()
    assert listing["assigned"].sum() == 250

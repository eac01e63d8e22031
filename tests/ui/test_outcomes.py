import json

import pytest

from tests.several import people, roles


def token(pages):
    return json.loads(pages.app.get("bidi_component")[-1].proto.json)["token"]


@pytest.mark.slow
def test_outcomes_are_chosen_on_data_switched_on_explore_and_compared(visit, tmp_path):
    people().to_csv(path := tmp_path / "people.csv", index=False)
    pages = visit("data?sample=toy").pick("My own file").upload(path)
    pages.visitor.pages["data"].drafts["file"].become(roles(strata=[], outcomes=["debt"]))
    pages.settle().choose("Further outcomes", "flat")
    assert "'flat' cannot be an outcome here" in pages.errors[0]
    pages.find("Further outcomes", "multiselect").unselect("flat")
    pages.choose("Placebos", "tainted").choose("Of 'debt'", "Less is better")
    pages.click("Confirm these roles").choose("Covariates (W)", "before").go("explore")
    assert "A placebo check failed" in pages.text

    before, fit = token(pages), pages.workspace.others["debt"].fit
    pages.choose("Outcome shown", "debt")
    assert pages.workspace.fit is fit and not pages.workspace.analysis.maximize
    assert token(pages) != before and "the mean of “debt” is" in pages.text

    pages.go("compare").pick("Outcomes")
    assert "“Everybody” is better for “pay”. It is worse for “debt”." in pages.text
    headings = ["pay (more is better)", "debt (less is better)", "tainted (placebo)"]
    assert pages.tables[0][0][1:] == headings
    assert pages.go("data").find("Covariates (W)", "multiselect").value == ["w", "before"]
    assert pages.errors == []

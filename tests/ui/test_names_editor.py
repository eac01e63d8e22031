import pytest


@pytest.mark.slow
def test_a_name_needs_no_fit_stays_with_its_column_and_can_be_taken_back(visit):
    app = visit("explore?sample=three_arms")
    fit = app.workspace.fit
    app.click("Change these names").go("data").type("Name for contact: 2 letter", "Postcard")
    app.type("Name for health", "Fitness").type("The people, in the plural", "patients")
    app.type("Unit of health", "").type("Name for area: rural", "Villages")
    assert app.workspace.fit is fit and "Postcard" in app.text
    app.choose("Strata", "age").click("Confirm these roles")
    assert app.workspace.fit is not fit
    text = app.go("estimate").text
    assert "Everybody: Postcard" in text and "3,000 patients" in text and " points" not in text
    assert "Villages, Age 32 to 43" in text and "mean of “Fitness”" in text
    app.go("data").type("Name for health", "")
    assert app.find("Name for health", "text_input").value == "Health score"
    assert "Villages" not in visit("estimate?sample=three_arms").text

import pytest

from ivcore.analysis.choices import SavedFromToday


@pytest.mark.slow
def test_rules_are_renamed_edited_deleted_and_found_for_a_budget(visit):
    app = visit("compare?sample=toy")
    assert [row[0] for row in app.tables[0][1:]] == ["Today", "Nobody", "Everybody"]
    app.find("Show “Nobody”", "checkbox").uncheck()
    app.slide(SavedFromToday(shares=[[0, 1], None])).click("Keep for comparison")
    assert [row[0] for row in app.tables[0][1:]] == ["Today", "Everybody", "My rule"]
    assert "Today's encouragement, raised to 100.0% among “First group”" in app.text
    app.type("Name of My rule", "All")
    assert "already a rule called 'Today'" in app.type("Name of All", "Today").errors[0]
    app.click("Edit").slide(app.workspace.extremes()["Nobody"])
    assert "All\t0.0%" in app.click("Update 'All'").go("compare").text
    assert "All\t" not in app.click("Delete").text
    assert "All\t0.0%" in app.click("Bring back").text
    app.pick("Best for a budget").pick("Money").type("Cost of an encouragement", 10)
    app.type("Money a person", 2).click("Keep for comparison").pick("Rules")
    row = next(row for row in app.tables[0] if row[0] == "Best for budget")
    assert (row[1], row[3]) == ("20.0%", "2.00")

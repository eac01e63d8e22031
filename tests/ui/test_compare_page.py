import pytest

from ui.analysis.rules import SavedFromToday


@pytest.mark.slow
def test_rules_are_renamed_edited_and_deleted(visit):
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

import pytest

from ivcore.analysis.choices import SavedShift


@pytest.mark.slow
def test_a_shift_is_found_and_its_figures_drawn(visit):
    app = visit("project?sample=two_instruments").click("Find the closest rule")
    assert "shortest" in app.text and len(app.traces("fan")) == 6
    assert len(app.click("targets like this one").traces("targets_by_shift")) == 7


@pytest.mark.slow
def test_compare_names_the_shift_that_the_data_do_not_support(visit):
    app = visit("compare?sample=two_instruments")
    app.workspace.keep("Near", SavedShift(beta=[0.1, 0]))
    app.workspace.keep("Far", SavedShift(beta=[0, 2.5]))
    assert "'Far': This shift goes beyond" in app.settle().text and "'Near':" not in app.text


@pytest.mark.slow
def test_card_goes_from_its_file_to_a_plotted_projection(visit, reference):
    app = visit().load(reference("card.xlsx"), "nearc4", "educ", "lwage").go("project")
    app.type("Moved by", 1).click("Find the closest rule")
    assert app.traces("projection") == ["Today", "Target", "Closest reachable"]
    assert "not reached" in app.text

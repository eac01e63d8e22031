import pytest

from ui.lessons.course import LESSONS, Slider


@pytest.mark.slow
@pytest.mark.parametrize("slug", LESSONS)
def test_a_link_opens_its_lesson(visit, monkeypatch, slug):
    """With one frame for each slider: `tests/browser` draws every frame of every lesson."""
    positions = Slider.positions.fget
    monkeypatch.setattr(Slider, "positions", property(lambda slider: positions(slider)[:1]))
    app = visit(f"learn?lesson={slug}")
    assert (app.app.title[0].value, app.errors) == (LESSONS[slug].question, [])

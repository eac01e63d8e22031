import json

import pytest

from ui.lessons.course import LESSONS, Slider


def sent(app):
    views = [json.loads(view.proto.json) for view in app.app.get("bidi_component")]
    return next(view for view in views if view.get("view") == "scene")


@pytest.fixture(autouse=True)
def one_frame(monkeypatch):
    """For each slider: `tests/browser` draws every frame of every lesson."""
    positions = Slider.positions.fget
    monkeypatch.setattr(Slider, "positions", property(lambda slider: positions(slider)[:1]))


@pytest.mark.slow
@pytest.mark.parametrize("slug", LESSONS)
def test_a_link_opens_its_lesson_and_the_answer_moves_the_slider(visit, slug):
    app, lesson = visit(f"learn?lesson={slug}"), LESSONS[slug]
    assert (app.app.title[0].value, app.errors) == (lesson.question, [])
    assert ("In your own study" in app.text) == (slug in ("sites", "winner", "sensitivity"))
    assert sent(app)["place"] is None
    app.app.radio[0].set_value(1)
    app.settle().click("Show the answer")
    verdict = "You were right." if lesson.right == 1 else "Your guess was not right."
    assert f"\n{verdict}\nThe answer: {lesson.guesses[lesson.right]}" in app.text
    nth, at = sent(app)["place"]
    assert (sent(app)["sliders"][nth]["sets"], at) == (lesson.shown_by.sets, lesson.shown_by.at)


@pytest.mark.slow
def test_the_place_in_the_course_is_the_visitors_and_not_the_widgets(visit):
    app = visit("learn?lesson=uptake").pick("60%").click("Show the answer").click("Draw another")
    again = visit("simulate")
    again.visitor.pages["learn"] = app.visitor.pages["learn"]
    assert LESSONS["uptake"].question in again.go("learn").text
    assert "You were right" in again.text and "Sample 2 has" in again.text
    assert sent(again)["place"] == [0, 0.75]

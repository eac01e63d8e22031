import pytest

from ui.lessons import scene
from ui.lessons.course import LESSONS


@pytest.mark.slow
@pytest.mark.parametrize("slug", LESSONS)
def test_a_link_opens_its_lesson(visit, monkeypatch, slug):
    """With one frame for each slider: `tests/browser` draws every frame of every lesson."""
    frames = scene._frames
    monkeypatch.setattr(
        scene,
        "_frames",
        lambda name, sets, positions, seed: frames(name, sets, positions[:1], seed),
    )
    app = visit(f"learn?lesson={slug}")
    assert (app.app.title[0].value, app.errors) == (LESSONS[slug].question, [])

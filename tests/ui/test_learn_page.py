import pytest

from ui.lessons.course import LESSONS


@pytest.mark.slow
@pytest.mark.parametrize("slug", LESSONS)
def test_a_link_opens_its_lesson(visit, slug):
    app = visit(f"learn?lesson={slug}")
    assert (app.app.title[0].value, app.errors) == (LESSONS[slug].question, [])

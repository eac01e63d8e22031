"""One sample on every page, with the scripts running. `tests/ui` takes every sample round."""

from tests.browser.driver import PAGES


def test_every_page_draws_and_a_figure_saves(visit, tmp_path):
    app = visit("?sample=oregon", figures=True).hold("share", 0.5, 0.6).release()
    for page in PAGES[1:]:
        assert app.go(page).errors == [], page
        if page == "compare":
            for view in ("Classical IV", "Rules"):
                assert app.click(view, "radio").errors == [], view
            for kind, start in (("PNG", b"\x89PNG"), ("SVG", b"<svg")):
                app.click("Save").pick(kind).page.keyboard.press("Escape")
                app.page.locator(".js-plotly-plot").first.hover()
                assert app.download("Download plot", tmp_path).read_bytes()[:4] == start
        if page == "project":
            assert "The closest rule" in app.click("Find the closest rule").text
            assert app.errors == []

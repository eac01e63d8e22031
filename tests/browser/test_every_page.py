"""One sample on every page, with the scripts running. `tests/ui` takes every sample round, and
`benchmarks/screens.py` every view at three widths.
"""

import pytest
from playwright.sync_api import expect

from tests.browser.driver import PAGES
from tests.browser.inspection import axe_faults, layout_faults, resize


def test_every_page_draws_on_a_projector_and_a_figure_saves(visit, tmp_path):
    app = visit("?sample=oregon", figures=True)
    page = resize(app, 1280, 720).click("Everybody").page
    expect(page.get_by_test_id("change-from-today")).to_be_in_viewport(ratio=1)
    for name in PAGES[1:]:
        assert app.go(name).errors == [], name
        assert layout_faults(page) == [], name
        if name == "estimate":
            view = page.get_by_role("radio", name="Hidden causes")
            view.evaluate("(own) => own.scrollIntoView({block: 'end'})")
            app.click("Hidden causes", "radio")
            expect(page.locator(".st-key-Hidden-causes p").first).to_be_in_viewport(ratio=1)
        if name == "compare":
            for view in ("Classical IV", "Rules"):
                assert app.click(view, "radio").errors == [], view
            assert axe_faults(page) == []
            for kind, start in (("PNG", b"\x89PNG"), ("SVG", b"<svg")):
                app.click("Save").pick(kind).page.keyboard.press("Escape")
                page.locator(".js-plotly-plot").first.hover()
                assert app.download("Download plot", tmp_path).read_bytes()[:4] == start
        if name == "project":
            assert app.click("Find the closest rule").errors == []
            expect(page.get_by_text("The closest rule:")).to_be_in_viewport(ratio=1)


def drag_by_touch(app, slider, start, end):
    """From one share of its length to another. The finger stays down."""
    slider.evaluate("(own) => own.scrollIntoView({block: 'center'})")
    box = slider.bounding_box()
    for step in range(7):
        x = box["x"] + 14 + (start + (end - start) * step / 6) * (box["width"] - 28)
        point = {"x": x, "y": box["y"] + box["height"] / 2}
        kind = "touchMove" if step else "touchStart"
        app.devtools.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [point]})


def test_on_a_phone_a_finger_moves_the_estimate_and_every_page_fits(visit):
    app = resize(visit(figures=True), 390, 844, touch=True)
    page = app.page
    page.emulate_media(color_scheme="dark")
    shown, slider = page.get_by_test_id("expected-outcome"), page.get_by_test_id("share").last
    before = shown.inner_text()
    drag_by_touch(app, slider, 0.58, 0.2)
    expect(shown).not_to_have_text(before)
    assert 60 < shown.bounding_box()["y"] < 200  # it has stayed in sight, under the header
    app.devtools.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    expect(page.locator(".st-key-sentence")).not_to_contain_text(before)
    assert float(slider.input_value()) == pytest.approx(0.2, abs=0.02)
    assert f"would be {shown.inner_text()} " in app.settle().text

    for name in PAGES:
        if name != "explore":
            page.get_by_role("button", name="Pages", exact=True).click()
            page.get_by_role("link", name=name.title(), exact=True).click()
            expect(page).to_have_title(f"{name.title()} · ivcore")
        assert app.settle().errors == [] and layout_faults(page) == [], name
        if name in ("explore", "estimate"):
            assert axe_faults(page) == [], name

"""Each lesson, checked against closed forms that are worked out here."""

import numpy as np
import pytest
from playwright.sync_api import expect


def linear_plug_in():
    """Least squares gives the toy model one slope: the groups' own, weighted by P(W) Var(Z | W)."""
    share, h, rule = np.array([0.7, 0.3]), np.array([0.3, 0.8]), np.array([0.7, 0.4])
    slope = np.average([2 * (0.7 - 0.3), 2 * (0.5 - 0.8)], weights=share * h * (1 - h))
    return 0.724 + slope * (share @ (rule - h))


def reached(target):
    return min(max(target, 0.3), 0.7)


def luck(groups):
    """From the table of expected normal order statistics. Earnings have a variance of 9.64."""
    return {16: 1.7660, 18: 1.8200, 20: 1.8675}[groups] * (4 * 9.64 * groups / 4000) ** 0.5


def bias(strength):
    return 6 * strength / (1 - strength) ** 0.5


# From the slider's value to each row's truth, or to its truth and where a biased estimate tends.
CLOSED_FORMS = {
    "confounding": lambda c: {"naive": (2, 2 + 2 * c * 0.3 / 0.5), "wald": 2},
    "instrument": lambda strength: {"wald": 2},
    "uptake": lambda h: {"uptake": 30 + 40 * h, "outcome": 20 + 2 * (0.3 + 0.4 * h)},
    "band": lambda s: {"none": 50 - 50 * s, "all": 50 + 50 * s, "gain": 2 * s},
    "defiers": lambda d: {"wald": (2, (2 * (0.4 + d) - 8 * d) / 0.4), "gain": 0.4 - 3 * d},
    "assigning": lambda k: {
        "encouraged": 20 + 0.3 * (2 + k) + 0.4 * 0.75 * 2,
        "assigned": 20 + 0.6 * 2,
        "gap": 0.3 * k,
    },
    "tmle": lambda t: {"shifted": (1.02, (1 - t) * linear_plug_in() + t * 1.02), "tmle": 1.02},
    "projection": lambda g: {"uptake": 100 * reached(g), "outcome": 20 + 2 * reached(g)},
    "sites": lambda x: {"pooled": (0.8, 0.8 - 4 * x), "within": 0.8},
    "winner": lambda k: {"apparent": (0.8, 0.8 + luck(k)), "again": 0.8},
    "sensitivity": lambda s: {"plain": (0.8 - bias(s), 0.8), "lower": 0.8 - bias(s)},
}


def scene(app, nth=0):
    return app.page.locator(".live").nth(nth)


def setting(live):
    return float(live.get_by_test_id("lesson-slider").input_value())


def check(live, closed_forms):
    for row, expected in closed_forms.items():
        truth, estimate, verdict = (
            live.get_by_test_id(f"{part}-{row}").inner_text().removesuffix("%")
            for part in ("truth", "estimate", "verdict")
        )
        true, limit = expected if isinstance(expected, tuple) else (expected, expected)
        rounding = 0.51 * 10 ** -len(truth.partition(".")[2])
        assert float(truth) == pytest.approx(true, abs=rounding), live.page.url
        assert verdict.startswith("Biased") == (limit != true)
        if limit != true:
            assert float(verdict.split()[-1]) == pytest.approx(limit, abs=rounding)
        interval = live.get_by_test_id(f"estimate-{row}").locator("+ small").inner_text()
        # Four standard errors. The one row with no interval has those of the toy model.
        ends = [0, 0.11] if interval == "no interval" else interval.replace("%", "").split(" to ")
        assert abs(float(estimate) - limit) <= float(ends[1]) - float(ends[0]) + rounding


def test_each_lesson_shows_its_closed_form_during_the_drag(visit):
    app = visit("learn?lesson=**tea**")
    assert "There is no lesson called '**tea**'" in app.text and not scene(app).count()
    assert app.page.get_by_role("radio").count() == len(CLOSED_FORMS)
    for nth, (slug, closed_forms) in enumerate(CLOSED_FORMS.items()):
        assert app.click(None, "radio", nth).page.url.endswith(f"/learn?lesson={slug}")
        live = scene(app)
        start, picture = setting(live), live.locator(".chart").inner_html()
        app.hold("lesson-slider", 0.3, 0.9)
        assert setting(live) > start and live.locator(".chart").inner_html() != picture
        dragged = setting(live)
        check(live, closed_forms(dragged))
        app.release()
        assert setting(live) == dragged
        assert "Simulated data" in app.text and not app.errors
        assert app.page.locator(".katex").count() and not app.page.locator(".katex-error").count()
        expect(app.page.locator(".katex").first).to_be_hidden()


def test_each_broken_assumption_spoils_what_it_should(visit):
    app = visit("learn?lesson=instrument", width=390).click("Letter → earnings")
    chart = scene(app).locator(".chart")
    assert chart.evaluate("(own) => own.getScreenCTM().a") > 0.99  # so its words keep their size
    app.hold("lesson-slider", 0, 0.6).release()
    check(scene(app), {"wald": (2, 2 + setting(scene(app)) / 0.4)})
    app.pick("A direct effect").click("Show the answer")
    expect(app.page.locator(".st-key-verdict")).to_be_in_viewport(ratio=1)
    expect(scene(app).locator(".setting")).to_have_text("What drive adds to earnings4")
    check(scene(app), {"wald": 2})
    app.click("8 Projection", role="radio").hold("lesson-slider", 0.2, 0.5, nth=1).release()
    live = scene(app, 1)
    # A letter goes to 1/2 + f of always-takers and 1/2 - f of never-takers, each 30% of people.
    f = setting(live)
    gain = 2 * (0.4 + 1.2 * f) + 2 * 2.4 * f
    check(live, {"uptake": (70, 70 + 60 * f), "gain": (0.8, gain), "through": (0.8, gain)})
    app.click("Exclusion fails")
    gain = 0.8 + setting(live)
    check(live, {"uptake": 70, "gain": gain, "through": (0.8, gain)})


def test_a_lesson_by_keyboard_alone(visit):
    app = visit("learn?lesson=uptake", height=720)
    keys = app.page.keyboard

    def tab_to(target):
        for _ in range(30):
            keys.press("Tab")
            if target.evaluate("(own) => own.matches(':focus')"):
                return
        pytest.fail(f"Tab never reached {target}")

    def press(key):
        keys.press(key)
        app.settle()

    show = app.page.get_by_role("button", name="Show the answer")
    expect(show).to_be_disabled()
    tab_to(app.page.get_by_role("radio", name="52.5%"))
    press("ArrowDown")
    assert "implies" not in app.text
    tab_to(show)
    press("Enter")
    assert "You were right" in app.text and "implies" in app.text
    expect(app.page.locator(".st-key-verdict")).to_be_focused()
    assert setting(scene(app)) == 0.75
    check(scene(app), {"uptake": 60})
    tab_to(app.page.get_by_test_id("lesson-slider"))
    press("ArrowRight")
    estimates = scene(app).locator("tbody").inner_text()
    tab_to(app.page.get_by_role("button", name="Draw another sample"))
    press("Enter")
    assert scene(app).locator("tbody").inner_text() != estimates
    check(scene(app), CLOSED_FORMS["uptake"](0.76))
    tab_to(app.page.get_by_role("button", name="Next:"))
    main = app.page.get_by_test_id("stMain")
    assert main.evaluate("(own) => own.scrollTop") > 0
    press("Enter")
    assert app.page.url.endswith("/learn?lesson=band")
    expect(app.page.locator("h1")).to_be_focused()
    assert main.evaluate("(own) => own.scrollTop") == 0
    app.page.go_back()
    expect(app.page.locator("h1")).to_contain_text("how many will be treated")
    app.settle().go("simulate").go("learn")
    assert "You were right" in app.text and setting(scene(app)) == 0.76

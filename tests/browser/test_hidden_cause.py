import pytest

import ivcore as iv
from tests.browser.test_explore import by_income, fitted


def expected(found, strength):
    lower, upper = found.bounds(strength, strength)
    return pytest.approx([lower.value, upper.value, lower.ci()[0], upper.ci()[1]], abs=1e-4)


def test_the_bounds_follow_each_slider_and_match_the_package(visit):
    fit, app = fitted("401k"), visit("estimate").click("Hidden causes", "radio")
    found = iv.sensitivity(fit, iv.ByStratum(1), iv.ByStratum(0))
    assert app.numbers("bounds") == expected(found, 0)
    assert "A hidden cause about half as strong as “Income” could erase this gain." in app.text
    assert "As strong as “Age”: " in app.page.locator(".marks").inner_text()
    before = app.text
    app.hold("strength", 0, 0.25)
    strength = float(app.page.get_by_test_id("strength").input_value())
    assert strength > 0.02 and app.numbers("bounds") == expected(found, strength)
    assert app.text == before  # Python has not been asked
    assert f"The chosen strength\t{strength:.1%}" in app.release().text

    app.go("explore").pick("Show what a hidden cause could do").hold("share", 0.18, 0.9)
    rule = iv.FromToday(by_income(0.9, None, None, None))
    assert app.numbers("bounds") == expected(iv.sensitivity(fit, rule, iv.Natural()), strength)
    app.release().hold("share", 0.58, 0.2, nth=3)
    rule = iv.FromToday(by_income(0.9, None, None, 0.2))
    assert app.numbers("bounds") == expected(iv.sensitivity(fit, rule, iv.Natural()), strength)
    assert "the change could be anywhere from" in app.release().text

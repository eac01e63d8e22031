import re

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import ivcore as iv
from benchmarks.design_worlds import clusters
from ivcore.estimation.tilt import tilt_to
from ivcore.policy.comparison import joint_rank
from tests.analysis.incentives import incentives, started
from ui.analysis.rules import SavedShift
from ui.analysis.saved import dumps
from ui.analysis.source import Source
from ui.escaping import markdown

INCOMES = ["<20", "[20, 35)", "[35, 50)", ">=50"]
LOWEST = "Income under $20,000"


def fitted(name):
    source = Source.of_sample(name)
    return iv.fit(iv.Study(source.table, **source.opening_roles.arguments()))


def by_income(*shares):
    return dict(zip(INCOMES, shares, strict=True))


@pytest.fixture(scope="module")
def fit():
    return fitted("401k")


def dollars(thousands):
    return f"${round(1000 * thousands, -1):,.0f}"


def results(fit, rule):
    implied, outcome, change = fit.implied(rule), fit.tmle(rule), fit.contrast(rule, iv.Natural())
    yield "implied-uptake", implied.filter(regex="^uptake"), implied.filter(regex="^se")
    yield "expected-outcome", outcome.value, outcome.se
    yield "change-from-today", change.value, change.se
    if fit.study.strata and (isinstance(rule, iv.Tilt) or not fit.study.z.levels):
        changes = fit.outcomes(rule, iv.Natural())
        yield "stratum-change", changes["outcome"], changes["se"]


def assert_shows(app, fit, rule):
    """Values and standard errors, as the browser itself computed them."""
    for testid, values, errors in results(fit, rule):
        assert app.numbers(testid) == pytest.approx(np.ravel(values), abs=1e-8)
        assert app.numbers(testid, "data-se") == pytest.approx(np.ravel(errors), abs=1e-7)


def assert_near_then_exact(app, fit, rule):
    """With a slider held, and then let go. A change's error is tiny, so the level's is the rod."""
    assert app.page.get_by_test_id("expected-outcome").inner_text().startswith("≈")
    for testid, values, errors in results(fit, rule):
        rod = np.ravel(errors) if testid == "implied-uptake" else fit.tmle(rule).se
        assert (abs(app.numbers(testid) - np.ravel(values)) < rod / 10).all(), testid
        assert (abs(app.numbers(testid, "data-se") - np.ravel(errors)) < rod / 10).all(), testid
    assert_shows(app.release(), fit, rule)
    assert "≈" not in app.page.locator(".live").inner_text()


def position(app, testid, nth=0):
    return float(app.page.get_by_test_id(testid).nth(nth).input_value())


def test_the_opening_screen_says_what_this_is_and_speaks_in_names(visit):
    app = visit()
    live = app.page.locator(".live")
    tips = live.locator("[title], [aria-label]").evaluate_all(
        "(all) => all.map((own) => `${own.title} ${own.ariaLabel}`)"
    )
    text = "\n".join([app.text, live.inner_text(), *tips])
    assert re.findall(rf"\b({'|'.join(iv.read_sample('401k').columns)})\b", text) == []
    for words in ("ivcore estimates what an offer", "Net financial assets", "$50,000 and over"):
        expect(app.page.get_by_text(words).first).to_be_in_viewport()
    assert app.page.get_by_test_id("expected-outcome").inner_text() == "$19,070"
    assert all(symbol in text for symbol in ("(Z)", "(A)", "(Y)", "(h*)", "(E[Y])"))
    app.click("Change these names").type(
        f"Name for inc: {markdown('$50,000 and over')}", "Well off"
    )
    app.type("Unit of nettfa", "points").choose("nettfa is counted in", "ones").go("explore")
    assert live.locator(".name b").all_inner_texts()[::3] == [LOWEST, "Well off"]
    assert app.page.get_by_test_id("expected-outcome").inner_text() == "19.07 points"
    assert "is 19.07 points (95% interval 17.77 to 20.37)" in app.text


def test_figures_move_while_the_mouse_is_down_and_end_at_the_packages(visit, fit):
    app = visit()
    assert_shows(app, fit, iv.Natural())
    shown = app.page.get_by_test_id("expected-outcome")
    before, uptake, sentence = shown.inner_text(), app.numbers("implied-uptake"), app.text
    app.hold("share", 0.18, 0.9)
    assert shown.inner_text() != before
    assert app.numbers("implied-uptake")[0] > uptake[0] + 0.3
    assert app.text == sentence  # Python has not been asked
    assert_shows(app, fit, iv.FromToday(by_income(0.9, None, None, None)))
    app.release().hold("share", 0.58, 0.4, nth=3).release()
    rule = iv.FromToday(by_income(0.9, None, None, 0.4))
    assert_shows(app, fit, rule)
    assert shown.inner_text() == dollars(fit.tmle(rule).value)
    assert f"would be {shown.inner_text()} " in app.text
    assert_shows(app.go("compare").go("explore"), fit, rule)
    assert not app.page.get_by_role("switch", name="Draw afresh").is_checked()
    effects = fit.outcomes(iv.ByStratum(1), iv.ByStratum(0))
    assert app.numbers("stratum-effect") == pytest.approx(list(effects["outcome"]))
    assert app.numbers("stratum-effect", "data-se") == pytest.approx(list(effects["se"]))


def test_a_slider_starts_from_today_unless_it_is_to_draw_afresh(visit, fit):
    app, today = visit(), fit.bands()["h"]
    cells = app.page.locator(".chart").nth(1).locator("polygon")

    def edge():
        """The uptake that Figure 1 gives to a share of 50%, over that which it gives to 100%."""
        zero, half, whole = (
            float(cells.nth(k).get_attribute("points").split()[corner].split(",")[0])
            for k, corner in ((0, 0), (40, 1), (90, 1))
        )
        return (half - zero) / (whole - zero)

    app.hold("share", 0.18, 0.19)
    assert 0 < app.numbers("change-from-today")[0] < 0.01
    app.release().hold("share", 0.19, today.iloc[0] + 0.002).release()
    assert "This is today" in app.page.locator(".card").nth(1).inner_text()
    half, whole = (fit.implied(iv.FromToday(p))["uptake"].iloc[0] for p in (0.5, 1))
    assert edge() == pytest.approx(half / whole) != pytest.approx(0.5)

    app.hold("uptake-marker", 0.12, 0.5).release()
    assert app.numbers("implied-uptake")[0] == pytest.approx(0.5, abs=0.005)
    share = float(app.page.get_by_test_id("share").first.input_value())
    assert_shows(app, fit, iv.FromToday(by_income(share, None, None, None)))

    afresh = iv.ByStratum(by_income(share, *today.iloc[1:]))
    assert_shows(app.pick("Draw afresh"), fit, afresh)
    assert edge() == pytest.approx(0.5)
    assert "drawn afresh" in app.go("estimate").text
    assert_shows(app.go("explore"), fit, afresh)
    assert app.page.get_by_role("switch", name="Draw afresh").is_checked()


def test_every_other_way_to_set_a_rule(visit, fit):
    app, bands = visit(), fit.bands()
    assert_shows(app.click("Everybody"), fit, iv.ByStratum(1))
    assert_shows(app.click("Nobody"), fit, iv.ByStratum(0))
    app.pick("Draw afresh").type(f"Share encouraged, {LOWEST}, in percent", 12.5)
    app.type(f"Share encouraged, {LOWEST}, in percent", 140)
    app.page.get_by_test_id("share").nth(1).focus()
    for key in ("End", "ArrowLeft", "ArrowLeft"):
        app.page.keyboard.press(key)
    assert_shows(app.settle(), fit, iv.ByStratum(by_income(0.125, 0.98, 0, 0)))

    app.hold("uptake-marker", 0.08, 0.5).release()
    goal = app.numbers("implied-uptake")[0]
    assert goal == pytest.approx(0.5, abs=0.005)
    solved = ((goal - bands["g0"]) / (bands["g1"] - bands["g0"])).iloc[0]
    assert_shows(app, fit, iv.ByStratum(by_income(solved, 0.98, 0, 0)))

    app.type("The odds ratio", 3)
    assert_shows(app, fit, iv.ByStratum(3 * bands["h"] / (1 + 2 * bands["h"])))
    app.pick("Intervals that hold for all rules")
    low, high = fit.tmle(iv.ByStratum(1)).ci(rank=joint_rank(fit, [], "explored"))
    card = app.click("Everybody").page.locator(".card").first
    assert f"for all rules at once: {dollars(low)} to {dollars(high)}" in card.inner_text()
    assert_shows(app.click("Today"), fit, iv.Natural())


def test_the_sliders_of_three_arms_stay_linked(visit):
    app, fit = visit("?sample=three_arms"), fitted("three_arms")
    app.hold("share", 0.3, 0.6, nth=2)
    h = fit.bands().filter(like="h[").loc["rural"].to_numpy()
    rural = dict(zip(fit.study.z.levels, [*(0.4 * h[:2] / h[:2].sum()), 0.6], strict=True))
    assert_shows(app, fit, iv.FromToday({"rural": rural, "urban": None}))
    app.release().click("All: Letter").hold("share", 0, 0.25, nth=2).release()
    rural, urban = {"2 letter": 0.75, "3 visit": 0.25}, {"2 letter": 1}
    assert_shows(app, fit, iv.FromToday({"rural": rural, "urban": urban}))


def test_a_continuous_treatments_distribution_moves_live(visit):
    app = visit("?sample=card")
    drawn = app.page.get_by_test_id("implied-distribution")

    def points():
        return np.array([pair.split(",") for pair in drawn.get_attribute("points").split()], float)

    fit, today = fitted("card"), points()
    app.hold("share", 0.7, 0.0)
    none, kept = points(), 0.3 / fit.bands()["h"][0]
    assert none != pytest.approx(today)
    app.release().hold("share", 0, 0.3)
    assert points() == pytest.approx(kept * today + (1 - kept) * none)
    assert_shows(app.release().click("Everybody"), fit, iv.ByStratum(1))


def test_a_shift_is_marked_rough_while_dragged_and_exact_after(visit):
    app, fit = visit("?sample=two_instruments"), fitted("two_instruments")
    first = position(app.hold("shift", 0.5, 0.6), "shift")
    assert_near_then_exact(app, fit, iv.Shift((first, 0)))
    second = position(app.hold("shift", 0.5, 0.42, nth=1), "shift", 1)
    assert_near_then_exact(app, fit, iv.Shift((first, second)))
    assert "goes beyond" not in app.text
    assert (
        "goes beyond what the data support" in app.type("The shift of Second instrument", 1.9).text
    )


def opened(visit, folder, workspace):
    """On Explore, by way of a saved analysis."""
    (file,) = workspace.source.files
    (folder / file.name).write_bytes(file.data)
    (folder / "saved.json").write_text(dumps(workspace.analysis), "utf-8")
    app = visit("data").pick("A saved analysis").upload(folder / "saved.json")
    return app.upload(folder / file.name, nth=1).go("explore")


def test_each_stratum_has_a_shift_of_its_own(visit, tmp_path):
    workspace = started(incentives(800, heaped=False))
    workspace.change(rule=SavedShift(beta=[[0.2], [0]]))
    app, fit = opened(visit, tmp_path, workspace), workspace.fit
    assert_shows(app, fit, iv.Shift({"north": 0.2, "south": 0}))
    assert "as today" in app.page.get_by_test_id("stratum-change").last.inner_text()
    south = position(app.hold("shift", 0.5, 0.38, nth=2), "shift", 2)
    assert south < -0.2
    assert_near_then_exact(app, fit, iv.Shift({"north": 0.2, "south": south}))
    assert_shows(app.type("The shift of pay", 5), fit, iv.Shift(5))  # beyond the slider's end
    assert position(app, "shift") == 5


def test_a_heaped_amount_has_a_slider_for_its_average(visit, tmp_path):
    workspace = started(table := incentives(800))
    names = workspace.analysis.names.with_column("pay", unit="$", scale=1000)
    workspace.change(names=names)
    app, fit, today = opened(visit, tmp_path, workspace), workspace.fit, table["pay"].mean()
    assert "is cut into" in app.text and app.errors == []
    wanted = position(app.hold("average", 0.3, 0.55), "average")
    title = app.page.get_by_test_id("amount-title").inner_text()
    assert title.endswith(f"from ${1000 * today:,.0f} to ${1000 * wanted:,.0f}") and wanted > today
    assert_near_then_exact(app, fit, for_all := tilt_to(fit, wanted))

    north = position(app.pick("A slider for each").hold("average", 0.5, 0.15, nth=1), "average", 1)
    deltas = {"north": tilt_to(fit, [north, 0]).delta["north"], "south": for_all.delta}
    assert_near_then_exact(app, fit, iv.Tilt(deltas))
    app.page.get_by_role("spinbutton").first.fill("900")
    app.page.keyboard.press("Enter")
    assert_shows(app.settle(), fit, tilt_to(fit, 0.9))
    assert_shows(app.click("Today"), fit, iv.Natural())
    app.click("Arm by arm", "radio").click("All: exactly $0")
    assert_shows(app, fit, workspace.rule(workspace.extremes()["Everybody: exactly $0"]))


def test_forty_clustered_strata_with_one_arm_never_seen(visit, tmp_path):
    table = iv.world("clustered").sample(6000, seed=1)
    table["place"] = pd.Series(table.index % 40).map("p{:02d}".format)
    table.loc[table["place"] == "p00", "Z"] = 0
    table.to_csv(tmp_path / "places.csv", index=False)
    app = visit("data").load(
        tmp_path / "places.csv", "Z", "A", "Y", strata=["place"], confirm=False
    )
    app.page.get_by_text("Weights, counts").click()
    app.settle().choose("Survey weights", "weight").choose("Clusters", "village")
    app.click("Confirm these roles").go("explore").click("Everybody")
    study = iv.Study(table, "Z", "A", "Y", strata=["place"], weights="weight", cluster="village")
    rule = iv.FromToday({place: float(place != "p00") for place in table["place"].unique()})
    assert_shows(app, iv.fit(study), rule)
    assert app.page.get_by_test_id("share").first.is_disabled()
    assert app.page.locator(".row .effect").first.inner_text() == "not known"
    app.hold("share", 1, 0.5, nth=39)
    assert 0 < app.page.get_by_test_id("expected-outcome").bounding_box()["y"] < 200


def test_with_few_clusters_and_a_rare_uptake_the_live_intervals_are_the_packages(visit, tmp_path):
    table = clusters(np.random.default_rng(2), 14)
    table["a"] *= table["z"] * (table.index % 8 == 0)
    table["area"] = np.where(
        table["village"] == 0, "one village", np.where(table["x"] > 0, "east", "west")
    )
    table.loc[table["village"] == 0, "z"] = table.index[table["village"] == 0] % 2
    table.to_csv(tmp_path / "few.csv", index=False)
    app = visit("data").load(tmp_path / "few.csv", "z", "a", "y", strata=["area"], confirm=False)
    app.choose("Clusters", "village").click("Confirm these roles").go("explore")
    fit = iv.fit(iv.Study(table, "z", "a", "y", strata=["area"], cluster="village"))

    def assert_intervals(rule):
        cards = app.page.locator(".card small").all_inner_texts()
        estimates = fit.tmle(rule), fit.contrast(rule, iv.Natural()), fit.uptake(rule)
        rows = app.page.get_by_test_id("implied-uptake").locator("small").all_inner_texts()
        assert rows[1] == "no interval"
        by_stratum = fit.by_stratum("treatment", rule)
        for text, estimate in zip(
            [*cards[:3], *rows[::2]], [*estimates, *by_stratum[::2]], strict=True
        ):
            low, high = re.search(r"([-+\d.]+)%? to ([-+\d.]+)", text).groups()
            ends = np.multiply(estimate.ci(), 100 if "%" in text.split(":")[-1] else 1)
            assert [float(low), float(high)] == pytest.approx(
                ends, abs=0.51 * 10.0 ** -len(high.partition(".")[2])
            )

    app.click("Nobody")
    assert fit.uptake(iv.ByStratum(0)).ci()[1] > 0.1 and fit.tmle(iv.ByStratum(0)).df < 7
    assert abs(fit.contrast(iv.ByStratum(0), iv.Natural()).skew[1]) > 0.01
    assert_intervals(iv.ByStratum(0))
    app.hold("share", 0, 0.8)
    rule = iv.FromToday({"east": 0.8, "one village": 0, "west": 0})
    assert_intervals(rule)
    app.release().pick("Draw afresh")
    assert_intervals(iv.ByStratum(rule.p))


def test_a_budgets_rule_keeps_its_value_until_a_slider_is_dragged(visit, fit):
    app = visit("decide").pick("By the strata")
    (budget := app.page.get_by_role("spinbutton", name="Offers for at most")).fill("70")
    budget.press("Enter")
    app.settle().click("Open in Explore")
    best = iv.best_rule(fit, 0.7)  # where the two poorest strata compete, so that noise has a say
    corrected = iv.evaluate(fit, best, iv.Natural()).value
    assert abs(corrected - fit.contrast(best.policy, iv.Natural()).value) > 0.01
    assert app.numbers("change-from-today") == pytest.approx([corrected])
    app.hold("share", 0, 0.3).release()
    edited = iv.ByStratum(by_income(*(position(app, "share", nth) for nth in range(4))))
    assert_shows(app, fit, edited)
    assert "These rows chose" not in app.text

from playwright.sync_api import expect

from tests.views.awkward import (
    OUTCOME,
    PEOPLE,
    RULES,
    SCRIPT,
    STRATA,
    TREATMENT,
    UNIT,
    awkward_names,
    awkward_workspace,
)
from ui.analysis.saved import dumps
from ui.escaping import one_line


def reopen(app, saved, *data):
    app.go("data").pick("A saved analysis").upload(saved)
    return app.upload(*data, nth=1) if data else app


def test_awkward_names_stay_text_on_every_page_and_in_the_report(visit, tmp_path):
    (tmp_path / "saved.json").write_text(dumps(awkward_workspace(tmp_path).analysis), "utf-8")
    app = reopen(visit(figures=True), tmp_path / "saved.json", tmp_path / "data.csv")
    markup = ".stMain :is(img, .katex, a[href*='a.org'], strong:text-is('a'), b:text-is('c'))"

    def check():
        assert app.errors == [] and app.page.locator(markup).count() == 0
        assert app.page.evaluate("window.ran") is None

    for page in ("data", "explore", "estimate", "project", "compare"):
        assert "**a**" in app.go(page).text and "$x$" in app.text
        check()
    names = [one_line(name) for name in RULES]
    assert all(name in app.text for name in names)
    assert app.page.locator(".st-key-figure-rules .ytick").all_text_contents()[3:] == names
    app.click("Classical IV", "radio")
    check()
    assert "$x$" in app.go("decide").text and "<b>$y$</b>" in app.text
    check()

    report = app.save("Report", tmp_path)
    app.context.set_offline(True)
    app.page.goto(report.as_uri())
    assert app.page.locator("h1").all_inner_texts() == [SCRIPT] * 2
    assert (
        app.page.locator("[aria-label$='from the baseline'] .ytick").all_text_contents()[3:]
        == names
    )
    assert app.page.locator(".js-plotly-plot").count() == app.page.locator("figure").count()
    assert app.page.evaluate("window.ran") is None
    assert app.download("Save as PNG", tmp_path).read_bytes()[:4] == b"\x89PNG"


def test_awkward_names_that_a_user_typed_stay_text_too(visit, tmp_path):
    analysis = awkward_workspace(tmp_path).analysis
    analysis = analysis.but(names=awkward_names(analysis.roles))
    (tmp_path / "saved.json").write_text(dumps(analysis), "utf-8")
    app = reopen(visit(figures=True), tmp_path / "saved.json", tmp_path / "data.csv")
    markup = ".stMain :is(img, .katex, a[href='y'], strong:text-is('a'), b:text-is('c'))"
    live = app.go("explore").page.locator(".live")
    assert live.locator(".name b").all_inner_texts() == STRATA[::-1]
    assert app.page.get_by_test_id("expected-outcome").inner_text().endswith(UNIT)
    assert live.evaluate("(own) => own.scrollWidth <= own.clientWidth")
    assert app.page.locator(markup).count() == 0
    text = app.go("compare").text
    assert all(name in text for name in (OUTCOME, TREATMENT, PEOPLE, UNIT))
    assert app.errors == [] and app.page.locator(markup).count() == 0
    gains = app.page.locator(".st-key-figure-gains")
    expect(gains.locator(".xtitle")).to_have_text(f"{OUTCOME}, change ({UNIT})")
    expect(gains.locator(".ytick").last).to_have_text(STRATA[0])
    assert app.page.evaluate("window.ran") is None

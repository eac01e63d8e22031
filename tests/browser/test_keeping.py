"""Work survives what a browser goes through, stays its owner's, and goes when it should."""

from contextlib import closing

import pytest

import ivcore as iv
from tests.browser.driver import App, free_port
from tests.browser.forked import SECRET, fresh_server

MINE, SAMPLE, GONE = "Study in use: mine.csv", "Study in use: 401(k)", "no longer on the server"
STORED = "[sessionStorage, localStorage].flatMap(Object.values).join()"


@pytest.fixture(scope="module")
def port():
    return free_port()


@pytest.fixture
def data(tmp_path):
    """Over the megabyte at which an upload would go to a temporary file."""
    table = iv.world("toy").sample(1500, seed=8).assign(note=SECRET + " and more" * 90)
    table.to_csv(tmp_path / "mine.csv", index=False)
    assert (tmp_path / "mine.csv").stat().st_size > 2**20
    return tmp_path / "mine.csv"


def keep_a_rule(app, data):
    app.open("data").load(data, "Z", "A", "Y", strata=["W"]).go("explore")
    app.type("Share encouraged, W = 0, in percent", 10).type("Name this rule", "Few")
    return compared(app.go("compare"))


def compared(app):
    assert MINE in app.text and app.page.title() == "Compare · ivcore"
    table = app.page.locator(".results").first.inner_text()
    assert "Few" in table
    return table


def test_work_survives_until_it_expires_and_then_until_it_is_forgotten(
    browser, port, data, tmp_path
):
    with (
        fresh_server(port, tmp_path, ["--no-browser", "--keep-for", "20m"]) as server,
        closing(App(browser, server.address, figures=False, cached=True)) as app,
    ):
        asked = []
        app.page.on("request", lambda request: asked.append(f"{request.url} {request.headers}"))
        shown = keep_a_rule(app, data)
        server.ask("age", 19 * 60)
        assert compared(app.reload()) == shown
        app.disconnect(2.5).click("Classical IV", "radio")  # the first click must count
        assert app.page.get_by_role("radio", name="Classical IV").is_checked()
        assert compared(app.click("Rules", "radio")) == shown

        with closing(App(browser, server.address, figures=False)) as other:
            other.page.goto(app.page.url)
            assert SAMPLE in other.settle().text
            assert "mine" not in other.text and "Few" not in other.text
        token = app.page.evaluate("sessionStorage['ivcore token']")
        assert len(token) > 40 and SECRET not in app.page.evaluate(STORED)
        assert token not in f"{asked} {app.context.cookies()} {server.log.read_text()}"

        assert server.ask("holders")
        server.ask("age", 21 * 60)  # with the tab still open
        assert server.lets_go()
        assert GONE in app.go("explore").text and "20 minutes" in app.text
        assert "401(k)" not in app.text and GONE in app.reload().text
        assert compared(app.upload(data).go("compare")) == shown

        app.save("Analysis, to open again", tmp_path)
        app.click("Save").click("Forget my data").click("Yes, forget it all")
        assert server.lets_go() and "mine.csv" not in app.page.evaluate(STORED)
        assert SAMPLE in app.text and (app.errors, app.faults) == ([], [])
        assert "A browser" not in server.log.read_text()


def test_the_command_opens_a_browser_on_a_file_and_a_restart_loses_only_the_rows(
    browser, port, data, tmp_path
):
    with closing(App(browser, f"http://127.0.0.1:{port}", figures=False, cached=True)) as app:
        with fresh_server(port, tmp_path, [str(data)]) as server:
            assert "Preview: 1,500 rows" in app.open().text
            assert f"A browser for {server.address}/data\n" in server.log.read_text()
            app.choose("Encouragement (Z)", "Z").choose("Treatment (A)", "A")
            app.choose("Outcome (Y)", "Y").click("Confirm these roles")

            server.ask("fill")
            assert "too little memory" in app.upload(data).errors[0]
            assert MINE in app.text and "confirmed and fitted" in app.text
        with fresh_server(port, tmp_path) as server:
            app.page.get_by_text(GONE).wait_for()  # with no click or reload
            assert "401(k)" not in app.settle().text

            app.page.evaluate("sessionStorage.clear()")  # as a new tab is
            assert "kept your last analysis of 'mine.csv'" in app.reload().text
            assert MINE in app.click("Reopen it").upload(data).text


def test_back_does_not_follow_a_link_again_and_a_copied_tab_takes_the_work(visit):
    app = visit("data?sample=toy").choose("Sample", "college").click("Confirm these roles")
    study = app.text.split("Study in use")[1].splitlines()[0]
    app.page.go_back()
    assert "sample=toy" not in app.settle().page.url and study in app.text

    with app.page.expect_popup() as opening:
        app.page.evaluate("window.open(location.href)")
    opening.value.get_by_text(f"Study in use{study}").wait_for()
    app.page.get_by_test_id("stTopNavLink").filter(has_text="Compare").click()
    opening.value.close()
    assert "open in another tab" in app.settle().text
    assert study in app.click("Use it in this tab").text

"""Under `streamlit run`, a deep link that is a server's first request skips app.py."""

from contextlib import closing

import pytest

from ivcore.folders import DASHBOARD
from tests.browser.driver import PAGES, App, free_port
from tests.browser.forked import fresh_server


@pytest.fixture(scope="module")
def port():
    """One for all, because the browser caches scripts by their address."""
    return free_port()


@pytest.mark.parametrize("page", PAGES)
def test_every_page_declares_the_routes(page):
    assert "shell.enter(" in (DASHBOARD / "pages" / f"{page}.py").read_text("utf-8")


# Explore is reached by a redirect, and Learn asks for the visitor before it enters.
@pytest.mark.parametrize(
    ("page", "flags"), [("explore", None), ("learn", None), ("decide", ["--no-browser"])]
)
def test_a_page_works_as_a_fresh_servers_first_request(browser, port, tmp_path, page, flags):
    with (
        fresh_server(port, tmp_path, flags) as server,
        closing(App(browser, server.address, figures=False, cached=True)) as app,
    ):
        app.open(page)
        assert app.page.title() == f"{page.title()} · ivcore"
        assert app.page.get_by_test_id("stTopNavLink").count() == len(PAGES)
        assert (app.errors, app.faults, app.page.get_by_role("dialog").count()) == ([], [], 0)

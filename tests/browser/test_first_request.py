import multiprocessing
from contextlib import closing, contextmanager

import pytest

from tests.browser.driver import PAGES, App, free_port, listening
from tests.browser.forked import serve


@pytest.fixture(scope="module")
def port():
    """One for all, because the browser caches scripts by their address."""
    return free_port()


@contextmanager
def fresh_server(port, folder):
    """These cannot share a server. They share its imports, which are most of its start."""
    forks = "forkserver" in multiprocessing.get_all_start_methods()
    context = multiprocessing.get_context("forkserver" if forks else "spawn")
    if forks:
        context.set_forkserver_preload(["ivcore.cli", "streamlit.web.server"])
    (log := folder / "log.txt").touch()
    process = context.Process(target=serve, args=(port, log))
    process.start()
    try:
        yield listening(port, process.is_alive, log)
    finally:
        process.kill()
        process.join()


@pytest.mark.parametrize("page", PAGES)
def test_a_page_works_as_a_fresh_servers_first_request(browser, port, tmp_path, page):
    with (
        fresh_server(port, tmp_path) as address,
        closing(App(browser, address, figures=False, cached=True)) as app,
    ):
        app.open(page)
        assert app.page.title() == f"{page.title()} · ivcore"
        assert app.page.get_by_test_id("stTopNavLink").count() == len(PAGES)
        assert (app.errors, app.faults, app.page.get_by_role("dialog").count()) == ([], [], 0)

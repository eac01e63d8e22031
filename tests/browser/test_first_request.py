import pytest

from tests.browser.driver import PAGES, App, serving


@pytest.mark.parametrize("page", PAGES)
def test_a_page_works_as_a_fresh_servers_first_request(browser, tmp_path, page):
    with serving(tmp_path / "log.txt", cwd=tmp_path) as address:
        app = App(browser, address).open(page)
        assert app.page.title() == f"{page.title()} · ivcore"
        assert app.page.get_by_test_id("stTopNavLink").count() == len(PAGES)
        assert (app.errors, app.faults, app.page.get_by_role("dialog").count()) == ([], [], 0)
        app.context.close()

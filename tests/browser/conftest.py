import pytest

from tests.browser.driver import App, chromium, serving


@pytest.fixture(scope="session")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="session")
def server_log(tmp_path_factory):
    return tmp_path_factory.mktemp("server") / "log.txt"


@pytest.fixture(scope="session")
def address(server_log):
    with serving(server_log) as found:
        yield found


@pytest.fixture
def visit(browser, address, server_log):
    """Opens a route as a new visitor. Any console error or logged fault fails the test."""
    visitors, logged = [], len(server_log.read_text())

    def start(route="", figures=False, **options):
        cached = not visitors and not options
        visitors.append(App(browser, address, figures=figures, cached=cached, **options))
        return visitors[-1].open(route)

    yield start
    for visitor in visitors:
        visitor.close()
    assert [fault for visitor in visitors for fault in visitor.faults] == []
    assert 'File "' not in server_log.read_text()[logged:]

import pytest
from streamlit.components.v2.component_manager import BidiComponentManager

from tests.ui.driver import Pages


@pytest.fixture
def visit(caplog, monkeypatch):
    """Opens a route as a new visitor, with no browser. Any logged fault fails the test."""
    # Each visitor would search every installed package for components, and ours are inline.
    monkeypatch.setattr(
        BidiComponentManager, "discover_and_register_components", lambda *_, **__: None
    )
    yield Pages
    assert [r.getMessage() for r in caplog.get_records("call") if r.name == "ivcore"] == []

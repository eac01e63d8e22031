import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from streamlit.components.v2.component_manager import BidiComponentManager

from tests.ui.driver import Pages

ROOT = Path(__file__).parents[1]

if "PYTEST_XDIST_WORKER" in os.environ:
    # Each core has a worker already, so more threads only contend. Tests of threads ask for theirs.
    os.environ.setdefault("LOKY_MAX_CPU_COUNT", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The pages' long files go first, so that the workers end on short ones, and together."""
    items.sort(key=lambda item: item.path.parent.name not in ("browser", "ui"))


def pytest_collection_finish():
    """Spare every garbage collection a walk over all that has been imported."""
    gc.freeze()


@pytest.fixture(scope="session")
def reference():
    """The path of a real file that may not be shipped, by its name."""
    folder = Path(os.environ.get("IVCORE_REFERENCE_DATA", ROOT.parent / "shared" / "data"))

    def find(name):
        if not (folder / name).exists():
            pytest.skip(f"{name} is not in {folder}; set IVCORE_REFERENCE_DATA to its folder")
        return folder / name

    return find


@pytest.fixture
def pages(caplog, monkeypatch):
    """Opens a route as a new visitor, with no browser. Any logged fault fails the test."""
    # Each visitor would search every installed package for components, and ours are inline.
    monkeypatch.setattr(
        BidiComponentManager, "discover_and_register_components", lambda *_, **__: None
    )
    yield Pages
    assert [r.getMessage() for r in caplog.get_records("call") if r.name == "ivcore"] == []

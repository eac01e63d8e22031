import pytest

from tests.reporting.awkward import awkward_workspace


@pytest.fixture(scope="session")
def awkward(tmp_path_factory):
    return awkward_workspace(tmp_path_factory.mktemp("awkward"))

import pytest

from tests.views.awkward import awkward_names, awkward_workspace


@pytest.fixture(scope="session")
def awkward(tmp_path_factory):
    return awkward_workspace(tmp_path_factory.mktemp("awkward"))


@pytest.fixture(scope="session")
def renamed(awkward):
    workspace = awkward.copy()
    workspace.change(names=awkward_names(workspace.analysis.roles))
    return workspace

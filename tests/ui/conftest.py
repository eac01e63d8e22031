import pytest


@pytest.fixture
def visit(pages):
    return pages

"""The modules of `ivcore.study` form no circle.

import-linter is set to pass over imports that are only for type checking, so it cannot hold this.
"""

import ast
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

import ivcore.study

PACKAGE = "ivcore.study"


def imported_by(path: Path) -> set[str]:
    """Every name that a file imports, in functions and under `TYPE_CHECKING` too."""
    names = set()
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            module = node.module or ""
            if node.level:
                module = f"{PACKAGE}.{module}".rstrip(".")
            names |= {module, *(f"{module}.{alias.name}" for alias in node.names)}
    return names


def in_import_order(folder: Path) -> list[str]:
    paths = {f"{PACKAGE}.{path.stem}": path for path in folder.glob("*.py")}
    # `from ivcore import Study` is another way to the top of the package.
    graph = {name: imported_by(path) & {*paths, "ivcore.Study"} for name, path in paths.items()}
    graph["ivcore.Study"] = {f"{PACKAGE}.study"}
    return list(TopologicalSorter(graph).static_order())


def test_the_modules_can_be_put_in_order():
    order = in_import_order(Path(ivcore.study.__file__).parent)
    stages = [f"{PACKAGE}.{name}" for name in ("roles", "coded_rows", "arranged_rows", "study")]
    assert [name for name in order if name in stages] == stages


@pytest.mark.parametrize(
    "way_back",
    [
        "if TYPE_CHECKING:\n    from ivcore.study.study import Study",
        "def late():\n    import ivcore.study.study",
        "from ivcore.study import study",
        "from . import study",
        "from ivcore import Study",
    ],
)
def test_a_circle_is_seen_however_it_is_written(tmp_path, way_back):
    (tmp_path / "study.py").write_text("from ivcore.study.checks import warnings")
    (tmp_path / "checks.py").write_text(way_back)
    with pytest.raises(CycleError):
        in_import_order(tmp_path)

"""The manual's code runs, and its links lead somewhere."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import ivcore as iv
from ivcore.reporting.units import Units

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)
WITH_CODE = [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))]


@pytest.mark.slow
@pytest.mark.parametrize("page", WITH_CODE, ids=lambda page: page.name)
def test_the_code_of_a_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in BLOCK.findall(page.read_text("utf-8")):
        exec(compile(block, page.name, "exec"), names)
    assert names["iv"] is iv


def test_links_and_named_files_exist():
    for page in PAGES:
        text = page.read_text("utf-8")
        links = [page.parent / own for own in re.findall(r"\]\((?!https?:|#)([^)#]+)", text)]
        files = re.findall(r"`((?:ivcore|tests|ui|benchmarks)/[\w/]+\.py)", text)
        assert [
            path for path in (*links, *(ROOT / own for own in files)) if not path.exists()
        ] == []


def test_no_table_of_figures_is_left_empty():
    assert [p.name for p in PAGES if re.search(r"-->\s*<!-- end", p.read_text("utf-8"))] == []


def test_the_api_page_has_every_public_name():
    text = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert [name for name in iv.__all__ if not re.search(rf"\b{name}\b", text)] == []


@pytest.mark.slow
def test_the_package_does_not_import_streamlit():
    code = "import sys, ivcore.cli; sys.exit('streamlit' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_the_guides_figures_are_what_its_code_gives():
    text, names = (ROOT / "docs" / "guide.md").read_text("utf-8"), {}
    exec(BLOCK.search(text)[1], names)
    *standard, mine = (row for _, row in names["results"].iterrows())
    dollars = Units(False, -1, "$", 1000)
    for row in standard:
        assert dollars.spanned(*row[["outcome", "low", "high"]]) in text
    assert dollars.spanned(*mine[["difference", "difference_low", "difference_high"]], True) in text
    assert names["best"].policy.columns == ["inc"] and names["best"].against_today.ci()[0] > 0
    assert mine["encouraged"] < standard[0]["encouraged"]
    assert names["found"].policy.p["<20"] == 1 and not names["found"].reached

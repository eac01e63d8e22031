"""The manual's code runs, its links lead somewhere, and the README agrees with its tables."""

import re
import shlex
import shutil
import subprocess
import sys
from unittest.mock import Mock

import pytest

import ivcore as iv
from ivcore import limits
from ivcore.cli import main
from tests.manual import GUIDE, ROOT, code, run
from ui.wording.units import SHARE, Units

README = ROOT / "README.md"
DOCS = sorted((ROOT / "docs").glob("*.md"))
PAGES = {page: page.read_text("utf-8") for page in (README, *DOCS, ROOT / "sample_data/README.md")}
RELEASED = (ROOT / "tests" / "first_release_examples.md").read_text("utf-8")
RELEASED_PAGES = {
    f"{release} {page}": text
    for release in ("first", "second")
    for part in (ROOT / "tests" / f"{release}_release_examples.md")
    .read_text("utf-8")
    .split("\n## ")[1:]
    for page, text in [part.split("\n", 1)]
}


@pytest.fixture
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if code(PAGES[page]) and page != GUIDE], ids=lambda p: p.name
)
def test_the_code_of_a_page_runs(page, in_empty_folder):
    assert run(PAGES[page])["iv"] is iv


@pytest.mark.slow
def test_the_guides_code_gives_the_figures_of_its_prose():
    """tests/ui/test_guide.py holds the same prose to the dashboard."""
    names, text = run(PAGES[GUIDE]), " ".join(PAGES[GUIDE].split())
    dollars, best = Units(False, -1, "$", 1000), names["best"]
    for _, row in names["results"].iterrows():
        assert dollars.spanned(*row[["outcome", "low", "high"]]) in text
    for estimate in (best.gain, best.advantage):
        assert dollars.spanned(estimate.value, *estimate.ci(), True) in text
    assert f"explained {SHARE.level(names['hidden'].robustness_value)} of" in text
    assert f"buys {names['offers']['assigned'].sum():,} offers" in text
    assert best.policy.columns == ["inc"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    # Where a page's code is as it was, the test above has run it.
    [n for n, text in RELEASED_PAGES.items() if code(text) not in map(code, ["", *PAGES.values()])],
)
def test_the_code_of_a_released_manual_still_runs(name, in_empty_folder):
    assert run(RELEASED_PAGES[name])["iv"] is iv


@pytest.mark.slow
def test_the_commands_of_the_first_releases_manual_still_work(tmp_path, monkeypatch):
    """`benchmarks/installs.py` runs `make run`. No server is started here."""
    saved = ROOT / "tests" / "analysis" / "version_1"
    shutil.copy(saved / "letters.json", tmp_path / "analysis.json")
    shutil.copy(saved / "simulated.csv", tmp_path / "study.csv")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("streamlit.App", app := Mock())
    monkeypatch.setattr("streamlit.net_util.get_external_ip", None)
    monkeypatch.setattr(sys, "path", [*sys.path])
    for command in re.findall(r"^ivcore (.*)", RELEASED, re.MULTILINE):
        assert main(shlex.split(command)) == 0
    assert "Who should get the letter?" in (tmp_path / "report.html").read_text("utf-8")
    config = app.return_value.run.call_args.kwargs["config"]
    assert (config["server.address"], config["server.port"]) == ("0.0.0.0", 8501)
    targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text("utf-8"), re.MULTILINE)
    assert {*re.findall(r"^make (\w+)", RELEASED, re.MULTILINE)} <= {*targets}


def anchors(page):
    prose = re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.DOTALL | re.MULTILINE)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_links_and_named_files_exist():
    broken = []
    for page, text in PAGES.items():
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {path}#{anchor}")
        files = re.findall(r"`((?:ivcore|tests|ui|benchmarks)/[\w/]+\.py)", text)
        files += [
            f"{m.replace('.', '/')}.py" for m in re.findall(r"-m (benchmarks(?:\.[a-z_]+)+)", text)
        ]
        broken += [f"{page.name}: {file}" for file in files if not (ROOT / file).exists()]
    assert broken == []


def test_the_readme_lists_every_page():
    assert [page.name for page in DOCS if f"](docs/{page.name})" not in PAGES[README]] == []


def test_every_picture_is_used_and_described():
    used = re.findall(r"!\[[^]]{40,}\]\((?:docs/)?([^)]+)\)", "".join(PAGES.values()))
    assert {*used} == {picture.name for picture in (ROOT / "docs").glob("*.png")}


def test_tmle_has_one_name():
    text = " ".join(" ".join(PAGES.values()).lower().split())
    spelt_out = re.findall(r"targeted (?:max|min)imum[- ]\S+ \S+ \S+", text)
    names = {name[: name.find(")") + 1] or name for name in spelt_out}
    assert names == {"targeted maximum likelihood estimation (tmle)"}


def test_no_table_of_figures_is_left_empty():
    assert [page.name for page, text in PAGES.items() if re.search(r"-->\s*<!-- end", text)] == []


def table(page, name):
    """A benchmark's table, as {heading: its cells}."""
    text = PAGES[ROOT / "docs" / page].split(f"<!-- {name} -->\n")[1].split("<!-- end")[0]
    headings, _, *rows = (line[2:-2].split(" | ") for line in text.splitlines())
    return dict(zip(headings, zip(*rows, strict=True), strict=True))


def numbers(cells):
    return [float(re.match(r"[-+.\d]+", cell)[0]) for cell in cells]


def span(cells, form="{:.1f}%"):
    return " to ".join(form.format(end(numbers(cells))) for end in (min, max))


def headlines():
    """For each row of the README's table, by its link: the result, and part of its conditions."""
    worlds, designs, shifts, tilts, alike = (
        table("validation.md", name)
        for name in ("defaults", "designs-coverage", "shifts", "tilts", "alike")
    )
    small, large, doubleml, dragging = (
        table("performance.md", name)
        for name in ("glmnet-2000", "glmnet-10000", "doubleml", "dragging")
    )
    changes = zip(shifts["world"], shifts["covers change"], strict=True)
    independent = [cell for world, cell in changes if not world.startswith("pairs")]
    faster = span(small["times faster"] + large["times faster"], "{:.0f}")
    error = max(numbers(small["RMSE against glmnet's"] + large["RMSE against glmnet's"]))
    real = doubleml["data"].index("401(k)")
    drags = zip(dragging["study"], dragging["drag frame, median / worst"], strict=True)
    frames = [cell for study, cell in drags if study.startswith("250,000 rows")]
    return {
        "validation.md#the-default-settings": (
            f"covers {span(worlds['covers outcome'])}",
            f"{len(worlds['world'])} worlds",
        ),
        "validation.md#the-designs-of-real-studies": (
            f"covers {span(designs['covers outcome'])}",
            f"{len(designs['design'])} designs",
        ),
        "validation.md#amounts": (
            f"covers {span([*independent, *tilts['covers change']])}",
            "independent rows",
        ),
        "validation.md#rules-for-a-budget": (
            f"at most {max(numbers(alike['advantage claimed'])):.1f}% of samples",
            f"{len(set(alike['world']))} worlds",
        ),
        "performance.md#against-glmnet": (
            f"{faster} times faster, with at most {error:.1f}% more error",
            "dense matrix",
        ),
        "performance.md#against-doubleml": (
            f"{float(doubleml['ivcore: fit and 100 rules (s)'][real]):.1f} processor seconds",
            f"{doubleml['rows'][real]} rows",
        ),
        "performance.md#the-dashboard": (f"{span(frames, '{:.1f}')} ms a frame", "250,000 rows"),
    }


def test_the_readmes_figures_are_those_of_the_benchmarks_tables():
    measured = PAGES[README].split("## Measured")[1].split("\n## ")[0]
    rows = re.findall(r"^\| \[.*\]\(docs/(.*)\) \| (.*) \| (.*) \|$", measured, re.MULTILINE)
    expected = headlines()
    assert {link: result for link, _, result in rows} == {k: v[0] for k, v in expected.items()}
    assert [link for link, conditions, _ in rows if expected[link][1] not in conditions] == []
    assert measured.count("\n| ") == len(rows) + 1
    machine = re.search(r"\d+ virtual cores of an [A-Z ]+[A-Z]", measured)[0]
    assert machine in " ".join(PAGES[ROOT / "docs" / "performance.md"].split())


def test_the_readmes_limits_are_those_of_the_code():
    rows, columns, size = limits.MOST_ROWS / 10**6, limits.MOST_COLUMNS, limits.MOST_BYTES / 2**20
    assert f"{rows:g} million rows, {columns:,} columns and {size:g} MB" in PAGES[README]


def test_the_api_page_has_every_public_name():
    text = PAGES[ROOT / "docs" / "api.md"]
    assert [name for name in iv.__all__ if not re.search(rf"\b{name}\b", text)] == []


PRESENTATION = {"ui", "streamlit", "plotly", "jinja2", "docx", "xlsxwriter", "tabulate"}
LOAD_ALL = """
import importlib, pkgutil, sys, ivcore
for module in pkgutil.walk_packages(ivcore.__path__, "ivcore."):
    importlib.import_module(module.name)
print(*sys.modules)
import ui.repeating, ui.render.text
print(*sys.modules)
"""


@pytest.mark.slow
def test_the_package_loads_no_presentation_and_ivcore_run_no_streamlit():
    ran = subprocess.run([sys.executable, "-c", LOAD_ALL], cwd=ROOT, capture_output=True, text=True)
    package, with_run = (set(line.split()) for line in ran.stdout.splitlines())
    assert "ivcore.policy.valuing" in package and not package & PRESENTATION
    assert "plotly" in with_run and "streamlit" not in with_run


def test_the_package_names_no_page():
    pages = "|".join(path.stem.title() for path in (ROOT / "pages").glob("*.py"))
    naming = re.compile(rf"\b(?:[Oo]n|[Uu]nder|[Ss]ee) (?:{pages})\b|\b(?:{pages}) page\b")
    sources = {path: path.read_text("utf-8") for path in (ROOT / "ivcore").rglob("*.py")}
    joined = {path: re.sub(r'"\s+f?"|\s+', " ", text) for path, text in sources.items()}
    assert [
        path.name for path, text in joined.items() if naming.search(" ".join(text.split()))
    ] == []

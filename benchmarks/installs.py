"""Each way to install runs the main job: `python -m benchmarks.installs [clone] [wheel] [git]`.

It installs what is committed, each time into a new environment outside the checkout.
"""

import subprocess
import sys
import tempfile
import time
import venv
from pathlib import Path
from typing import Any

from benchmarks.results import ROOT
from tests.browser.driver import PAGES, App, chromium, serving


def _run(*command: str | Path) -> None:
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


def _install(way: str, folder: Path) -> list[str]:
    """Returns the command that starts the dashboard."""
    clone = folder / "clone"
    _run("git", "clone", "--quiet", ROOT, clone)
    if way == "clone":
        return ["sh", "-c", 'exec make -C "$0" run ARGS="$*"', str(clone)]
    what = f"git+{clone.as_uri()}"
    if way == "wheel":
        _run(sys.executable, "-m", "build", "--outdir", folder / "dist", clone)
        what = str(next((folder / "dist").glob("*.whl")))
    venv.create(folder / "env", with_pip=True)
    _run(folder / "env/bin/pip", "install", "--quiet", what)
    clone.rename(folder / "gone")
    assert not [
        path for name in ("ui", "pages", "app.py") for path in folder.glob(f"env/lib/*/*/{name}")
    ]
    return [str(folder / "env/bin/ivcore")]


def _main_job(app: Any, folder: Path) -> Path:
    """Returns the analysis that it saved."""
    today = app.open().numbers("expected-outcome")
    assert app.hold("share", 0.3, 0.9).numbers("expected-outcome") != today
    app.release()
    for page in PAGES[1:]:
        assert app.go(page).errors == [], page
    assert "What this assumes" in app.go("compare").save("Report", folder).read_text("utf-8")
    saved: Path = app.save("Analysis, to open again", folder)
    assert "Simulated data" in app.open("?sample=toy").text
    assert app.faults == []
    return saved


def _repeat(saved: Path, folder: Path) -> None:
    """`ivcore run`, with the command that was installed under `folder` and from outside it."""
    (command,) = [*folder.glob("env/bin/ivcore"), *folder.glob("clone/.venv/bin/ivcore")]
    arguments: list[str | Path] = [command, "run", saved, "--report", "again.html"]
    printed = subprocess.run(arguments, cwd=folder, check=True, capture_output=True, text=True)
    assert "Current rule" in printed.stdout
    assert "Current rule" in (folder / "again.html").read_text("utf-8")


def main(ways: list[str]) -> None:
    for way in ways:
        with tempfile.TemporaryDirectory() as name, chromium() as browser:
            folder, start = Path(name), time.perf_counter()
            with serving(folder / "log.txt", _install(way, folder), folder) as address:
                saved = _main_job(App(browser, address), folder)
            _repeat(saved, folder)
            print(f"{way}: ran the main job, {time.perf_counter() - start:.0f} s from nothing")


if __name__ == "__main__":
    main(sys.argv[1:] or ["clone", "wheel", "git"])

"""The quick tests, on the lowest and the newest versions that pyproject.toml allows.

    python -m benchmarks.versions [lowest] [newest]

Each run installs into a new environment outside the checkout, and tests the checkout as it is.
"""

import re
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from benchmarks.results import ROOT

_RESOLUTIONS = {"lowest": "lowest-direct", "newest": "highest"}
_SHOW_VERSIONS = (
    "import sys; from importlib.metadata import version; "
    "print(*(f'{name}=={version(name)}' for name in sys.argv[1:]))"
)
_UV = [sys.executable, "-m", "uv", "--quiet"]


def passes(which: str, folder: Path) -> bool:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    # The tests' own tools stay as they are pinned.
    lines = (ROOT / "requirements-dev.txt").read_text("utf-8").splitlines()
    tools = [line for line in lines if "==" in line]
    subprocess.run([*_UV, "venv", "--python", sys.executable, folder], check=True)
    python = folder / ("Scripts" if sys.platform == "win32" else "bin") / "python"
    install = [*_UV, "pip", "install", "--python", str(python), "--resolution", _RESOLUTIONS[which]]
    subprocess.run([*install, *project["dependencies"], *tools, "-e", ROOT], check=True)
    names = [re.split(r"[^\w-]", needed)[0] for needed in project["dependencies"]]
    print(f"{which}:", flush=True)
    subprocess.run([python, "-c", _SHOW_VERSIONS, *names], check=True)
    quick = ["-q", "--ignore", "tests/browser", "-m", "not slow", "-p", "no:cacheprovider"]
    return subprocess.run([python, "-m", "pytest", *quick], cwd=ROOT).returncode == 0


def main(asked: list[str]) -> None:
    if not set(asked) <= set(_RESOLUTIONS):
        raise SystemExit(__doc__)
    failed = []
    for which in asked or _RESOLUTIONS:
        with tempfile.TemporaryDirectory() as name:
            failed += [] if passes(which, Path(name)) else [which]
    if failed:
        raise SystemExit(f"The quick tests fail on the {' and the '.join(failed)} versions.")


if __name__ == "__main__":
    main(sys.argv[1:])

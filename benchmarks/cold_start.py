"""From the command to a slider, beside a bare Streamlit app: `python -m benchmarks.cold_start`.

The browser is already running, and asks for the page as soon as the port is open.
"""

import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from subprocess import DEVNULL
from typing import Any

from benchmarks.results import publish
from tests.browser.driver import chromium, free_port

RUNS = 9
CASES = (
    ("with nothing in the browser's cache", False),
    ("with Streamlit's scripts in the browser's cache", True),
)
IVCORE = str(Path(sys.executable).with_name("ivcore"))
BARE = 'import streamlit as st\n\nst.slider("A slider")\n'
SHOWN = """() => document.querySelector('[data-testid=stSlider] input, [role=slider]')
    || [...document.querySelectorAll('[data-testid=stBidiComponentIsolated]')].some(
        (own) => own.shadowRoot?.querySelector('[data-testid=share]'))"""
QUIET = ["--server.headless=true", "--server.address=127.0.0.1", "--browser.gatherUsageStats=false"]


def to_slider(context: Any, command: list[str], port: int, folder: Path) -> float:
    page = context.new_page()
    start = time.perf_counter()
    with subprocess.Popen(command, cwd=folder, stdout=DEVNULL, stderr=DEVNULL) as server:
        try:
            while True:
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                assert server.poll() is None
                time.sleep(0.01)
            page.goto(f"http://127.0.0.1:{port}", wait_until="commit")
            page.wait_for_function(SHOWN, polling=20)
            return time.perf_counter() - start
        finally:
            page.close()
            server.terminate()


def _row(browser: Any, folder: Path, case: str, cached: bool) -> dict[str, str]:
    port = free_port()
    commands = {
        "bare": [sys.executable, "-m", "streamlit", "run", "bare.py", *QUIET, "--server.port"],
        "ivcore": [IVCORE, "--no-browser", "--port"],
    }
    times: dict[str, list[float]] = {name: [] for name in commands}
    for _ in range(RUNS + 1):
        for name, command in commands.items():
            context = browser.contexts[0] if cached else browser.new_context()
            times[name].append(to_slider(context, [*command, str(port)], port, folder))
            if not cached:
                context.close()
    bare, ours = (median(times[name][1:]) for name in commands)
    return {
        "start": case,
        "bare app": f"{bare:.2f} s",
        "ivcore": f"{ours:.2f} s",
        "ratio": f"{ours / bare:.2f}",
    }


def main() -> None:
    with tempfile.TemporaryDirectory() as name, chromium() as browser:
        (Path(name) / "bare.py").write_text(BARE)
        rows = [_row(browser, Path(name), *case) for case in CASES]
    publish("performance.md", "cold start", rows)


if __name__ == "__main__":
    main()

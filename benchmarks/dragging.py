"""Timing a drag inside the page, where the driver's own delays do not count.

`python -m benchmarks.dragging` sets the sliders of an amount beside those of two arms.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.results import publish
from tests.analysis.incentives import ROLES, incentives
from tests.browser.driver import App, chromium, serving

_SIZES = (2_000, 20_000)
_ENDS = [round(0.5 + (-1) ** k * (0.06 + 0.007 * k), 3) for k in range(20)]

# A frame is the work that one move of the mouse causes: the handlers, then style and layout.
# The page has settled when Python has answered and the sentence below the sliders has changed.
_WATCH = """() => {
    const seen = (window.seen = { frames: [], settled: [] });
    const sentence = () => document.querySelector('.st-key-sentence').textContent;
    const idle = () => document.querySelector('[data-test-script-state=notRunning]');
    let start;
    addEventListener('input', () => (start = performance.now()), true);
    addEventListener('input', (event) => {
        event.composedPath()[0].getBoundingClientRect();
        seen.frames.push(performance.now() - start);
    });
    addEventListener('pointerup', () => {
        const [before, released] = [sentence(), performance.now()];
        const look = () => sentence() !== before && idle()
            ? seen.settled.push(performance.now() - released)
            : setTimeout(look, 4);
        look();
    }, true);
}"""


def time_drags(
    app: Any, testid: str, ends: list[float], nth: int = 0
) -> tuple[list[float], list[float]]:
    """Drag a slider to each end in turn: the milliseconds of each frame, and of each settling."""
    app.page.evaluate(_WATCH)
    for done, (start, end) in enumerate(zip([0.5, *ends], ends, strict=False), 1):
        app.hold(testid, start, end, nth).page.mouse.up()
        app.page.wait_for_function(f"window.seen.settled.length === {done}", polling=100)
    seen = app.page.evaluate("window.seen")
    return seen["frames"], seen["settled"]


def typical_and_worst(milliseconds: list[float]) -> str:
    decimals = int(max(milliseconds) < 100)
    return f"{np.median(milliseconds):.{decimals}f} / {max(milliseconds):.{decimals}f} ms"


def _rows(browser: Any, address: str, path: Path, n: int) -> Iterator[dict[str, str]]:
    smooth = incentives(n, heaped=False)
    studies = {
        "two arms": (smooth.assign(pay=1 * (smooth["pay"] > 3)), "share", [False]),
        "shift": (smooth, "shift", [False, True]),
        "average": (incentives(n), "average", [False, True]),
    }
    medians = []
    for name, (table, testid, views) in studies.items():
        table.to_csv(path, index=False)
        for apart in views:
            app = App(browser, address).open()
            app.load(path, *ROLES.values(), ["age"], ["area"]).go("explore")
            if apart:
                app.pick("A slider for each stratum")
            frames, settled = time_drags(app, testid, _ENDS, nth=int(apart))
            assert app.faults == app.errors == []
            app.close()
            medians.append(np.median(settled))
            yield {
                "rows": f"{n:,}",
                "slider": f"{name}, of one stratum" if apart else name,
                "drag frame, median / worst": typical_and_worst(frames),
                "settled after release, median / worst": typical_and_worst(settled),
                "against two arms": f"{medians[-1] / medians[0]:.1f}",
            }


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as name,
        chromium() as browser,
        serving(Path(name) / "log.txt") as address,
    ):
        rows = (row for n in _SIZES for row in _rows(browser, address, Path(name) / "pay.csv", n))
        publish("performance.md", "settling", rows)


if __name__ == "__main__":
    main()

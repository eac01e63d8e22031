"""How fast Explore follows a drag, and what a rule costs: `python -m benchmarks.dashboard`."""

import tempfile
import timeit
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import ivcore as iv
from benchmarks.dragging import time_drags, typical_and_worst
from benchmarks.results import publish
from tests.browser.driver import App, chromium, serving

CASES = ((9_000, 2), (250_000, 2), (250_000, 40))
ENDS = [round(0.5 + (-1) ** k * (0.1 + 0.015 * k), 2) for k in range(20)]


def _row(study: str, app: Any, testid: str, fit: iv.Fit, rule: Any) -> dict[str, str]:
    frames, settled = time_drags(app, testid, ENDS)
    assert app.faults == app.errors == []
    app.close()
    seconds = min(timeit.repeat(lambda: fit.tmle(rule), number=20, repeat=5)) / 20
    return {
        "study": study,
        "drag frame, median / worst": typical_and_worst(frames),
        "settled after release, median / worst": typical_and_worst(settled),
        "`fit.tmle(rule)`": f"{1000 * seconds:.2f} ms",
    }


def rows(browser: Any, address: str, folder: Path) -> Iterator[dict[str, str]]:
    for n, strata in CASES:
        table = iv.world("nonlinear").sample(n)
        table["group"] = table["S"] + 2 * (np.arange(n) % (strata // 2))
        table.to_csv(folder / "rows.csv", index=False)
        roles = ("Z", "A", "Y", ["X1", "X2"], ["group"])
        app = App(browser, address).open().load(folder / "rows.csv", *roles).go("explore")
        fit = iv.fit(iv.Study(table, *roles))
        yield _row(f"{n:,} rows, {strata} strata", app, "share", fit, iv.ByStratum(0.3))
    app = App(browser, address).open("?sample=two_instruments")
    table = iv.read_sample("two_instruments")
    fit = iv.fit(iv.Study(table, **table.attrs["roles"]))
    yield _row("2,000 rows, two continuous instruments", app, "shift", fit, iv.Shift((0.3, 0)))


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as name,
        chromium() as browser,
        serving(Path(name) / "log.txt") as address,
    ):
        publish("performance.md", "dragging", rows(browser, address, Path(name)))


if __name__ == "__main__":
    main()

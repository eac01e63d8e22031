"""A class on one local server: `python -m benchmarks.visitors`.

Each visitor uploads a different file under the same name, and all fit at once. Each reloads,
and at last all wait until their work expires.
"""

import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import psutil

import ivcore as iv
from benchmarks.dragging import time_drags, typical_and_worst
from benchmarks.results import publish
from tests.browser.driver import App, chromium, serving

VISITORS, ROWS, KEEP_SECONDS = 20, 5_000, 300
ROLES = ("Z", "A", "Y", ["X1", "X2"], ["S"])


def _arrive(browser: Any, address: str, folder: Path, place: int) -> tuple[Any, float]:
    """A visitor who is about to confirm their roles, and the outcome that they should then see."""
    table = iv.world("nonlinear").sample(ROWS, seed=place)
    table["Y"] += 10 * place
    table.to_csv(folder / "data.csv", index=False)
    app = App(browser, address).open().load(folder / "data.csv", *ROLES, confirm=False)
    own = iv.fit(iv.Study(iv.read_table(folder / "data.csv"), *ROLES))
    return app, own.tmle(iv.ByStratum(1)).value


def _megabytes() -> float:
    (server,) = (own for own in psutil.Process().children() if "--keep-for" in own.cmdline())
    return float(server.memory_info().rss / 2**20)


def _drags(apps: list[Any], ends: list[float]) -> str:
    timed = [time_drags(app, "share", ends) for app in apps]
    frames, settled = ([ms for own in timed for ms in own[k]] for k in (0, 1))
    return f"frame {typical_and_worst(frames)}; settled {typical_and_worst(settled)}"


def measure(browser: Any, address: str, folder: Path) -> dict[str, str]:
    App(browser, address).open().go("estimate").close()
    before = _megabytes()
    apps, expected = zip(
        *(_arrive(browser, address, folder, k) for k in range(VISITORS)), strict=True
    )
    start = time.perf_counter()
    for app in apps:
        app.page.get_by_role("button", name="Confirm these roles").dispatch_event("click")
    for app in apps:
        app.page.get_by_text("confirmed and fitted").wait_for(timeout=600_000)
    found = {f"{VISITORS} fits of {ROWS:,} rows at once": f"{time.perf_counter() - start:.0f} s"}
    shown = [app.go("explore").click("Everybody").numbers("expected-outcome")[0] for app in apps]
    own = int(np.isclose(shown, expected, rtol=0, atol=1e-8).sum())
    found["visitors who see their own file's estimate"] = f"{own} of {VISITORS}"
    again = [app.reload().numbers("expected-outcome")[0] for app in apps]
    kept = int(np.isclose(again, expected, rtol=0, atol=1e-8).sum())
    found["and still do after a reload"] = f"{kept} of {VISITORS}"
    found["drags, median / worst"] = _drags(list(apps[1:10]), [0.2, 0.8])

    slow = apps[0].go("estimate").choose("Learner", "Ensemble").type("Folds", 50)
    slow.page.get_by_text("More settings").click()
    slow.type("Repeats", 50).page.get_by_role("button", name="Run TMLE").click()
    slow.page.get_by_role("progressbar").wait_for()
    found["drags during another visitor's long fit"] = _drags(list(apps[10:]), [0.2, 0.8])
    assert slow.page.get_by_role("progressbar").count(), "the long fit ended too soon"
    slow.click("Stop")
    errors = sum(len(app.errors + app.faults) for app in apps)
    found["errors on any page or console"] = str(errors)
    assert (own, kept, errors) == (VISITORS, VISITORS, 0), found
    busy = _megabytes()
    time.sleep(KEEP_SECONDS + 60)
    found["the server's memory: before; with all at work; once they expire, tabs open"] = (
        f"{before:.0f} MB; {busy:.0f} MB; {_megabytes():.0f} MB"
    )
    told = sum("no longer on the server" in app.settle().text for app in apps)
    found["visitors who are then told that their work is gone"] = f"{told} of {VISITORS}"
    assert told == VISITORS, found
    return found


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as name,
        chromium() as browser,
        serving(Path(name) / "log.txt", flags=["--keep-for", f"{KEEP_SECONDS}s"]) as address,
    ):
        found = measure(browser, address, Path(name))
    publish("performance.md", "visitors", ({"": k, "measured": v} for k, v in found.items()))


if __name__ == "__main__":
    main()

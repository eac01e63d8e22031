"""Every page and view on a phone, a projector and a wide screen, light and dark.

`python -m benchmarks.screens` lists what scrolls sideways, runs off, collides or fails axe, and
exits with an error if there is any. `--pictures FOLDER` keeps a picture of each screen.
"""

import argparse
import re
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Final

from playwright.sync_api import Browser, Page

from tests.analysis.incentives import incentives
from tests.browser.driver import App, chromium, serving
from tests.browser.inspection import axe_faults, layout_faults, resize

_SCREENS = {390: 844, 1280: 720, 1920: 1080}
_PHONE, _PROJECTOR = 390, 1280
_THEMES: Final = ("dark", "light")
_HEIGHT = "document.querySelector('[data-testid=stMainBlockContainer]').offsetHeight"
_THEMED = """(theme) => [...document.querySelectorAll('.stApp')]
    .every((own) => getComputedStyle(own).colorScheme === theme)"""

# A tour leads a visitor from screen to screen, and names each. A file is a document to look at.
Tour = Iterator[str | Path]


def _views(app: App, page: str, *views: str) -> Tour:
    app.go(page)
    for view in views:
        app.click(view, "radio")
        if view == "Robustness":
            app.click("refits")
        yield f"{page} {view}"


def _opening(app: App, folder: Path) -> Tour:
    app.open().hold("share", 0.18, 0.8).release().click("Keep for comparison")
    yield "explore"
    views = "Details", "Hidden causes", "Classical IV", "Who is moved", "Robustness"
    yield from _views(app, "estimate", *views)
    yield from _views(app, "compare", "Rules", "Classical IV")
    app.go("project").hold("target", 0.3, 0.6).release()
    yield "project"
    app.go("decide").type("Cost of an offer", 400).type("Worth of a unit gained", 1)
    yield "decide"
    yield app.download("The brief", folder)
    yield app.save("Report", folder)


def _arms(app: App, _: Path) -> Tour:
    app.open("?sample=three_arms").click("All: Letter")
    yield "explore"
    yield from _views(app, "estimate", "Who is moved")
    for page in ("compare", "decide", "project"):
        app.go(page)
        yield page


def _shifts(app: App, _: Path) -> Tour:
    app.open("?sample=two_instruments").hold("shift", 0.5, 0.6).release()
    yield "explore"
    app.go("estimate")
    yield "estimate"
    app.go("project").click("Find the closest rule").click("targets like this one")
    yield "project"


def _schooling(app: App, _: Path) -> Tour:
    app.open("?sample=card").pick("Show what a hidden cause could do").click("Everybody")
    yield "explore"
    yield from _views(app, "estimate", "Hidden causes")
    app.go("project").pick("All covariates").click("Find the closest rule")
    yield "project"


def _upload(app: App, folder: Path) -> Tour:
    table, file = incentives(800), folder / "pay.csv"
    table.assign(passed=table["score"].gt(0.5) * 1).to_csv(file, index=False)
    app.open().load(file, "pay", "came", "score", ["age"], ["area"], confirm=False)
    app.choose("Further outcomes", "passed").click("Confirm these roles")
    yield "data"
    app.go("explore").hold("average", 0.3, 0.55).release().pick("A slider for each")
    yield "explore amounts"
    app.click("Arm by arm", "radio")
    yield "explore arms"
    yield from _views(app, "compare", "Outcomes")
    app.go("decide").upload(file)
    yield "decide list"


def _teaching(app: App, _: Path) -> Tour:
    app.open("learn")
    yield "learn"
    app.go("simulate").click("Run")
    yield "simulate"


_TOURS: dict[str, Callable[[App, Path], Tour]] = {
    tour.__name__[1:]: tour for tour in (_opening, _arms, _shifts, _schooling, _upload, _teaching)
}


def _look(page: Page, name: str, width: int, pictures: Path | None) -> Iterator[str]:
    """The theme moves nothing, and axe finds the same on the two wider screens."""
    yield from (f"{name}, {width} px: {fault}" for fault in layout_faults(page))
    for theme in _THEMES:
        page.emulate_media(color_scheme=theme)
        page.wait_for_function(_THEMED, arg=theme)
        page.wait_for_timeout(400)  # for the figures
        if width <= _PROJECTOR:
            yield from (f"{name}, {width} px, {theme}: {fault}" for fault in axe_faults(page))
        if pictures:
            stem = re.sub(r"\W+", "-", f"{name} {width} {theme}").lower()
            page.screenshot(path=pictures / f"{stem}.png", full_page=True)


def _screens(app: App, name: str, widths: list[int], pictures: Path | None) -> Iterator[str]:
    for width in widths:
        resize(app, width, _SCREENS[width], touch=width == _PHONE)
        # The page scrolls inside the window, so all of it shows only in a window as tall.
        resize(app, width, app.page.evaluate(_HEIGHT), touch=width == _PHONE)
        yield from (f"{name}, {width} px: {error}" for error in app.errors)
        yield from _look(app.page, name, width, pictures)
    resize(app, _PROJECTOR, _SCREENS[_PROJECTOR])


def _document(
    browser: Browser, file: Path, widths: list[int], pictures: Path | None
) -> Iterator[str]:
    for width in widths:
        with browser.new_page(viewport={"width": width, "height": _SCREENS[width]}) as page:
            page.goto(file.as_uri())
            yield from _look(page, file.stem, width, pictures)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tours", nargs="+", choices=_TOURS, default=list(_TOURS))
    parser.add_argument("--widths", nargs="+", type=int, choices=_SCREENS, default=list(_SCREENS))
    parser.add_argument("--pictures", type=Path, metavar="FOLDER")
    asked = parser.parse_args()
    if asked.pictures:
        asked.pictures.mkdir(parents=True, exist_ok=True)
    faults = seen = 0
    with (
        tempfile.TemporaryDirectory() as folder,
        chromium() as browser,
        serving(Path(folder, "log.txt")) as address,
    ):
        for tour in asked.tours:
            app = App(browser, address, _PROJECTOR, _SCREENS[_PROJECTOR], cached=True)
            for stop in _TOURS[tour](app, Path(folder)):
                found = list(
                    _document(browser, stop, asked.widths, asked.pictures)
                    if isinstance(stop, Path)
                    else _screens(app, f"{tour} {stop}", asked.widths, asked.pictures)
                )
                found += app.faults
                app.faults.clear()
                faults, seen = faults + len(found), seen + 1
                print(f"{tour} {Path(stop).name}: {len(found)}", *found, sep="\n  ", flush=True)
            app.close()
    print(f"{faults} faults in {seen} pages and views, at {asked.widths} px, light and dark.")
    raise SystemExit(bool(faults))


if __name__ == "__main__":
    main()

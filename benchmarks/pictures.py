"""Follows docs/guide.md in a browser, and remakes its pictures: `python -m benchmarks.pictures`.

It fails if the guide quotes a figure that no page showed on the way.
"""

import io
import tempfile
from pathlib import Path
from typing import Any

from PIL import Image

from benchmarks.results import ROOT
from tests.browser.driver import App, chromium, serving
from tests.manual import not_shown

FILE = ROOT / "sample_data" / "401k.csv"
# So tall that no page scrolls, and a picture is never under the navigation.
_WINDOW = {"width": 1280, "height": 3000}
_MARGIN = 12
_NAMES = {
    "The people, in the plural": "households",
    "Name for e401k": "401(k) eligibility",
    "Name for e401k = 0": "Not offered a 401(k)",
    "Name for e401k = 1": "Offered a 401(k)",
    "Name for p401k": "401(k) participation",
    "Name for nettfa": "Net financial assets",
    "Name for inc": "Income",
    "Name for age": "Age",
    "Name for fsize": "Family size",
    "Name for marr": "Marital status",
}


def _picture(app: Any, name: str, first: Any, last: Any) -> None:
    """From the top of one part of the page to the foot of another, as wide as the page's text."""
    app.page.evaluate("document.activeElement.blur()")
    app.page.mouse.move(0, 0)
    app.page.wait_for_timeout(1000)  # for figures to be drawn, and hover effects to fade
    column = app.page.get_by_test_id("stMain").get_by_test_id("stVerticalBlock").first
    text, top, foot = (part.bounding_box() for part in (column, first, last))
    clip = {
        "x": text["x"] - _MARGIN,
        "y": top["y"] - _MARGIN / 2,
        "width": text["width"] + 2 * _MARGIN,
        "height": foot["y"] + foot["height"] - top["y"] + _MARGIN,
    }
    shot = app.page.screenshot(clip=clip, style="[data-testid=stToast] { display: none }")
    image = Image.open(io.BytesIO(shot)).convert("RGB")
    path = ROOT / "docs" / f"{name}.png"
    image.quantize().save(path, optimize=True)
    print(f"{path.name}: {image.width} by {image.height}, {path.stat().st_size // 1000} kB")


def _read(app: Any) -> str:
    """The page's text, with that of the live views."""
    assert app.errors == []
    return "\n".join([app.text, *app.page.locator(".live").all_inner_texts()])


def _data(app: Any) -> str:
    app.load(FILE, "e401k", "p401k", "nettfa", ["inc", "age", "fsize", "marr"], ["inc"], False)
    app.choose("Groups of inc", "My own cuts").type("Cut inc at", "20 35 50")
    roles = app.page.get_by_role("heading", name="Roles", exact=True)
    _picture(app, "roles", roles, app.page.get_by_label("Cut inc at"))
    seen = _read(app.click("Confirm these roles"))
    app.go("explore").click("Change these names")
    for column in ("nettfa", "inc"):
        app.type(f"Unit of {column}", "$").choose(f"{column} is counted in", "thousands")
    for label, name in _NAMES.items():
        app.type(label, name)
    return seen


def _explore(app: Any) -> str:
    seen = [_read(app.go("explore"))]
    seen += [_read(app.click(rule)) for rule in ("Everybody", "Nobody", "Today")]
    shares = app.page.get_by_role("spinbutton", name="Share encouraged")
    for stratum, share in enumerate(("0", "0", "60", "100")):
        shares.nth(stratum).fill(share)
        shares.nth(stratum).press("Enter")
        app.settle()
    live = app.page.locator(".live")
    _picture(app, "explore", live.locator(".headline").first, live.locator(".legend").first)
    return "\n".join([*seen, _read(app.click("Keep for comparison")), _read(app.go("compare"))])


def _hidden_causes(app: Any) -> str:
    app.go("estimate").page.get_by_text("Hidden causes", exact=True).click()
    heading = app.settle().page.get_by_role("heading", name="not as good as random")
    strength = app.page.locator(".live").last.get_by_role("spinbutton")
    strength.fill("2")
    strength.press("Enter")
    _picture(app.settle(), "hidden-cause", heading, app.page.locator(".live").last)
    return _read(app)


def _decide(app: Any, folder: Path) -> str:
    app.go("decide").type("Cost of an offer", 300).pick("Money").type("Total budget", 1_000_000)
    app.type("Worth of a unit gained", 0.1)
    answer = app.page.locator(".st-key-answer")
    _picture(app, "decision", answer, answer.get_by_test_id("stPlotlyChart").first)
    assert app.download("The brief", folder).stat().st_size
    return _read(app.upload(FILE))


def main() -> None:
    with tempfile.TemporaryDirectory() as name, chromium() as browser:
        folder = Path(name)
        with serving(folder / "log.txt") as address:
            app = App(browser, address, **_WINDOW).open()
            seen = [_data(app), _explore(app), _hidden_causes(app), _decide(app, folder)]
            assert app.faults == []
    if missing := not_shown("\n".join(seen)):
        raise SystemExit(f"docs/guide.md quotes figures that no page showed: {missing}")


if __name__ == "__main__":
    main()

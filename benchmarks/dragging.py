"""Timing a drag inside the page, where the driver's own delays do not count."""

from typing import Any

import numpy as np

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


def time_drags(app: Any, testid: str, ends: list[float]) -> tuple[list[float], list[float]]:
    """Drag a slider to each end in turn: the milliseconds of each frame, and of each settling."""
    app.page.evaluate(_WATCH)
    for done, (start, end) in enumerate(zip([0.5, *ends], ends, strict=False), 1):
        app.hold(testid, start, end).page.mouse.up()
        app.page.wait_for_function(f"window.seen.settled.length === {done}", polling=100)
    seen = app.page.evaluate("window.seen")
    return seen["frames"], seen["settled"]


def typical_and_worst(milliseconds: list[float]) -> str:
    decimals = int(max(milliseconds) < 100)
    return f"{np.median(milliseconds):.{decimals}f} / {max(milliseconds):.{decimals}f} ms"

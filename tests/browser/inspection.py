"""Looking a page over: its layout, and its accessibility as axe judges it."""

from pathlib import Path

from axe_playwright_python.base import AXE_SCRIPT

_LAYOUT = (
    f"() => {{ {Path(__file__).with_suffix('.js').read_text('utf-8')} return layoutFaults() }}"
)
# Faults in the markup of Streamlit's own widgets: axe's rule, and the elements that it is about.
_STREAMLITS = {"aria-dialog-name": "[data-testid=stToast]"}
_AXE = """async (theirs) => {
    const { violations } = await axe.run({ resultTypes: ["violations"], elementRef: true });
    return violations.flatMap(({ id, nodes }) => nodes
        .filter(({ impact }) => ["serious", "critical"].includes(impact))
        .filter(({ element }) => !(id in theirs && element.matches(theirs[id])))
        .map((node) => `${id}: ${node.html.slice(0, 200)} ${node.any[0]?.message ?? ""}`));
}"""
_DRAWN = """() => [...document.querySelectorAll('.stPlotlyChart')].every((own) => {
    const drawn = own.querySelector('.main-svg');
    return !own.checkVisibility() || Math.abs(drawn?.clientWidth - own.clientWidth) < 2;
})"""
# Chromium goes on listing a finished transition of something that is folded away.
_STILL = """() => !document.getAnimations()
    .some((each) => each instanceof CSSTransition && each.playState === 'running')"""


def layout_faults(page):
    """Sideways scrolling, what runs off the screen, short sliders, and labels that collide."""
    page.wait_for_function(_DRAWN)
    return page.evaluate(_LAYOUT)


def axe_faults(page):
    """Those that are serious or critical."""
    if not page.evaluate("'axe' in window"):
        page.evaluate(AXE_SCRIPT)
    page.wait_for_function(_STILL)
    return page.evaluate(_AXE, _STREAMLITS)


def resize(app, width, height, touch=False):
    app.devtools.send("Emulation.setTouchEmulationEnabled", {"enabled": touch})
    app.page.set_viewport_size({"width": width, "height": height})
    return app.settle()

// Brings a part of the page into view after a click, and hands it the keyboard's focus.

const [PATIENCE, HEADER, FOOT] = [5000, 75, 10];

/**
 * Scrolls as little as shows the whole part or, if that is too tall, its start.
 * @param {HTMLElement} part
 */
function reveal(part) {
  part.tabIndex = -1;
  part.style.outline = "none";
  part.focus({ preventScroll: true });
  const { top, bottom } = part.getBoundingClientRect();
  const hidden = Math.max(bottom + FOOT - innerHeight, 0);
  part.closest(".stMain")?.scrollBy(0, Math.min(top - HEADER, hidden));
}

/**
 * @param {{data: {selector: string}}} component
 * @returns {() => void} what stops the wait for that part
 */
export default function ({ data: { selector } }) {
  const start = performance.now();
  let frame = 0;

  /** Until the run has ended, the page still holds parts of the last one. */
  function look() {
    const ended = document.querySelector("[data-test-script-state=notRunning]");
    const busy = !ended || document.querySelector("[data-testid=stSkeleton]");
    if (busy && performance.now() - start < PATIENCE) {
      frame = requestAnimationFrame(look);
      return;
    }
    const part = document.querySelector(selector);
    // A long job may end while the visitor is typing.
    const typing = document.activeElement?.matches("input:not([type=radio], [type=range])");
    if (part instanceof HTMLElement && !typing) reveal(part);
  }

  frame = requestAnimationFrame(look);
  return () => cancelAnimationFrame(frame);
}

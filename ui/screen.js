// The browser's half of screen.py.

const NARROW = matchMedia("(max-width: 720px)");
// The controls whose result appears below them.
const OPENERS = `.stButton [kind=primary], :is(.st-key-request, .st-key-results) .stButton button,
  .st-key-choosing .stRadio, [data-variant=segmented_control], details:not([open]) > summary`;

/**
 * After a press on an opener in the lower half of the screen, the page moves up to show what
 * comes. The result may come late, so it follows until the visitor, or the page, turns elsewhere.
 */
function keepResultsInView() {
  let goal = null;
  const watchers = [
    new ResizeObserver(() => follow(goal?.main.scrollHeight !== goal?.height)),
    new MutationObserver(() => follow(true)),
  ];

  function stop() {
    goal = null;
    for (const watcher of watchers) watcher.disconnect();
  }

  /** @param {boolean} changed whether the page has grown, or a run has begun or ended */
  function follow(changed) {
    if (goal?.address !== location.href) return stop();
    const { main, top } = goal;
    const idle = document.querySelector("[data-test-script-state=notRunning]");
    if (changed && idle && main.scrollTop < top) main.scrollTo({ top });
  }

  /**
   * @param {Event} event
   * @param {string} selector of the controls that count
   */
  function pressed(event, selector = OPENERS) {
    const control = event.target.closest?.(selector);
    const main = control?.closest(".stMain");
    const y = control?.getBoundingClientRect().top;
    if (!main || y < innerHeight / 2) return;
    const top = main.scrollTop + y - innerHeight / 5;
    goal = { main, top, height: main.scrollHeight, address: location.href };
    watchers[0].observe(main.querySelector(".stMainBlockContainer"));
    watchers[1].observe(main.closest(".stApp"), { attributeFilter: ["data-test-script-state"] });
  }

  for (const kind of ["pointerdown", "keydown", "wheel", "focusin"])
    addEventListener(kind, stop, { capture: true, passive: true });
  addEventListener("click", pressed, true);
  for (const kind of ["change", "drop"])
    addEventListener(kind, (event) => pressed(event, ".stFileUploader"), true);
  addEventListener(
    "keydown",
    (event) => ["Enter", " "].includes(event.key) && pressed(event),
    true,
  );
}

/**
 * On a narrow screen the pages are behind a button, which shell.css labels for the eye. Streamlit
 * closes their list after a choice only in a phone's browser.
 */
function mendTheMenu() {
  const button = "[data-testid=stExpandSidebarButton]:not([aria-label=Pages])";
  const name = () => document.querySelector(button)?.setAttribute("aria-label", "Pages");
  new MutationObserver(name).observe(document.body, { childList: true, subtree: true });
  name();
  const close = () =>
    document.querySelector("[data-testid=stSidebarCollapseButton] [aria-expanded=true]")?.click();
  addEventListener("click", (event) => {
    if (event.target.closest?.("[data-testid=stSidebarNavLink]")) setTimeout(close);
  });
}

/**
 * @param {{data: {narrow: boolean}, setTriggerValue: (name: string, value: boolean) => void}} component
 */
export default function ({ data, setTriggerValue }) {
  // Each page may load this script anew, so what must happen once is noted on the window.
  if (!window.ivcoreScreen) {
    window.ivcoreScreen = { query: NARROW };
    keepResultsInView();
    mendTheMenu();
  }
  const { query } = window.ivcoreScreen;
  query.onchange = () => setTriggerValue("narrow", query.matches);
  if (query.matches !== data.narrow) query.onchange();
}

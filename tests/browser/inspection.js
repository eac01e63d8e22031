// What is wrong with a page's layout, as a list of sentences. `inspection.py` runs this.

/** @returns {string[]} */
function layoutFaults() {
  const faults = [];
  const views = [...document.querySelectorAll("*")].flatMap((own) => own.shadowRoot ?? []);
  const all = (selector) =>
    [document, ...views]
      .flatMap((root) => [...root.querySelectorAll(selector)])
      .filter((own) => own.checkVisibility({ visibilityProperty: true }));
  const named = (node) => `“${(node.ariaLabel ?? node.textContent).trim().slice(0, 40)}”`;

  /**
   * The corners of a label, which may be turned, less the blank above and below its letters.
   * @param {SVGTextElement} text
   * @returns {DOMPoint[]}
   */
  function corners(text) {
    const { x, y, width, height } = text.getBBox();
    return cornersOf(x, y, width, height).map((own) => own.matrixTransform(text.getScreenCTM()));
  }

  const cornersOf = (x, y, width, height) => [
    new DOMPoint(x, y + 2.5),
    new DOMPoint(x + width, y + 2.5),
    new DOMPoint(x + width, y + height - 2.5),
    new DOMPoint(x, y + height - 2.5),
  ];

  /**
   * Two rectangles are apart just if they are so along a side of one of them.
   * @param {DOMPoint[]} one
   * @param {DOMPoint[]} other
   * @returns {boolean}
   */
  function meet(one, other) {
    const sides = [one, other].flatMap(([a, b, c]) => [
      Math.atan2(b.y - a.y, b.x - a.x),
      Math.atan2(c.y - b.y, c.x - b.x),
    ]);
    return sides.every((angle) => {
      const [a, b] = [one, other].map((own) =>
        own.map(({ x, y }) => x * Math.cos(angle) + y * Math.sin(angle)),
      );
      return Math.min(Math.max(...a) - Math.min(...b), Math.max(...b) - Math.min(...a)) > 0.5;
    });
  }

  /** @param {{node: Node, box: DOMPoint[]}[]} labels */
  function collide(labels) {
    labels.forEach((one, k) => {
      for (const other of labels.slice(k + 1))
        if (one.node !== other.node && meet(one.box, other.box))
          faults.push(`${named(one.node)} collides with ${named(other.node)}`);
    });
  }

  for (const figure of all(".js-plotly-plot, svg.chart")) {
    const frame = figure.getBoundingClientRect();
    const labels = [...figure.querySelectorAll("text")]
      .filter((text) => text.textContent.trim() && !text.closest(".hoverlayer"))
      .filter((text) => text.checkVisibility({ opacityProperty: true }))
      .map((node) => ({ node, box: corners(node) }));
    collide(labels);
    const isOutside = ({ x, y }) =>
      x < frame.left - 1 || x > frame.right + 1 || y < frame.top - 1 || y > frame.bottom + 1;
    for (const { node, box } of labels)
      if (box.some(isOutside)) faults.push(`${named(node)} is cut off by its figure's edge`);
    for (const panel of figure.querySelectorAll(".nsewdrag"))
      if (panel.getBoundingClientRect().width < 110)
        faults.push(`the figure with ${named(labels.at(-1).node)} has no room for its marks`);
  }

  for (const view of all(".live")) {
    const [walker, labels] = [document.createTreeWalker(view, NodeFilter.SHOW_TEXT), []];
    while (walker.nextNode()) {
      const [node, range] = [walker.currentNode, new Range()];
      // A name that is cut to a few lines keeps its other lines, unseen.
      if (node.parentElement.closest("svg, .headline, .level") || !node.data.trim()) continue;
      range.selectNode(node);
      for (const { x, y, width, height } of range.getClientRects())
        labels.push({ node, box: cornersOf(x, y, width, height) });
    }
    collide(labels);
  }

  const main = document.querySelector("[data-testid=stMain]") ?? document.documentElement;
  for (const own of new Set([main, document.documentElement]))
    if (own.scrollWidth > own.clientWidth) faults.push("the page scrolls sideways");
  for (const own of all("input, button, select, p, h1, h2, h3, small, .js-plotly-plot, svg.chart"))
    if (own.closest(".live, .stMain, body:not(:has(.stMain))") && !own.closest("table"))
      if (own.getBoundingClientRect().right > main.clientWidth + 1)
        faults.push(`${named(own)} runs off the screen`);

  for (const own of all(".stMain .stMarkdownEllipsis, .stMain .stMarkdownEllipsis p"))
    if (own.scrollWidth > own.clientWidth + 1) faults.push(`${named(own)} is cut short`);

  const least = matchMedia("(pointer: coarse)").matches ? 40 : 24;
  for (const slider of all(".live input[type=range]")) {
    const { width, height } = slider.getBoundingClientRect();
    if (width < 120 || height < least)
      faults.push(`the slider ${named(slider)} is ${Math.round(width)} by ${Math.round(height)}`);
  }
  return [...new Set(faults)];
}

// A small SVG chart whose marks can be moved in every frame.

function ticks([low, high], most = 5) {
  const rough = (high - low) / most;
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * [1, 2, 2.5, 5, 10].find((factor) => factor * unit >= rough * 0.999);
  const first = Math.ceil(low / step - 1e-9);
  return count(Math.floor(high / step + 1e-9) - first + 1).map((k) => (first + k) * step + 0);
}

function padded(values, share = 0.06) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const margin = (high - low) * share || Math.abs(high) * share || 1;
  return [low - margin, high + margin];
}

// The twin of `_shortened` in ui/escaping.py.
function cut(text, most) {
  const [letters, end] = [[...text], Math.floor(most * 0.4)];
  if (letters.length <= most) return text;
  return [...letters.slice(0, most - end - 1), "…", ...letters.slice(-end)].join("");
}

// Each axis is { label, domain, tick }, where `tick` writes a number.
function chart(title, across, up, width = 460, height = 270) {
  const upTicks = ticks(up.domain);
  const left = 30 + 7 * Math.max(...upTicks.map((value) => up.tick(value).length));
  const [right, top, bottom] = [width - 20, 10, height - 44];
  const scale =
    ([low, high], from, to) =>
    (value) =>
      from + ((value - low) / (high - low)) * (to - from);
  const [x, y] = [scale(across.domain, left, right), scale(up.domain, bottom, top)];
  const wide = ticks(across.domain).some((value) => across.tick(value).length > 6);
  const node = svg(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title, class: "chart" },
    ticks(across.domain, wide ? 3 : 5).flatMap((value) => [
      svg("line", { x1: x(value), x2: x(value), y1: top, y2: bottom, class: "grid" }),
      svg("text", { x: x(value), y: bottom + 18, "text-anchor": "middle" }, across.tick(value)),
    ]),
    upTicks.flatMap((value) => [
      svg("line", { x1: left, x2: right, y1: y(value), y2: y(value), class: "grid" }),
      svg("text", { x: left - 6, y: y(value) + 4, "text-anchor": "end" }, up.tick(value)),
    ]),
    svg(
      "text",
      { x: (left + right) / 2, y: height - 8, class: "title" },
      cut(across.label, width / 7.5),
    ),
    svg(
      "text",
      { transform: `translate(12 ${(top + bottom) / 2}) rotate(-90)`, class: "title" },
      cut(up.label, height / 7.5),
    ),
  );
  const add = (tag, attributes, ...children) => node.appendChild(svg(tag, attributes, ...children));
  const points = (xs, ys) => xs.map((value, k) => `${x(value)},${y(ys[k])}`).join(" ");
  return {
    node,
    x,
    y,
    add,
    points,
    box: (x0, x1, y0, y1, attributes) =>
      add("polygon", { points: points([x0, x1, x1, x0], [y0, y0, y1, y1]), ...attributes }),
    // Returns the function that puts the mark at a place.
    mark(kind) {
      const shape =
        kind === "today" ? add("path", { d: "M0-8 8 0 0 8-8 0z" }) : add("circle", { r: 7 });
      set(shape, { class: `mark ${kind}` });
      return (a, b) => set(shape, { transform: `translate(${x(a)} ${y(b)})` });
    },
    under(event) {
      const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(
        node.getScreenCTM().inverse(),
      );
      return [
        scale([left, right], ...across.domain)(at.x),
        scale([bottom, top], ...up.domain)(at.y),
      ];
    },
  };
}

function chooser(label, names, chosen, choose) {
  const select = html(
    "select",
    { change: () => choose(select.selectedIndex) },
    names.map((name) => html("option", {}, name)),
  );
  select.selectedIndex = chosen;
  return html("label", {}, label, select);
}

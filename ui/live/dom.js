// Building elements and writing numbers. Text only ever enters the page as a text node.

function filled(node, attributes, children) {
  set(node, attributes);
  node.append(...children.flat().filter((child) => child !== null && child !== false));
  return node;
}

function set(node, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value === false || value === null) node.removeAttribute(name);
    else node.setAttribute(name, value);
  }
  return node;
}

const html = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function write(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const sum = (values) => values.reduce((total, value) => total + value, 0);
const dot = (a, b) => a.reduce((total, value, k) => total + value * b[k], 0);
const count = (n) => Array.from({ length: n }, (_, k) => k);

// The twin of `Units` in ui/wording/units.py.
function units({ percent, decimals, scale = percent ? 100 : 1, prefix = "", suffix = percent ? "%" : "" }) {
  const digits = new Intl.NumberFormat("en-US", {
    minimumFractionDigits: Math.max(decimals, 0),
    maximumFractionDigits: Math.max(decimals, 0),
    roundingMode: "halfEven",
  });
  const step = 10 ** -decimals;
  const bare = (value, signed = false) => {
    const size = Math.abs(value) * scale;
    const text = digits.format(decimals < 0 ? Math.round(size / step) * step : size);
    const sign = value < 0 ? "-" : signed ? "+" : "";
    return (/[1-9]/.test(text) ? sign : "") + prefix + text;
  };
  const mark = suffix === "%" ? "%" : "";
  return {
    level: (value) => bare(value) + suffix,
    change: (value) => bare(value, true) + (mark ? " points" : suffix),
    interval: (ends, change = false) =>
      ends?.map((end) => (change ? bare(end, true) : bare(end) + mark)).join(" to ") ??
      "no interval",
    tick: (value) => (value < 0 ? "-" : "") + prefix + short(Math.abs(value) * scale) + mark,
  };
}

const short = (value) =>
  Number(value.toPrecision(6)).toLocaleString("en-US", { maximumSignificantDigits: 6 });
const SHARE = units({ percent: true, decimals: 1 });

// A slider that calls `move` at each step and `commit` when it is let go.
function slider(label, [min, max], move, commit, attributes = {}) {
  return html("input", {
    type: "range",
    min,
    max,
    step: "any",
    "aria-label": label,
    input: (event) => move(Number(event.target.value)),
    change: commit,
    ...attributes,
  });
}

// A box for typing a number. What is out of range is refused in words, and changes nothing.
function numberBox(label, [min, max], move, commit) {
  const box = html("input", {
    type: "number",
    step: "any",
    "aria-label": label,
    input: () => box.setCustomValidity(""),
    change: () => {
      const value = box.valueAsNumber;
      if (value >= min && value <= max) {
        move(value);
        commit();
      } else {
        box.setCustomValidity(`${label} must be a number from ${short(min)} to ${short(max)}.`);
        box.reportValidity();
        box.value = box.shown;
      }
    },
  });
  // A redraw that changes nothing must not wipe out what is being typed.
  box.show = (value) => {
    if (box.shown !== value) box.value = box.shown = value;
  };
  return box;
}

const swatch = (kind, text) => html("span", { class: "key" }, html("i", { class: kind }), text);

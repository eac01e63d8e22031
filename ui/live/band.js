// The reachable range of one stratum, with a marker that can be dragged along it.

function bandDomain(data) {
  const { summary, words, today } = data;
  const ends = today.strata.flat().map(([value]) => value);
  summary?.columns.slice(0, words.uptakes.length).forEach((column) =>
    summary.available.forEach((open, s) => {
      for (const { value, doubt } of armsOf(column, open, s, data.pointwise))
        ends.push(...(doubt ?? [value]));
    }),
  );
  if (!words.uptake.percent) return padded(ends, 0.03);
  const top =
    data.view === "target" ? 1 : [0.01, 0.05, 0.25].find((own) => own > Math.max(...ends));
  return [0, top ?? 1];
}

const armsOf = (column, open, s, reach) =>
  count(open.length)
    .filter((z) => open[z])
    .map((z) => ({
      z,
      value: column.arms[s][z],
      doubt: endsOf(reach, column.results[z][s]),
    }))
    .sort((a, b) => a.value - b.value);

const place = ([low, high], value) => `${clamp((value - low) / (high - low), 0, 1) * 100}%`;

function stretch(node, domain, from, to) {
  node.style.left = place(domain, from);
  node.style.right = `calc(100% - ${place(domain, to)})`;
  return node;
}

function pin(kind, domain, value, title) {
  const node = html("i", { class: `pin ${kind}`, title });
  node.style.left = place(domain, value);
  return node;
}

// A slider laid over marks that share its scale.
const overlay = (input, ...marks) =>
  html(
    "div",
    { class: "overlay" },
    html("div", { class: "under" }, html("i", { class: "rail" }), ...marks),
    input,
  );

function band(data, domain, s, j, input) {
  const { summary, words } = data;
  const format = units(words.uptake);
  const arms = summary ? armsOf(summary.columns[j], summary.available[s], s, data.pointwise) : [];
  const ends = arms.length ? [arms[0], arms.at(-1)] : [];
  const range = format.interval(ends.map((end) => end.value));
  const today = data.today.strata[s][j][0];
  const node = overlay(
    input,
    ends.map(({ value, doubt }) =>
      stretch(html("i", { class: "doubt" }), domain, ...(doubt ?? [value, value])),
    ),
    ends.length > 0 && stretch(html("i", { class: "reach" }), domain, ends[0].value, ends[1].value),
    arms.map((arm) => pin("arm", domain, arm.value, words.arms[arm.z])),
    pin("today", domain, today, `Today: ${format.level(today)}`),
  );
  const each = arms.map(
    (arm) =>
      `${words.arms[arm.z]}: ${format.level(arm.value)} (${format.interval(arm.doubt)})`,
  );
  node.title = [...each, `Today: ${format.level(today)}`].join("\n");
  return { node, range, ends: ends.map((end) => end.value) };
}

function ruler(domain, tick, most = 4) {
  const wide = ticks(domain, most).some((value) => tick(value).length > 6);
  const marks = ticks(domain, wide ? 2 : most).map((value) => {
    const node = html("span", {}, tick(value));
    node.style.left = place(domain, value);
    return node;
  });
  return html("div", { class: "ruler", "aria-hidden": "true" }, marks);
}

function stratumName(data, s, note) {
  const { label, n } = data.strata[s];
  return html(
    "div",
    { class: "name", title: label },
    html("b", {}, label),
    html("small", {}, `${n.toLocaleString("en-US")} ${data.words.counted}`, note ? ` · ${note}` : ""),
  );
}

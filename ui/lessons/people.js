// Pictures of the town's people: one by one, and as areas by type.

const [WIDE, NARROW, TALL] = [560, 480, 250];
const TYPES = [
  { name: "Always-takers", plain: "Always enrol", keen: "Keen", takes: [1, 1] },
  { name: "Compliers", plain: "Only if asked", keen: "Persuadable", takes: [0, 1] },
  { name: "Defiers", takes: [1, 0] },
  { name: "Never-takers", plain: "Never enrol", keen: "Reluctant", takes: [0, 0] },
];

const sheet = (title, wide, tall = TALL) =>
  svg("svg", { viewBox: `0 0 ${wide} ${tall}`, role: "img", "aria-label": title, class: "chart" });
const caption = (x, y, text, anchor = "middle", kind = "plain") =>
  svg("text", { x, y, "text-anchor": anchor, class: kind }, text);

// A chart with a layer for what each frame draws afresh.
function layered(title, across, up, wide) {
  const plot = chart(title, across, up, wide, TALL);
  const layer = plot.add("g", {});
  const segment = (x0, y0, x1, y1, kind) =>
    svg("polyline", { points: plot.points([x0, x1], [y0, y1]), class: kind });
  const spot = (x, y, r, kind) => svg("circle", { cx: plot.x(x), cy: plot.y(y), r, class: kind });
  return { ...plot, segment, spot, show: (...marks) => layer.replaceChildren(...marks.flat(2)) };
}

function crowd(frames, { wide }) {
  const plot = layered(
    "Each person's earnings, for those who took the course and those who did not",
    { label: "", domain: [0, 1], tick: () => "" },
    { label: "Earnings (thousands)", domain: padded(frames.flatMap((own) => own.Y)), tick: short },
    wide,
  );
  const middle = [0.25, 0.76].map(plot.x);
  const half = plot.x(0.21) - plot.x(0);
  const level = (x0, x1, value, kind) =>
    svg("line", { x1: x0, x2: x1, y1: plot.y(value), y2: plot.y(value), class: kind });
  const SHAPES = { 1: "M0-4.5 4.5 3.5h-9z", 0: "M-3-3h6v6h-6z", "-1": "M0 4.5 4.5-3.5h-9z" };
  plot.node.classList.add("upright");
  return {
    node: plot.node,
    legend: [
      ["drive1", "High drive"],
      ["drive0", "Middling"],
      ["drive-1", "Low"],
      ["level", `Average of all, not just these ${frames[0].Y.length}`],
      ["level true", "Untreated average + true effect"],
    ],
    draw: ({ drive, A, Y, means, readings }) =>
      plot.show(
        Y.map((y, k) => {
          const x = middle[A[k]] + 1.9 * half * (((k * 0.618034) % 1) - 0.5);
          const transform = `translate(${x} ${plot.y(y)})`;
          return svg("path", { d: SHAPES[drive[k]], transform, class: `drive${drive[k]}` });
        }),
        level(middle[1] - half - 8, middle[1] + half + 8, means[0] + readings.naive.truth, "true"),
        ["No course", "Took the course"].map((name, a) => [
          level(middle[a] - half, middle[a] + half, means[a], "average"),
          caption(middle[a], TALL - 27, name, "middle", "heading"),
          caption(middle[a], TALL - 10, `Average ${AMOUNT.level(means[a])}`),
        ]),
      ),
  };
}

// The town as a square: a layer for each type, cut at `split`. Shaded parts take the course.
function square({ shares, effects }, [left, width], split, heads, taking, worth) {
  const [top, height] = [42, TALL - 48];
  const sides = [[left, width * split, 1], [left + width * split, width * (1 - split), 0]];
  const layers = count(4)
    .filter((k) => shares[k] > 1e-9)
    .map((k) => ({ k, y: top + height * sum(shares.slice(0, k)), h: height * shares[k] }));
  const blocks = layers.flatMap(({ k, y, h }) =>
    sides.flatMap(([x, w, z]) => {
      const taken = taking(k, z);
      const block = svg("rect", { x, y, width: w, height: h, class: taken ? "taken" : "left" });
      const gain = `${effects[k] < 0 ? "" : "+"}${short(effects[k])}`;
      const fits = worth && taken && h > 13 && w > 30;
      return fits ? [block, caption(x + w / 2, y + h / 2 + 4, gain)] : [block];
    }),
  );
  const titles = [
    caption(left, top - 7, `${heads[0]} ${SHARE.tick(split)}`, "start"),
    caption(left + width, top - 7, `${heads[1]} ${SHARE.tick(1 - split)}`, "end"),
  ];
  const cutLine = svg("line", { x1: sides[1][0], x2: sides[1][0], y1: top, y2: TALL, class: "cut" });
  const names = (wording) =>
    layers.map(({ k, y, h }) =>
      caption(left - 8, y + h / 2 + 4, `${TYPES[k][wording]} ${SHARE.tick(shares[k])}`, "end"),
    );
  return { marks: [...blocks, ...titles, cutLine], names };
}

const LETTERS = ["Letter", "No letter"];
const chooses = (k, z) => TYPES[k].takes[z];
const enrolled = (worth) => [
  ["taken", worth ? "Take the course, with what it adds to earnings" : "Take the course"],
  ["left", "Do not"],
];

function town(wording, worth, wide) {
  const node = sheet("The town by type of person and by letter, shaded where people enrol", wide);
  const draw = (frame) => {
    const { marks, names } = square(frame, [120, wide - 122], frame.h, LETTERS, chooses, worth);
    const title = caption(59 + wide / 2, 14, "The whole town: area is people", "middle", "heading");
    node.replaceChildren(...marks, ...names(wording), title);
  };
  return { node, legend: enrolled(worth), draw };
}

const mosaic = (frames, { wide }) => town("plain", false, wide);
const gains = (frames, { wide }) => town("name", true, wide);

// Side by side where there is room, and otherwise one under the other.
function twins(frames, { wide }) {
  const stacked = wide < WIDE;
  const about = "Who takes the course when people are encouraged, and when they are assigned";
  const node = sheet(about, wide, stacked ? 2 * TALL + 12 : TALL);
  const width = stacked ? wide - 122 : 205;
  const draw = (frame) => {
    const panel = (way, left, ...how) => {
      const { marks, names } = square(frame, [left, width], ...how, true);
      const title = `${way}: ${SHARE.tick(frame.uptake)} enrol`;
      const heading = caption(left + width / 2, 14, title, "middle", "heading");
      return svg("g", {}, marks, left === 120 && names("keen"), heading);
    };
    const made = panel("Assign", stacked ? 120 : 350, frame.uptake, ["Drawn", "Barred"], (_, z) => z);
    set(made, { transform: stacked && `translate(0 ${TALL + 12})` });
    node.replaceChildren(panel("Encourage", 120, frame.h, LETTERS, chooses), made);
  };
  return { node, legend: enrolled(true), draw };
}

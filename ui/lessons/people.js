// Pictures of the town's people: one by one, and as areas by type.

const [WIDE, TALL] = [560, 250];
const TYPES = [
  { name: "Always-takers", plain: "Always enrol", keen: "Keen", takes: [1, 1] },
  { name: "Compliers", plain: "Only if asked", keen: "Persuadable", takes: [0, 1] },
  { name: "Defiers", takes: [1, 0] },
  { name: "Never-takers", plain: "Never enrol", keen: "Reluctant", takes: [0, 0] },
];

const sheet = (title) =>
  svg("svg", { viewBox: `0 0 ${WIDE} ${TALL}`, role: "img", "aria-label": title, class: "chart" });
const caption = (x, y, text, anchor = "middle", kind = "plain") =>
  svg("text", { x, y, "text-anchor": anchor, class: kind }, text);

// A chart with a layer for what each frame draws afresh.
function layered(title, across, up) {
  const plot = chart(title, across, up, WIDE, TALL);
  const layer = plot.add("g", {});
  const segment = (x0, y0, x1, y1, kind) =>
    svg("polyline", { points: plot.points([x0, x1], [y0, y1]), class: kind });
  const spot = (x, y, r, kind) => svg("circle", { cx: plot.x(x), cy: plot.y(y), r, class: kind });
  return { ...plot, segment, spot, show: (...marks) => layer.replaceChildren(...marks.flat(2)) };
}

function crowd(frames) {
  const plot = layered(
    "Each person's earnings, for those who took the course and those who did not",
    { label: "", domain: [0, 1], tick: () => "" },
    { label: "Earnings (thousands)", domain: padded(frames.flatMap((own) => own.Y)), tick: short },
  );
  const middle = [170, 430];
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
      ["level", "Average"],
      ["level true", "Untreated average + true effect"],
    ],
    draw: ({ drive, A, Y, means, readings }) =>
      plot.show(
        Y.map((y, k) => {
          const x = middle[A[k]] + 190 * (((k * 0.618034) % 1) - 0.5);
          const transform = `translate(${x} ${plot.y(y)})`;
          return svg("path", { d: SHAPES[drive[k]], transform, class: `drive${drive[k]}` });
        }),
        level(middle[1] - 108, middle[1] + 108, means[0] + readings.naive.truth, "true"),
        ["No course", "Took the course"].map((name, a) => [
          level(middle[a] - 100, middle[a] + 100, means[a], "average"),
          caption(middle[a], TALL - 26, `${name}: average ${AMOUNT.level(means[a])}`),
        ]),
        caption(300, TALL - 6, `${Y.length} people are drawn; all are averaged`, "middle", ""),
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

function town(wording, worth) {
  const node = sheet("The town by type of person and by letter, shaded where people enrol");
  const draw = (frame) => {
    const { marks, names } = square(frame, [135, 415], frame.h, LETTERS, chooses, worth);
    const title = caption(342, 14, "The whole town: area is people", "middle", "heading");
    node.replaceChildren(...marks, ...names(wording), title);
  };
  return { node, legend: enrolled(worth), draw };
}

const mosaic = () => town("plain", false);
const gains = () => town("name", true);

function twins() {
  const node = sheet("Who takes the course when people are encouraged, and when they are assigned");
  const draw = (frame) => {
    const asked = square(frame, [120, 205], frame.h, LETTERS, chooses, true);
    const made = square(frame, [350, 205], frame.uptake, ["Drawn", "Barred"], (_, z) => z, true);
    const title = (x, way) =>
      caption(x, 14, `${way}: ${SHARE.tick(frame.uptake)} enrol`, "middle", "heading");
    const titles = [title(222, "Encourage"), title(452, "Assign")];
    node.replaceChildren(...asked.marks, ...asked.names("keen"), ...made.marks, ...titles);
  };
  return { node, legend: enrolled(true), draw };
}

// The causal diagram. An arrow is as thick as its effect is strong.

const PLACES = { Z: [75, 140], A: [280, 140], Y: [485, 140], U: [280, 28] };
const NAMES = { Z: "Letter (Z)", A: "Course (A)", Y: "Earnings (Y)", U: "Drive (hidden)" };
// Each arrow is a curve through its start, a control point and its tip. `full` is its thickest.
const ARROWS = [
  { curve: [135, 140, 178, 140, 220, 140], of: "strength", full: 0.8 },
  { curve: [340, 140, 382, 140, 425, 140] },
  { curve: [280, 49, 280, 85, 280, 119] },
  { curve: [340, 40, 430, 60, 475, 118], of: "confounding", full: 4 },
  { curve: [220, 40, 130, 60, 85, 118], of: "favour", full: 0.4, breaks: "randomisation" },
  { curve: [95, 162, 280, 275, 465, 162], of: "leak", full: 1, breaks: "exclusion" },
];
const REMARKS = { randomisation: [0, 24, "start"], exclusion: [280, 241, "middle"] };

function arrow({ curve, of, full, breaks }, frame, active, squeeze) {
  const share = of ? frame[of] / full : 0.4;
  const [x0, y0, cx, cy, x1, y1] = curve.map((value, k) => (k % 2 ? value : value * squeeze));
  const [width, turn] = [1.5 + 5 * share, Math.atan2(y1 - cy, x1 - cx)];
  const head = 8 + 1.5 * width;
  const end = [x1 - head * Math.cos(turn), y1 - head * Math.sin(turn)];
  const kind = share === 0 ? "absent" : breaks ? "harmful" : of === active ? "active" : "";
  const marks = svg(
    "g",
    { class: `arrow ${kind}` },
    svg("path", { d: `M${x0} ${y0}Q${cx} ${cy} ${end.join(" ")}`, "stroke-width": width }),
    svg("polygon", {
      points: `0,0 ${-head - 1},${head / 2} ${-head - 1},${-head / 2}`,
      transform: `translate(${x1} ${y1}) rotate(${(turn * 180) / Math.PI})`,
    }),
  );
  if (!breaks) return [marks];
  const [x, y, anchor] = REMARKS[breaks];
  const text = `${breaks} ${share ? "fails" : "holds"}`;
  return [marks, caption(x * squeeze, y, text, anchor, share ? "heading" : "")];
}

function diagram(frames, { sets, wide }) {
  const squeeze = wide / WIDE;
  const node = sheet(
    "A causal diagram. The letter affects the course, which affects earnings. Hidden drive " +
      "affects both. Drive must not affect the letter, nor the letter earnings directly.",
    wide,
  );
  const boxes = Object.entries(PLACES).flatMap(([name, [x, y]]) => [
    svg("rect", {
      x: (x - 57) * squeeze,
      y: y - 18,
      width: 114 * squeeze,
      height: 36,
      rx: 18,
      class: `box ${name}`,
    }),
    caption(x * squeeze, y + 4.5, wide < NARROW ? NAMES[name].split(" ")[0] : NAMES[name], "middle", "heading"),
  ]);
  return {
    node,
    legend: [
      ["level", "An effect"],
      ["level absent", "No effect"],
      ["level harmful", "An effect that spoils the instrument"],
    ],
    draw: (frame) =>
      node.replaceChildren(...ARROWS.flatMap((own) => arrow(own, frame, sets, squeeze)), ...boxes),
  };
}

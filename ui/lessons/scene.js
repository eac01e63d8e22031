// A lesson's slider, its picture and its readings. Python has computed a frame for each position.
//
// A picture takes the slider's frames and how `wide` it may be. It returns its `node`, its `legend`
// and `draw(frame)`. On a phone it is drawn narrower, since shrinking it would shrink its words.

const PICTURES = { crowd, mosaic, gains, twins, diagram, wedge, repair, clipped, pooling, contest, widening };

function scene(view) {
  const { sliders, rows, picture, place } = view.data;
  let [chosen, at] = place ?? [0, sliders[0].start];
  let parts, built;
  const [label, shown, stage] = [html("span"), html("b", { "data-testid": "setting" }), html("div")];
  const move = (value) => {
    at = value;
    view.moved();
  };
  const input = slider("", [0, 1], move, view.commit, { "data-testid": "lesson-slider" });
  const buttons = sliders.map((own, k) => {
    const click = () => {
      chosen = k;
      move(own.start);
      view.commit();
    };
    return html("button", { type: "button", click }, own.name);
  });

  function build(wide) {
    const own = sliders[chosen];
    set(input, { min: own.low, max: own.high, step: own.step, "aria-label": own.label });
    write(label, own.label);
    buttons.forEach((button, k) => set(button, { "aria-pressed": String(k === chosen) }));
    parts = [PICTURES[picture](own.frames, { ...own, wide }), readings(own.frames, rows)];
    const legend = parts[0].legend.map(([kind, text]) => swatch(kind, text));
    stage.replaceChildren(parts[0].node, html("div", { class: "legend" }, legend), parts[1].node);
  }

  new ResizeObserver(() => requestAnimationFrame(() => view.own.draw())).observe(stage);
  const rail = html("div", { class: "under" }, html("i", { class: "rail" }));
  return {
    nodes: [
      ...(sliders.length > 1 ? [html("div", { class: "buttons", role: "group", "aria-label": "What the slider sets" }, buttons)] : []),
      html("div", { class: "setting" }, label, shown),
      html("div", { class: "overlay" }, rail, input),
      stage,
    ],
    state: () => [chosen, at],
    adopt(data) {
      [chosen, at] = data.place ?? [chosen, at];
    },
    draw() {
      const wide = Math.min(stage.clientWidth || WIDE, WIDE);
      if (built !== `${chosen} ${wide}`) build(wide);
      built = `${chosen} ${wide}`;
      const { frames, low, step, unit } = sliders[chosen];
      const frame = frames[Math.round((at - low) / step)];
      const text = short(unit ? 100 * frame.at : frame.at) + unit;
      input.value = frame.at;
      set(input, { "aria-valuetext": text });
      write(shown, text);
      for (const part of parts) part.draw(frame);
    },
  };
}

const VIEWS = { scene };

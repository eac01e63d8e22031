// Keeps one view alive across Streamlit's reruns, and in step with Python.
//
// A view redraws itself while it is dragged, and sends its state with a stamp when let go.
// Python echoes the last stamp that it has seen, so an answer that is out of date is ignored.

export default function ({ parentElement, data, setStateValue }) {
  let root = parentElement.querySelector(".live");
  if (root?.view.data.token !== data.token) {
    root?.remove();
    root = parentElement.appendChild(html("div", { class: "live" }));
    for (const [name, colour] of Object.entries(data.palette))
      root.style.setProperty(`--${name}`, colour);
    const view = { data, sent: 0, unsent: false };
    view.moved = () => {
      view.unsent = true;
      root.dataset.settled = false;
      view.own.draw();
    };
    view.commit = () => {
      if (!view.unsent) return;
      [view.unsent, view.sent] = [false, Math.max(Date.now(), view.sent + 1)];
      view.send("state", { stamp: view.sent, value: view.own.state() });
    };
    // A drag that ends where it began fires no `change`.
    root.addEventListener("pointerup", view.commit);
    root.addEventListener("keyup", view.commit);
    view.own = VIEWS[data.view](view);
    root.append(...view.own.nodes);
    root.view = view;
  }
  const { view } = root;
  view.send = setStateValue;
  if (view.unsent || data.seen < view.sent) return;
  view.data = data;
  view.own.adopt(data);
  view.own.draw();
  root.dataset.settled = true;
}

// From the plane to pixels, with the operator's zoom and pan.

import { h } from "../lib/dom.js";
import { ui, update } from "../lib/store.js";

const MOST_ZOOM = 64;
const MOST_STRETCH = 1.7;
const DRAG_PX = 4;
const WHOLE = { scale: 1, x: 0, y: 0 };

export function bounds(points) {
  const [xs, ys] = [0, 1].map((axis) => points.map((point) => point[axis]));
  const [left, right, top, bottom] = [xs, ys].flatMap((v) => [Math.min(...v), Math.max(...v)]);
  return {
    x: (left + right) / 2,
    y: (top + bottom) / 2,
    width: right - left,
    height: bottom - top,
  };
}

/** A function from points to pixels. Its `perUnit` is the pixels for one unit of the plane. */
export function viewport(box, { width, height }, toScale) {
  const [roomX, roomY] = [width - (width < 500 ? 64 : 140), height - 64];
  const fit = Math.min(roomX / (box.width || 1e-9), roomY / (box.height || 1e-9));
  const perUnit = fit * ui.zoom.scale;
  // A schematic may be drawn wider than it is, to use the room.
  const stretch = toScale ? 1 : Math.min(MOST_STRETCH, roomX / (fit * box.width || 1));
  const toPixels = ([x, y]) => [
    width / 2 + (x - box.x) * perUnit * stretch + ui.zoom.x,
    height / 2 + (y - box.y) * perUnit + ui.zoom.y,
  ];
  return Object.assign(toPixels, { perUnit });
}

/** Zoom about a point, given in pixels from the middle. */
function zoomBy(factor, [aboutX, aboutY] = [0, 0]) {
  const { scale: before, x, y } = ui.zoom;
  const scale = Math.min(MOST_ZOOM, before * factor);
  const shift = (offset, about) => about + ((offset - about) * scale) / before;
  update({ zoom: scale <= 1.01 ? WHOLE : { scale, x: shift(x, aboutX), y: shift(y, aboutY) } });
}

function panBy(dx, dy) {
  if (ui.zoom.scale > 1) update({ zoom: { ...ui.zoom, x: ui.zoom.x + dx, y: ui.zoom.y + dy } });
}

function fromMiddle({ currentTarget, clientX, clientY }) {
  const { x, y, width, height } = currentTarget.getBoundingClientRect();
  return [clientX - x - width / 2, clientY - y - height / 2];
}

let grip = null;

export const gestures = {
  ondblclick: (event) => zoomBy(2, fromMiddle(event)),
  onwheel(event) {
    // A plain wheel scrolls the page. Pinching a touchpad arrives with Ctrl held.
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    zoomBy(2 ** -Math.max(-0.5, Math.min(0.5, event.deltaY / 60)), fromMiddle(event));
  },
  onpointerdown({ clientX, clientY }) {
    grip = [clientX, clientY];
  },
  onpointermove({ buttons, clientX, clientY, currentTarget, pointerId }) {
    if (!buttons || !grip || ui.zoom.scale === 1) return;
    const [dx, dy] = [clientX - grip[0], clientY - grip[1]];
    if (!currentTarget.hasPointerCapture(pointerId) && Math.hypot(dx, dy) < DRAG_PX) return;
    // Capturing also keeps the end of a drag from clicking on a link.
    currentTarget.setPointerCapture(pointerId);
    grip = [clientX, clientY];
    panBy(dx, dy);
  },
  onkeydown(event) {
    const steps = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
    if (!steps[event.key] || ui.zoom.scale === 1) return;
    event.preventDefault();
    panBy(...steps[event.key].map((step) => 60 * step));
  },
};

export function zoomButtons() {
  const button = (text, label, onclick) =>
    h("button", { "aria-label": label, title: label, onclick }, text);
  return h(
    "div.zoom",
    button("+", "Zoom in", () => zoomBy(1.7)),
    button("−", "Zoom out", () => zoomBy(1 / 1.7)),
    ui.zoom.scale > 1 && button("↺", "Show the whole mesh", () => update({ zoom: WHOLE })),
  );
}

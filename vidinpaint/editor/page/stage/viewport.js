// Zoom and pan: where the picture's pixels fall on the stage.
import { $ } from "../core/dom.js";
import { emit, state } from "../core/store.js";
import { clamp } from "../core/time.js";

const MARGIN = 16;
const MOST_ZOOM = 32;
const STOPS = [0.1, 0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4, 6, 8, 12, 16, 24, 32];

/** `zoom` is stage pixels for each picture row; `x` and `y` are the picture's corner. */
export const view = { zoom: 1, x: 0, y: 0, width: 0, height: 0, fitted: true };

export const scale = () => [view.zoom * state.clip.aspect, view.zoom];
export const toStage = ([x, y]) => [view.x + x * scale()[0], view.y + y * view.zoom];
export const toPicture = ([x, y]) => [(x - view.x) / scale()[0], (y - view.y) / view.zoom];
export const boxOnStage = ([x, y, width, height]) => [...toStage([x, y]), width * scale()[0], height * view.zoom];

export function stagePoint(event) {
  const { left, top } = $("picture").getBoundingClientRect();
  return [event.clientX - left, event.clientY - top];
}

export function startViewport() {
  const measure = () => {
    const [width, height] = [$("stage").clientWidth, $("stage").clientHeight];
    const [dx, dy] = [(width - view.width) / 2, (height - view.height) / 2];
    Object.assign(view, { width, height });
    if (view.fitted) fit();
    else panBy(dx, dy);
  };
  measure();
  new ResizeObserver(measure).observe($("stage"));
  $("picture").addEventListener("wheel", onWheel, { passive: false });
}

function onWheel(event) {
  event.preventDefault();
  const unit = event.deltaMode ? 30 : 1;
  if (event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY))
    panBy(-unit * event.deltaX, -unit * event.deltaY);
  else
    zoomTo(view.zoom * 2 ** clamp((-unit * event.deltaY) / (event.ctrlKey ? 100 : 350), -0.5, 0.5), stagePoint(event));
}

function fittingZoom() {
  const [width, height] = state.clip.size;
  const zoom = Math.min((view.width - 2 * MARGIN) / (width * state.clip.aspect), (view.height - 2 * MARGIN) / height);
  return clamp(zoom, 0.01, MOST_ZOOM);
}

export function fit() {
  Object.assign(view, { zoom: fittingZoom(), fitted: true });
  centreOn([0, 0, ...state.clip.size]);
}

/** Fills most of the stage with a box of the picture. */
export function frameBox(box) {
  const zoom = 0.6 * Math.min(view.width / (box[2] * state.clip.aspect), view.height / box[3]);
  Object.assign(view, { zoom: clamp(zoom, fittingZoom(), Math.max(8, fittingZoom())), fitted: false });
  centreOn(box);
}

function centreOn([x, y, width, height]) {
  // As near the middle as it can be without leaving part of the stage empty.
  const corner = (middle, room, axis) => {
    const spare = room - state.clip.size[axis] * scale()[axis];
    return Math.round(spare > 0 ? spare / 2 : clamp(room / 2 - middle * scale()[axis], spare - MARGIN, MARGIN));
  };
  view.x = corner(x + width / 2, view.width, 0);
  view.y = corner(y + height / 2, view.height, 1);
  emit("view");
}

export function zoomTo(zoom, anchor = [view.width / 2, view.height / 2]) {
  const point = toPicture(anchor);
  view.zoom = clamp(zoom, Math.min(1, fittingZoom()) / 2, MOST_ZOOM);
  const [x, y] = toStage(point);
  panBy(anchor[0] - x, anchor[1] - y);
}

export const zoomIn = () => zoomTo(STOPS.find((stop) => stop > view.zoom * 1.05) ?? MOST_ZOOM);
export const zoomOut = () => zoomTo(STOPS.findLast((stop) => stop < view.zoom / 1.05) ?? 0);

export function panBy(dx, dy) {
  const [, , width, height] = boxOnStage([0, 0, ...state.clip.size]);
  const kept = 60; // of the picture, always on the stage
  view.x = clamp(view.x + dx, kept - width, view.width - kept);
  view.y = clamp(view.y + dy, kept - height, view.height - kept);
  view.fitted = false;
  emit("view");
}

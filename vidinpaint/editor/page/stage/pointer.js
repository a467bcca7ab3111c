// What each tool does with the pointer.
import { $, drag } from "../core/dom.js";
import * as edits from "../core/edits.js";
import { contains, nameOf } from "../core/regions.js";
import { post } from "../core/server.js";
import { cancelGesture, emit, on, select, selectedItem, set, state } from "../core/store.js";
import { clamp } from "../core/time.js";
import { notify } from "../panels/notices.js";
import { stop } from "./playback.js";
import { boxOnStage, panBy, stagePoint, toPicture, view } from "./viewport.js";

const GRIP = 7; // stage pixels
const DRAWING_GRIP = 1; // outside a box, so that the next can start beside it
const KNOB_INSET = 30;
const BARRIER_RADIUS = 1;
const DEFAULT_TOLERANCE = 24;

/** What is being drawn and is not yet in the document. `landed` is a stroke whose preview has yet to arrive. */
export const sketch = { box: null, stroke: null, landed: null, tone: "remove", pointer: null };

export const usesBrush = () =>
  ["brush", "eraser"].includes(state.tool) || (state.tool === "protect" && state.protectWith === "brush");
export const showsHandles = () => state.outlines && !usesBrush() && ["select", "box", "protect"].includes(state.tool);
export const dividerX = () => Math.round(state.split * view.width);

/** Near the top of the picture, or near its foot if that would hide the selection. */
export function knobY() {
  const [, top, , height] = boxOnStage([0, 0, ...state.clip.size]);
  const high = Math.max(0, top) + KNOB_INSET;
  const hides = edits.selectedRects().some(({ box }) => boxOnStage(box)[1] < high + KNOB_INSET);
  return Math.round(hides ? Math.min(view.height, top + height) - KNOB_INSET : high);
}

let lastStrokeEnd = null;

export function startPointer() {
  const canvas = $("picture");
  canvas.oncontextmenu = (event) => event.preventDefault();
  canvas.onpointerdown = (event) => {
    if (!event.isPrimary) return;
    event.preventDefault();
    document.activeElement?.blur();
    canvas.setPointerCapture(event.pointerId);
    actionAt(event).start(event);
  };
  canvas.onpointermove = (event) => {
    if (!event.buttons) canvas.style.cursor = actionAt(event).cursor;
    draw({ pointer: canvas.style.cursor === "none" || event.buttons ? stagePoint(event) : null });
  };
  canvas.onpointerleave = () => draw({ pointer: null });
  on("tool protectWith", () => (canvas.style.cursor = "crosshair"));
}

function draw(changes) {
  if (Object.keys(changes).every((key) => sketch[key] === changes[key] && !changes[key])) return;
  Object.assign(sketch, changes);
  emit("sketch");
}

const pointOf = (event) => toPicture(stagePoint(event));
const inPicture = (point) => point.map((value, axis) => clamp(Math.round(value), 0, state.clip.size[axis]));
const between = ([x0, y0], [x1, y1]) => [Math.min(x0, x1), Math.min(y0, y1), Math.abs(x1 - x0), Math.abs(y1 - y0)];

/** What a press here would start, and the cursor that says so. */
function actionAt(event) {
  const [x, y] = stagePoint(event);
  if (event.button > 0) return { cursor: "grabbing", start: pan };
  const onKnob = Math.hypot(x - dividerX(), y - knobY()) < 18;
  if (state.mode === "compare" && onKnob) return { cursor: "ew-resize", start: slide };
  for (const rect of showsHandles() ? edits.selectedRects() : []) {
    const [sideX, sideY] = gripAt(rect.box, x, y, state.tool === "select" ? GRIP : DRAWING_GRIP);
    const cursor = `${["n", "", "s"][sideY + 1]}${["w", "", "e"][sideX + 1]}-resize`;
    if (sideX || sideY) return { cursor, start: () => resize(rect, sideX, sideY) };
    if (selectedItem().region.keyframes && contains(rect.box, pointOf(event)))
      return { cursor: "move", start: () => move({ item: selectedItem(), rect }, pointOf(event)) };
  }
  if (state.mode === "compare" && Math.abs(x - dividerX()) < GRIP && !usesBrush())
    return { cursor: "ew-resize", start: slide };
  if (usesBrush()) return { cursor: "none", start: stroke };
  if (state.tool !== "select")
    return { cursor: "crosshair", start: { colour: pick, barrier: stroke }[state.tool] ?? box };
  const hit = edits.itemAt(pointOf(event), 3 / view.zoom);
  return hit ? { cursor: "move", start: () => move(hit, pointOf(event)) } : { cursor: "grab", start: pan };
}

/** Which edges of a box a stage point grips: -1, 0 or 1 along each axis. */
function gripAt(pictureBox, x, y, outside) {
  const stageBox = boxOnStage(pictureBox);
  if (!contains(stageBox, [x, y], outside)) return [0, 0];
  const side = (at, start, size) => {
    const inner = Math.min(GRIP, size / 4);
    return at < start + inner ? -1 : at > start + size - inner ? 1 : 0;
  };
  return [side(x, stageBox[0], stageBox[2]), side(y, stageBox[1], stageBox[3])];
}

function pan(down) {
  let last = down;
  drag({
    move(event) {
      panBy(event.clientX - last.clientX, event.clientY - last.clientY);
      last = event;
    },
    end(event) {
      if (down.button === 0 && Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY) < 3) select(null);
    },
  });
}

function slide() {
  drag({ move: (event) => set({ split: clamp(stagePoint(event)[0] / view.width, 0.01, 0.99) }) });
}

/** Drags the selection, as one step to undo. `changesAt(point)` says what it becomes. */
function reshape(label, changesAt) {
  const [id, gesture] = [state.selected, Symbol(label)];
  stop();
  drag({
    move(event) {
      const changes = changesAt(pointOf(event));
      if (changes) edits.changeRegion(label, id, changes, gesture);
    },
    cancel: () => cancelGesture(gesture),
  });
}

function move({ item, rect }, from) {
  select(item.id, rect?.finding?.id);
  let moving = false;
  reshape("Move", ([x, y]) => {
    const [dx, dy] = [x - from[0], y - from[1]];
    moving ||= Math.hypot(dx, dy) * view.zoom > 3;
    if (!moving || (rect && !rect.placed)) return null;
    return rect ? rect.placed(edits.shifted(rect.box, dx, dy)) : edits.shiftedStrokes(item.region, dx, dy);
  });
}

function resize(rect, sideX, sideY) {
  const [left, top, width, height] = rect.box;
  reshape("Resize", (point) => {
    const [x, y] = inPicture(point);
    const resized = between(
      [sideX < 0 ? x : left, sideY < 0 ? y : top],
      [sideX > 0 ? x : left + width, sideY > 0 ? y : top + height],
    );
    return resized[2] && resized[3] ? rect.placed(resized) : null;
  });
}

function box(down) {
  const [tool, from] = [state.tool, inPicture(pointOf(down))];
  stop();
  drag({
    move: (event) => draw({ box: between(from, inPicture(pointOf(event))), tone: tool === "box" ? "remove" : tool }),
    cancel: () => draw({ box: null }),
    end(event) {
      const drawn = between(from, inPicture(pointOf(event)));
      draw({ box: null });
      if (Math.min(drawn[2], drawn[3]) < 1 || Math.max(drawn[2], drawn[3]) * view.zoom < 4) {
        const hit = edits.itemAt(pointOf(event), 0);
        select(hit?.item.id ?? null, hit?.rect?.finding?.id);
      } else if (tool === "search") {
        edits.setSearchArea("Set the search area", drawn);
        set({ tool: "select" });
      } else edits.addRegion({ box: drawn }, tool === "protect");
    },
  });
}

function stroke(down) {
  const tool = state.tool;
  const radius = tool === "barrier" ? BARRIER_RADIUS : state.radius;
  const rounded = (event) => pointOf(event).map((value) => Math.round(10 * value) / 10);
  const line = { points: [...(down.shiftKey && lastStrokeEnd ? lastStrokeEnd : []), ...rounded(down)], radius };
  const extend = (event, spacing) => {
    const [x, y] = rounded(event);
    if (Math.hypot(x - line.points.at(-2), y - line.points.at(-1)) > spacing) line.points.push(x, y);
  };
  stop();
  draw({ stroke: line, tone: tool === "brush" ? "remove" : tool });
  drag({
    move(event) {
      const events = event.getCoalescedEvents?.() ?? [];
      for (const each of events.length ? events : [event]) extend(each, Math.max(1.5 / view.zoom, radius / 6));
      draw({ stroke: line });
    },
    cancel: () => draw({ stroke: null }),
    end(event) {
      extend(event, 0);
      lastStrokeEnd = line.points.slice(-2);
      draw({ stroke: null, landed: line });
      if (tool === "eraser") edits.erase(line);
      else if (tool === "barrier") barrier(line);
      else edits.paint(line, tool === "protect");
    },
  });
}

function barrier(line) {
  const before = state.doc.items;
  const under = edits.addBarrier(line);
  const methodOf = (items, id) => items.find((item) => item.id === id).region.method;
  const switched = under.filter(({ id }) => methodOf(before, id) !== methodOf(state.doc.items, id));
  if (switched.length)
    notify(`${switched.map(nameOf).join(", ")} now uses Diffusion, the method that stops at barriers.`);
  else if (!under.length) notify("A barrier acts only inside a marked region: draw it across one.");
}

async function pick(event) {
  const point = pointOf(event);
  const [x, y] = point.map(Math.floor);
  const { colour } = await post("colour", { frame: state.frame, x, y });
  edits.keyColour(`${colour}:${DEFAULT_TOLERANCE}`, point);
}

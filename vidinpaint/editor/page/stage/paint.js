// Draws the stage: the picture, the repair or the marks over it, and the outlines and handles.
import { $ } from "../core/dom.js";
import { selectedRects } from "../core/edits.js";
import { rectsOf, toneOf } from "../core/regions.js";
import { on, state } from "../core/store.js";
import { covers } from "../core/time.js";
import { dividerX, showsHandles, sketch, usesBrush } from "./pointer.js";
import { shown } from "./previews.js";
import { boxOnStage, scale, view } from "./viewport.js";

const TONES = {
  remove: "#ff5c85",
  protect: "#3fd69a",
  pending: "#ffbe4d",
  barrier: "#ffe94d",
  search: "#7aa5ff",
  eraser: "#ffffff",
};
const SHADOW = "rgb(0 0 0 / 55%)";
const FONT = "600 11px system-ui, sans-serif";

const canvas = $("picture");
const context = canvas.getContext("2d");
const [shape, edge] = [0, 1].map(() => document.createElement("canvas").getContext("2d"));
let requested = false;

export function startPainting() {
  on("shown view sketch doc selected finding tool protectWith radius mode peeking outlines split", () => {
    if (!requested) requestAnimationFrame(paint);
    requested = true;
  });
}

function paint() {
  requested = false;
  const mode = state.peeking ? "original" : state.mode;
  if (!view.width || !view.height) return;
  clear(context);
  if (shown.image) {
    paintPicture(mode);
    if (state.outlines && !state.peeking && !state.playing) paintOutlines(mode);
    paintSketch();
    if (mode === "compare") paintDivider();
  }
  // What is on screen, for tests and benchmarks.
  Object.assign(canvas.dataset, {
    frame: shown.frame,
    quality: shown.quality,
    picture: boxOnStage([0, 0, ...state.clip.size]),
  });
}

function clear(target) {
  const [width, height] = [view.width, view.height].map((size) => Math.round(size * devicePixelRatio));
  if (target.canvas.width !== width || target.canvas.height !== height) Object.assign(target.canvas, { width, height });
  target.reset();
  target.scale(devicePixelRatio, devicePixelRatio);
}

/** Draws in the picture's own coordinates. */
function inPicture(target, draw) {
  target.save();
  target.transform(scale()[0], 0, 0, view.zoom, view.x, view.y);
  target.beginPath();
  target.rect(0, 0, ...state.clip.size);
  target.clip();
  target.imageSmoothingEnabled = view.zoom < 4;
  target.imageSmoothingQuality = view.zoom * devicePixelRatio < 0.5 ? "medium" : "low";
  draw(target);
  target.restore();
}

function lay(layer, opacity) {
  context.globalAlpha = opacity;
  context.drawImage(layer.canvas, 0, 0, view.width, view.height);
  context.globalAlpha = 1;
}

function paintPicture(mode) {
  const { image, patch } = shown;
  inPicture(context, () => context.drawImage(image, 0, 0));
  if (!patch || mode === "original") return;
  context.save();
  if (mode === "compare") {
    context.beginPath();
    context.rect(dividerX(), 0, view.width, view.height);
    context.clip();
  }
  context.globalAlpha = mode === "mask" ? 0.6 : 1;
  inPicture(context, () => context.drawImage(mode === "mask" ? patch.marks : patch.after, ...patch.box));
  context.restore();
}

function paintOutlines(mode) {
  const items = state.doc.items.filter((item) => covers(item.region, shown.frame));
  const selected = items.find((item) => item.id === state.selected);
  // What has no shape of its own in the page, such as dust or a colour key, is outlined from the server's marks.
  if (
    shown.patch &&
    mode !== "mask" &&
    selected &&
    (selected.region.mask ||
      selected.region.color_key ||
      selected.region.infrared ||
      (selected.region.track && !selected.region.findings))
  ) {
    outline((target) => target.drawImage(shown.patch.marks, ...shown.patch.box), TONES[toneOf(selected)], 0.9);
  }
  for (const item of items.filter(({ region }) => region.strokes)) {
    outline(
      (target) => strokes(target, item.region.strokes),
      TONES[toneOf(item)],
      item === selected ? 1 : 0.55,
      item.protect && mode === "mask",
    );
  }
  for (const item of items) {
    for (const { box, finding } of rectsOf(item.region, shown.frame)) {
      const active = item === selected && (!finding || finding.id === state.finding);
      rectangle(box, TONES[toneOf(item)], {
        faint: item !== selected,
        dashed: !active && item.pending,
        filled: item.protect && mode === "mask",
      });
    }
  }
  if (state.doc.barriers.length) tint(state.doc.barriers, TONES.barrier, 0.9);
  if (state.doc.settings.within) rectangle(state.doc.settings.within, TONES.search, { dashed: true });
  if (showsHandles() && shown.frame === state.frame) for (const { box } of selectedRects()) handles(box);
}

function strokes(target, list) {
  target.lineCap = target.lineJoin = "round";
  for (const { points, radius, erase } of list) {
    target.globalCompositeOperation = erase ? "destination-out" : "source-over";
    target.lineWidth = Math.max(2 * radius, 1.5 / view.zoom);
    target.beginPath();
    target.moveTo(points[0] - 0.01, points[1]);
    for (let i = 0; i < points.length; i += 2) target.lineTo(points[i], points[i + 1]);
    target.stroke();
  }
}

function recolour(layer, colour) {
  layer.globalCompositeOperation = "source-in";
  layer.fillStyle = colour;
  layer.fillRect(0, 0, view.width, view.height);
}

function tint(list, colour, opacity) {
  clear(shape);
  inPicture(shape, () => strokes(shape, list));
  recolour(shape, colour);
  lay(shape, opacity);
}

/** A thin line around any shape, at any zoom: the shape shifted four ways, less the shape itself. */
function outline(draw, colour, opacity, filled = false) {
  clear(shape);
  clear(edge);
  inPicture(shape, draw);
  recolour(shape, colour);
  for (const [x, y] of [
    [-1, 0],
    [1, 0],
    [0, -1],
    [0, 1],
  ])
    edge.drawImage(shape.canvas, x, y, view.width, view.height);
  edge.globalCompositeOperation = "destination-out";
  edge.drawImage(shape.canvas, 0, 0, view.width, view.height);
  if (filled) lay(shape, 0.3);
  lay(edge, opacity);
}

function crisp(box) {
  const [x, y, width, height] = boxOnStage(box);
  return [
    Math.round(x) - 0.5,
    Math.round(y) - 0.5,
    Math.round(x + width) - Math.round(x) + 1,
    Math.round(y + height) - Math.round(y) + 1,
  ];
}

function rectangle(box, colour, { faint, dashed, filled }) {
  context.save();
  if (filled) {
    Object.assign(context, { globalAlpha: 0.3, fillStyle: colour });
    context.fillRect(...crisp(box));
  }
  context.setLineDash(dashed ? [5, 4] : []);
  for (const [strokeStyle, lineWidth] of [
    ["rgb(0 0 0 / 30%)", 3],
    [colour, 1],
  ]) {
    Object.assign(context, { strokeStyle, lineWidth, globalAlpha: faint ? 0.7 : 1 });
    context.strokeRect(...crisp(box));
  }
  context.restore();
}

function handles(box) {
  const [x, y, width, height] = crisp(box);
  const stops = (size) => (size > 40 ? [0, 0.5, 1] : [0, 1]);
  Object.assign(context, { fillStyle: "#fff", strokeStyle: SHADOW, lineWidth: 1 });
  for (const across of stops(width)) {
    for (const down of stops(height).filter((each) => each !== 0.5 || across !== 0.5)) {
      const square = [Math.floor(x + across * width) - 2.5, Math.floor(y + down * height) - 2.5, 6, 6];
      context.fillRect(...square);
      context.strokeRect(...square);
    }
  }
}

function paintSketch() {
  if (shown.quality !== "working") sketch.landed = null;
  const line = sketch.stroke ?? sketch.landed;
  if (line) tint([line], TONES[sketch.tone], sketch.tone === "barrier" ? 0.9 : 0.5);
  if (sketch.box) {
    const [x, y, width, height] = crisp(sketch.box);
    rectangle(sketch.box, TONES[sketch.tone], { filled: true });
    label(`${sketch.box[2]} × ${sketch.box[3]}`, x + width / 2, Math.min(y + height + 8, view.height - 24), 0.5);
  }
  if (!sketch.pointer || !usesBrush()) return;
  for (const [strokeStyle, lineWidth] of [
    [SHADOW, 3],
    ["#fff", 1],
  ]) {
    Object.assign(context, { strokeStyle, lineWidth });
    context.beginPath();
    context.ellipse(...sketch.pointer, ...scale().map((each) => Math.max(2, state.radius * each)), 0, 0, 2 * Math.PI);
    context.stroke();
  }
}

function paintDivider() {
  const [x, middle] = [dividerX(), view.height / 2];
  const [, top, , height] = boxOnStage([0, 0, ...state.clip.size]);
  const bottom = Math.min(view.height, top + height);
  context.save();
  Object.assign(context, { fillStyle: "#fff", shadowColor: SHADOW, shadowBlur: 5 });
  context.fillRect(x - 1, top, 2, height);
  context.beginPath();
  context.arc(x, middle, 14, 0, 2 * Math.PI);
  context.fill();
  context.restore();
  context.fillStyle = "#1b1d22";
  context.fill(new Path2D(`M${x - 3} ${middle - 5}l-6 5 6 5zM${x + 3} ${middle - 5}l6 5-6 5z`));
  label("BEFORE", x - 10, bottom - 32, 1);
  label("AFTER", x + 10, bottom - 32, 0);
}

/** `anchor` is the share of the label's width that lies left of `x`. */
function label(text, x, y, anchor) {
  Object.assign(context, { font: FONT, textBaseline: "middle", fillStyle: "rgb(0 0 0 / 65%)" });
  const width = context.measureText(text).width + 14;
  context.beginPath();
  context.roundRect(x - anchor * width, y, width, 20, 4);
  context.fill();
  context.fillStyle = "#fff";
  context.fillText(text, x - anchor * width + 7, y + 10.5);
}

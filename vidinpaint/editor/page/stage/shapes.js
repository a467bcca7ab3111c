// Tints and outlines of any shape. A shape is the `box` of the picture that holds it, and a way to `draw` it there.
import { state } from "../core/store.js";
import { boxOnStage, scale, view } from "./viewport.js";

const NEIGHBOURS = [
  [-1, 0],
  [1, 0],
  [0, -1],
  [0, 1],
];
const [body, edge] = [0, 1].map(() => document.createElement("canvas").getContext("2d"));

/** Empties a canvas and sizes it to a box of the stage, whose coordinates it then takes. */
export function clear(target, [x, y, ...size]) {
  const [width, height] = size.map((each) => Math.round(each * devicePixelRatio));
  if (target.canvas.width !== width || target.canvas.height !== height) Object.assign(target.canvas, { width, height });
  target.reset();
  target.scale(devicePixelRatio, devicePixelRatio);
  target.translate(-x, -y);
}

/** Draws in the picture's own coordinates. */
export function inPicture(target, draw) {
  target.save();
  target.beginPath();
  target.rect(...boxOnStage([0, 0, ...state.clip.size]).map(Math.round));
  target.clip();
  target.transform(scale()[0], 0, 0, view.zoom, view.x, view.y);
  target.imageSmoothingEnabled = view.zoom < 4;
  target.imageSmoothingQuality = view.zoom * devicePixelRatio < 0.5 ? "medium" : "low";
  draw(target);
  target.restore();
}

export function strokesShape(strokes) {
  const [low, high] = [[...state.clip.size], [0, 0]];
  for (const { points, radius } of strokes) {
    points.forEach((value, index) => {
      low[index % 2] = Math.min(low[index % 2], value - radius);
      high[index % 2] = Math.max(high[index % 2], value + radius);
    });
  }
  function draw(target) {
    target.lineCap = target.lineJoin = "round";
    for (const { points, radius, erase } of strokes) {
      target.globalCompositeOperation = erase ? "destination-out" : "source-over";
      target.lineWidth = Math.max(2 * radius, 1.5 / view.zoom);
      target.beginPath();
      target.moveTo(points[0] - 0.01, points[1]); // a line of no length would not be drawn
      for (let i = 0; i < points.length; i += 2) target.lineTo(points[i], points[i + 1]);
      target.stroke();
    }
  }
  return { box: [...low, high[0] - low[0], high[1] - low[1]], draw };
}

export function tint(target, shape, colour, opacity) {
  const place = drawBody(shape, colour);
  if (place) lay(target, body, place, opacity);
}

/** A thin line at any zoom: the shape shifted four ways, less the shape itself. */
export function outline(target, shape, colour, opacity) {
  const place = drawBody(shape, colour);
  if (!place) return;
  const [x, y, ...size] = place;
  clear(edge, place);
  for (const [dx, dy] of NEIGHBOURS) edge.drawImage(body.canvas, x + dx, y + dy, ...size);
  edge.globalCompositeOperation = "destination-out";
  edge.drawImage(body.canvas, ...place);
  lay(target, edge, place, opacity);
}

/** Returns the part of the stage that the shape takes, or null when it is out of sight. */
function drawBody({ box, draw }, colour) {
  const [x, y, width, height] = boxOnStage(box).map(Math.round);
  const [left, top] = [Math.max(0, x - 4), Math.max(0, y - 4)];
  const place = [left, top, Math.min(view.width, x + width + 4) - left, Math.min(view.height, y + height + 4) - top];
  if (Math.min(place[2], place[3]) < 2) return null;
  clear(body, place);
  inPicture(body, draw);
  Object.assign(body, { globalCompositeOperation: "source-in", fillStyle: colour });
  body.fillRect(...place);
  return place;
}

function lay(target, layer, place, opacity) {
  target.globalAlpha = opacity;
  target.drawImage(layer.canvas, ...place);
  target.globalAlpha = 1;
}

// What kind of region an item holds, and where it is on a frame.
import { covers, frameOf, inFrames, spanOf, timeOf } from "./time.js";

const KINDS = {
  logo: ["Logo", "logo"],
  track: ["Detected", "dust"],
  mask: ["Mask", "mask"],
  color_key: ["Colour key", "colour"],
  infrared: ["Infrared map", "dust"],
  strokes: ["Brush", "brush"],
  keyframes: ["Moving box", "keyframes"],
  box: ["Box", "box"],
};
const SAME_SHARE = 0.5;
export const DETECTORS = { logo: "Logos", text: "Text", subtitles: "Subtitles", scratches: "Scratches", dust: "Dust" };

export const kindOf = (region) => Object.keys(KINDS).find((key) => key in region);
export const kindName = (region) => KINDS[kindOf(region)][0];
export const fileName = (path) => path.split("/").pop();
export const toneOf = (item) => (item.protect ? "protect" : item.pending ? "pending" : "remove");

export function nameOf({ region }) {
  if (Object.hasOwn(DETECTORS, region.name) && (region.track || region.logo)) return DETECTORS[region.name];
  return region.name ?? (region.mask ? fileName(region.mask) : kindName(region));
}

/** The detector that made a region, by the name that it gave to its file. */
export function detectorOf({ logo, track }) {
  if (logo) return /\.logo\d+\.png$/.test(logo) ? "logo" : undefined;
  return Object.keys(DETECTORS).find((kind) => track?.endsWith(`.${kind}.track`));
}

export const iconOf = ({ region, protect }) =>
  protect ? "protect" : (detectorOf(region) ?? (isFollowed(region) ? "keyframes" : KINDS[kindOf(region)][1]));

export const isFollowed = (region) => /\.mark\d+\.track$/.test(region.track ?? "");

/** The one box that a region is, or is kept within, on a frame. */
export const ownBox = (region, frame) =>
  region.keyframes ? boxAt(region.keyframes, frame) : region.color_key ? region.within : region.box;

/** The rectangles of a region on a frame. `placed(box)` gives the changes that put one elsewhere. */
export function rectsOf(region, frame) {
  if (!covers(region, frame)) return [];
  const replaced = (list, index, value) => list.map((each, at) => (at === index ? value : each));
  switch (region.keyframes ? "keyframes" : kindOf(region)) {
    case "box":
      return [{ box: region.box, placed: (box) => ({ box, erased: erasedAfter(region, box) }) }];
    case "keyframes":
      return [{ box: boxAt(region.keyframes, frame), placed: (box) => withKeyframe(region.keyframes, frame, box) }];
    case "color_key":
      return region.within ? [{ box: region.within, placed: (within) => ({ within }) }] : [];
    case "logo":
      return (region.places ?? []).map((box, index) => ({
        box,
        // What was learned fits only where it was learned.
        placed: detectorOf(region) ? null : (moved) => ({ places: replaced(region.places, index, moved) }),
      }));
    case "track":
      return (region.findings ?? []).flatMap((finding, index) => {
        const placed = (box) => ({ findings: replaced(region.findings, index, { ...finding, box }) });
        return covers(finding, frame) ? [{ box: finding.box, finding, placed: isFollowed(region) ? null : placed }] : [];
      });
    default:
      return [];
  }
}

/** What is erased counts from the box's corner. It moves with the box, but stays where it is when an edge moves. */
function erasedAfter({ box: [x, y, width, height], erased }, box) {
  if (width === box[2] && height === box[3]) return erased;
  const kept = (value, index) => value + (index % 2 ? y - box[1] : x - box[0]);
  return erased?.map((stroke) => ({ ...stroke, points: stroke.points.map(kept) }));
}

/** Whether two findings have most of their place and time in common. */
export function isSame(one, other) {
  const extents = ({ box: [x, y, width, height], ...span }) => {
    const [first, last] = spanOf(span);
    return [
      [x, x + width],
      [y, y + height],
      [first, last + 1],
    ];
  };
  const others = extents(other);
  return extents(one).every(([from, to], axis) => {
    const [start, stop] = others[axis];
    return Math.min(to, stop) - Math.max(from, start) > SAME_SHARE * Math.max(to - from, stop - start);
  });
}

/** Whether only the server knows where a region is. */
export const isShapeless = (region, frame) =>
  !region.strokes && (!region.findings || detectorOf(region) === "dust") && !rectsOf(region, frame).length;

export function boxAt(keyframes, frame) {
  const now = inFrames(keyframes[0].at) ? frame : timeOf(frame);
  const following = keyframes.findIndex((key) => parseFloat(key.at) > now);
  if (following <= 0) return keyframes.at(following).box;
  const [before, after] = [keyframes[following - 1], keyframes[following]];
  const share = (now - parseFloat(before.at)) / (parseFloat(after.at) - parseFloat(before.at));
  return before.box.map((value, index) => Math.round(value + share * (after.box[index] - value)));
}

export function withKeyframe(keyframes, frame, box) {
  const at = inFrames(keyframes[0].at) ? `${frame}f` : String(timeOf(frame));
  const others = keyframes.filter((key) => frameOf(key.at) !== frame);
  return { keyframes: [...others, { at, box }].sort((a, b) => parseFloat(a.at) - parseFloat(b.at)) };
}

export function contains([left, top, width, height], [x, y], margin = 0) {
  return x >= left - margin && x <= left + width + margin && y >= top - margin && y <= top + height + margin;
}

/** Whether a point comes within `margin` of what some strokes have painted and not erased. */
export function isPainted(strokes, point, margin = 0) {
  const top = strokes.findLast(
    (stroke) => distance(stroke.points, point) <= stroke.radius + (stroke.erase ? -margin : margin),
  );
  return Boolean(top) && !top.erase;
}

/** Whether a stroke passes over a region. */
export function crosses(stroke, region, frame) {
  if (!covers(region, frame)) return false;
  const rects = rectsOf(region, frame);
  return along(stroke).some((point) =>
    region.strokes
      ? isPainted(region.strokes, point, stroke.radius)
      : rects.some(({ box }) => contains(box, point, stroke.radius)),
  );
}

function along({ points, radius }) {
  const samples = [points.slice(0, 2)];
  for (let i = 2; i < points.length; i += 2) {
    const [x, y, dx, dy] = [points[i - 2], points[i - 1], points[i] - points[i - 2], points[i + 1] - points[i - 1]];
    const steps = Math.ceil(Math.hypot(dx, dy) / Math.max(2, radius));
    for (let step = 1; step <= steps; step++) samples.push([x + (dx * step) / steps, y + (dy * step) / steps]);
  }
  return samples;
}

function distance(points, [x, y]) {
  let nearest = Math.hypot(x - points[0], y - points[1]);
  for (let i = 2; i < points.length; i += 2) {
    const [px, py] = [x - points[i - 2], y - points[i - 1]];
    const [dx, dy] = [points[i] - points[i - 2], points[i + 1] - points[i - 1]];
    const share = Math.max(0, Math.min(1, (px * dx + py * dy) / (dx * dx + dy * dy || 1)));
    nearest = Math.min(nearest, Math.hypot(px - share * dx, py - share * dy));
  }
  return nearest;
}

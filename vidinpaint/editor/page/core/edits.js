// Every change that can be made to the document.
import { DRAWN_BARRIERS, joinMethod, splitMethod } from "./methods.js";
import { contains, crosses, isPainted, isShapeless, kindName, kindOf, nameOf, rectsOf } from "./regions.js";
import { commit, frameCount, select, selectedItem, state } from "./store.js";
import { asSpan, clamp, covers, spanOf } from "./time.js";

const ERASED = "Erased"; // the protected area that stands for erasing what was not painted

const defined = (object) => Object.fromEntries(Object.entries(object).filter(([, value]) => value !== undefined));
const withStroke = (item, stroke) => ({ strokes: [...item.region.strokes, stroke] });
const newSpan = () => (state.lasting === "frame" ? asSpan(state.frame, state.frame) : {});
const sameSpan = (one, other) => String(spanOf(one)) === String(spanOf(other));

export function withItems(doc, additions) {
  const lastId = doc.items.reduce((most, item) => Math.max(most, item.id), 0);
  const items = additions.map((item, index) => ({ protect: false, ...item, id: lastId + 1 + index }));
  return { ...doc, items: [...doc.items, ...items] };
}

function withChanges(doc, id, changes) {
  const change = (item) => (item.id === id ? { ...item, region: defined({ ...item.region, ...changes }) } : item);
  return { ...doc, items: doc.items.map(change) };
}

export function addRegion(shape, protect = false, base = state.doc) {
  const stem = protect ? "Protected" : kindName(shape);
  let number = 1;
  while (base.items.some((item) => item.region.name === `${stem} ${number}`)) number++;
  const doc = withItems(base, [{ protect, region: defined({ name: `${stem} ${number}`, ...shape, ...newSpan() }) }]);
  commit(`Add ${stem} ${number}`, doc);
  select(doc.items.at(-1).id);
}

/** A change of `undefined` removes that key. */
export function changeRegion(label, id, changes, gesture) {
  commit(label, withChanges(state.doc, id, changes), gesture);
}

export function changeSettings(label, changes, gesture) {
  commit(label, { ...state.doc, settings: defined({ ...state.doc.settings, ...changes }) }, gesture);
}

export function removeItems(ids, label = "Delete") {
  commit(label, { ...state.doc, items: state.doc.items.filter((item) => !ids.includes(item.id)) });
  if (ids.includes(state.selected)) select(null);
}

export function accept(ids) {
  const items = state.doc.items.map((item) => (ids.includes(item.id) ? { ...item, pending: false } : item));
  commit("Accept", { ...state.doc, items });
}

export const selectedFinding = () => selectedItem()?.region.findings?.find((finding) => finding.id === state.finding);

export function removeFinding(item, id) {
  const findings = item.region.findings.filter((finding) => finding.id !== id);
  if (!findings.length) return removeItems([item.id], "Reject a finding");
  changeRegion("Reject a finding", item.id, { findings });
  const position = item.region.findings.findIndex((finding) => finding.id === id);
  if (id === state.finding) select(item.id, (findings[position] ?? findings.at(-1)).id);
}

export function removeSelection() {
  const item = selectedItem();
  if (selectedFinding()) removeFinding(item, state.finding);
  else if (item) removeItems([item.id], `Delete ${nameOf(item)}`);
}

/** Sets the time range of the selected finding, or else of the selected region. */
export function setSpan(first, last, gesture) {
  const [item, finding] = [selectedItem(), selectedFinding()];
  const span = asSpan(first, last);
  const findings =
    finding && item.region.findings.map((each) => (each === finding ? defined({ ...each, ...span }) : each));
  changeRegion("Change the time range", item.id, finding ? { findings } : span, gesture);
}

/** Moves the start (0) or the end (1). If it passes the other, that one goes to the clip's end. */
export function setEdge(edge, frame) {
  const [first, last] = spanOf(selectedFinding() ?? selectedItem().region);
  if (edge === 0) setSpan(frame, frame > last ? frameCount() - 1 : last);
  else setSpan(frame < first ? 0 : first, frame);
}

/** The rectangles of the selection that can be moved on this frame. */
export function selectedRects() {
  const rects = selectedItem() ? rectsOf(selectedItem().region, state.frame) : [];
  return rects.filter(({ finding }) => !finding || finding.id === state.finding);
}

export function shifted([x, y, width, height], dx, dy) {
  const [right, bottom] = state.clip.size;
  // A box that already overhangs the picture may go on doing so.
  const slide = (at, by, size, room) => clamp(Math.round(at + by), Math.min(0, at), Math.max(room - size, at));
  return [slide(x, dx, width, right), slide(y, dy, height, bottom), width, height];
}

export function shiftedStrokes(strokes, dx, dy) {
  const shift = (value, index) => Math.round(10 * (value + Math.round(index % 2 ? dy : dx))) / 10;
  return { strokes: strokes.map((stroke) => ({ ...stroke, points: stroke.points.map(shift) })) };
}

export function nudge(dx, dy) {
  const [item, [rect]] = [selectedItem(), selectedRects()];
  const changes = item.region.strokes
    ? shiftedStrokes(item.region.strokes, dx, dy)
    : rect?.placed(shifted(rect.box, dx, dy));
  if (changes) changeRegion("Move", item.id, changes, `nudge ${item.id}`);
}

/** Adds a stroke to the selected painting if it fits there, and to a new one if not. */
export function paint(stroke, protect) {
  let doc = state.doc;
  for (const item of protect ? [] : doc.items) {
    if (item.protect && item.region.name === ERASED && crosses(stroke, item.region, state.frame)) {
      doc = withChanges(doc, item.id, withStroke(item, { ...stroke, erase: true }));
    }
  }
  const item = selectedItem();
  const fits = item?.region.strokes && item.protect === protect && covers(item.region, state.frame);
  if (fits && (state.lasting === "clip" || sameSpan(item.region, newSpan()))) {
    commit("Paint", withChanges(doc, item.id, withStroke(item, stroke)));
  } else addRegion({ strokes: [stroke] }, protect, doc);
}

/** Erases paint and barriers. Any other mark under the stroke is cut back by protecting that place. */
export function erase(stroke) {
  const [selected, frame, erasing] = [selectedItem(), state.frame, { ...stroke, erase: true }];
  if (selected?.protect && selected.region.strokes && crosses(stroke, selected.region, frame)) {
    return commit("Erase", withChanges(state.doc, selected.id, withStroke(selected, erasing)));
  }
  const marks = state.doc.items.filter((item) => !item.protect && covers(item.region, frame));
  const under = marks.filter((item) => crosses(stroke, item.region, frame));
  let doc = state.doc;
  if (crosses(stroke, { strokes: doc.barriers }, frame) && state.outlines) {
    return commit("Erase a barrier", { ...doc, barriers: [...doc.barriers, erasing] });
  }
  for (const item of under.filter(({ region }) => region.strokes))
    doc = withChanges(doc, item.id, withStroke(item, erasing));
  const other = under.length
    ? under.findLast(({ region }) => !region.strokes)
    : marks.findLast(({ region }) => isShapeless(region, frame));
  if (other || (!under.length && doc.settings.auto)) {
    const span = other ? erasedSpan(other.region, stroke) : newSpan();
    const spared = doc.items.find(
      ({ protect, region }) => protect && region.strokes && region.name === ERASED && sameSpan(region, span),
    );
    doc = spared
      ? withChanges(doc, spared.id, withStroke(spared, stroke))
      : withItems(doc, [{ protect: true, region: defined({ name: ERASED, strokes: [stroke], ...span }) }]);
  }
  if (doc !== state.doc) commit("Erase", doc);
}

function erasedSpan(region, stroke) {
  const fleeting = kindOf(region) === "infrared" || (region.track && !region.findings);
  if (fleeting || state.lasting === "frame") return asSpan(state.frame, state.frame);
  const rect = rectsOf(region, state.frame).find(({ box }) => crosses(stroke, { box }, state.frame));
  return asSpan(...spanOf(rect?.finding ?? region));
}

/** Only diffusion heeds barriers, so the regions under one change to it. Returns those regions. */
export function addBarrier(stroke) {
  const marks = state.doc.items.filter((item) => !item.protect);
  let under = marks.filter((item) => crosses(stroke, item.region, state.frame));
  if (!under.length)
    under = marks.filter((item) => item.id === state.selected && isShapeless(item.region, state.frame));
  let doc = { ...state.doc, barriers: [...state.doc.barriers, stroke] };
  for (const item of under) {
    const [name, options] = splitMethod(item.region.method ?? doc.settings.method);
    const method = joinMethod("diffusion", { ...(name === "diffusion" && options), barriers: DRAWN_BARRIERS });
    doc = withChanges(doc, item.id, { method });
  }
  commit("Draw a barrier", doc);
  return under;
}

/** The smallest item at a point, with the rectangle that was hit if it has one. */
export function itemAt(point, margin) {
  const hits = state.doc.items.flatMap((item) => {
    if (item.region.strokes)
      return covers(item.region, state.frame) && isPainted(item.region.strokes, point, margin)
        ? [{ item, area: 0 }]
        : [];
    const inside = rectsOf(item.region, state.frame).filter(({ box }) => contains(box, point, margin));
    return inside.map((rect) => ({ item, rect, area: rect.box[2] * rect.box[3] }));
  });
  return hits.reverse().sort((a, b) => a.area - b.area)[0];
}

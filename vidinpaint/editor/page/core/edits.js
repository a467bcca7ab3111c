// Every change that can be made to the document.
import { DRAWN_BARRIERS, joinMethod, splitMethod } from "./methods.js";
import {
  contains,
  crosses,
  detectorOf,
  isPainted,
  isSame,
  isShapeless,
  kindName,
  kindOf,
  nameOf,
  ownBox,
  rectsOf,
} from "./regions.js";
import { commit, frameCount, select, selectedItem, state } from "./store.js";
import { asSpan, clamp, covers, spanOf } from "./time.js";

const ERASED = "Erased"; // the protected area that stands for erasing what is found only while rendering

const defined = (object) => Object.fromEntries(Object.entries(object).filter(([, value]) => value !== undefined));
const withStroke = (item, stroke) => ({ strokes: [...item.region.strokes, stroke] });
const newSpan = () => (state.lasting === "frame" ? asSpan(state.frame, state.frame) : {});
const sameSpan = (one, other) => String(spanOf(one)) === String(spanOf(other));

let lastId = 0; // never given twice, since a task that is still running knows its item by it

export function withItems(doc, additions) {
  lastId = [...doc.items, ...state.doc.items].reduce((most, item) => Math.max(most, item.id), lastId);
  const items = additions.map((item) => ({ protect: false, ...item, id: ++lastId }));
  return { ...doc, items: [...doc.items, ...items] };
}

export function withChanges(doc, id, changes) {
  const change = (item) => (item.id === id ? { ...item, region: defined({ ...item.region, ...changes }) } : item);
  return { ...doc, items: doc.items.map(change) };
}

export function addRegion(shape, protect = false, base = state.doc) {
  const stem = protect ? "Protected" : kindName(shape);
  let number = 1;
  while (base.items.some((item) => item.region.name === `${stem} ${number}`)) number++;
  const doc = withItems(base, [{ protect, region: defined({ name: `${stem} ${number}`, ...newSpan(), ...shape }) }]);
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
  const [gone, kept] = [true, false].map((is) => state.doc.items.filter(({ id }) => ids.includes(id) === is));
  // Deleting a whole search is no verdict on each of its findings.
  const logos = gone.flatMap(({ region }) => (detectorOf(region) === "logo" && region.places) || []);
  commit(label, withRejected({ ...state.doc, items: kept }, logos.map((box) => ({ kind: "logo", box }))));
  if (ids.includes(state.selected)) select(null);
}

function withRejected(doc, more) {
  const rejected = [...(doc.settings.rejected ?? []), ...more.filter(({ kind }) => kind).map(defined)];
  return rejected.length ? { ...doc, settings: { ...doc.settings, rejected } } : doc;
}

export function reject(rejection) {
  const isKnown = state.doc.settings.rejected?.some((each) => isSame(each, rejection));
  if (!isKnown) commit("Veto", withRejected(state.doc, [rejection]));
}

/** Lifts a rejection. Returns whether its finding is back. */
export function restore(rejection) {
  const { kind, ...finding } = rejection;
  const rest = state.doc.settings.rejected.filter((each) => each !== rejection);
  let doc = { ...state.doc, settings: defined({ ...state.doc.settings, rejected: rest.length ? rest : undefined }) };
  const item = finding.id && doc.items.find(({ region }) => region.findings && detectorOf(region) === kind);
  if (item) {
    const findings = [...item.region.findings, finding].sort((a, b) => spanOf(a)[0] - spanOf(b)[0]);
    doc = withChanges(doc, item.id, { findings });
  }
  commit("Restore a finding", doc);
  return Boolean(item || doc.settings.auto);
}

/** The area for the next search, which is the job's own too only if that searches while it renders. */
export function setSearchArea(label, area) {
  const { settings } = state.doc;
  commit(label, { ...state.doc, area, settings: settings.auto ? defined({ ...settings, within: area }) : settings });
}

export function accept(ids) {
  const items = state.doc.items.map((item) => (ids.includes(item.id) ? { ...item, pending: false } : item));
  commit("Accept", { ...state.doc, items });
}

export const selectedFinding = () => selectedItem()?.region.findings?.find((finding) => finding.id === state.finding);

export function removeFinding(item, id) {
  const findings = item.region.findings.filter((finding) => finding.id !== id);
  const position = item.region.findings.findIndex((finding) => finding.id === id);
  const [kind, { box, start, end, text }] = [detectorOf(item.region), item.region.findings[position]];
  const rejection = { kind, box, start, end, id, text };
  commit("Reject a finding", withRejected(withChanges(state.doc, item.id, { findings }), [rejection]));
  if (item.id === state.selected && id === state.finding) select(item.id, (findings[position] ?? findings.at(-1))?.id);
}

export function changeFinding(label, changes, gesture) {
  const [item, finding] = [selectedItem(), selectedFinding()];
  const findings = item.region.findings.map((each) => (each === finding ? defined({ ...each, ...changes }) : each));
  changeRegion(label, item.id, { findings }, gesture);
}

/** Gives a stretch of frames a copy of an item of its own, and selects that. */
export function splitItem(item, [first, last]) {
  const [from, to] = spanOf(item.region);
  const part = (...span) => ({ ...item, region: defined({ ...item.region, ...asSpan(...span) }) });
  const rest = [from < first && part(from, first - 1), to > last && part(last + 1, to)].filter(Boolean);
  const own = withChanges(state.doc, item.id, asSpan(Math.max(from, first), Math.min(to, last)));
  commit("Split at the cuts", withItems(own, rest));
}

export function removeSelection() {
  const item = selectedItem();
  if (selectedFinding()) removeFinding(item, state.finding);
  else if (item) removeItems([item.id], `Delete ${nameOf(item)}`);
}

/** Sets the time range of the selected finding, or else of the selected region. */
export function setSpan(first, last, gesture) {
  if (selectedFinding()) changeFinding("Change the time range", asSpan(first, last), gesture);
  else changeRegion("Change the time range", state.selected, asSpan(first, last), gesture);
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
  return rects.filter(({ finding, placed }) => placed && (!finding || finding.id === state.finding));
}

export function shifted([x, y, width, height], dx, dy) {
  const [right, bottom] = state.clip.size;
  // A box that already overhangs the picture may go on doing so.
  const slide = (at, by, size, room) => clamp(Math.round(at + by), Math.min(0, at), Math.max(room - size, at));
  return [slide(x, dx, width, right), slide(y, dy, height, bottom), width, height];
}

function shiftedStroke(stroke, dx, dy) {
  const shift = (value, index) => Math.round(10 * (value + Math.round(index % 2 ? dy : dx))) / 10;
  return { ...stroke, points: stroke.points.map(shift) };
}

export function shiftedStrokes({ strokes, erased }, dx, dy) {
  const shift = (stroke) => shiftedStroke(stroke, dx, dy);
  return { strokes: strokes?.map(shift), erased: erased?.map(shift) };
}

export function nudge(dx, dy) {
  const [item, [rect]] = [selectedItem(), selectedRects()];
  const changes = item.region.strokes
    ? shiftedStrokes(item.region, dx, dy)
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
  const fits = item?.region.strokes && item.protect === protect && !item.region.erased;
  const hasRange = fits && state.lasting === "clip" && new Set(spanOf(item.region)).size > 1;
  if (fits && (hasRange ? covers(item.region, state.frame) : sameSpan(item.region, newSpan()))) {
    commit("Paint", withChanges(doc, item.id, withStroke(item, stroke)));
  } else addRegion({ strokes: [stroke] }, protect, doc);
}

/** Erases from a protected painting if one is selected; or else from barriers; or else from every mark under it. */
export function erase(stroke) {
  const [selected, frame] = [selectedItem(), state.frame];
  const from = (doc, item) => withChanges(doc, item.id, erasedFrom(item, stroke));
  if (selected?.protect && selected.region.strokes && crosses(stroke, selected.region, frame)) {
    return commit("Erase", from(state.doc, selected));
  }
  let doc = state.doc;
  if (crosses(stroke, { strokes: doc.barriers }, frame) && state.outlines) {
    return commit("Erase a barrier", { ...doc, barriers: [...doc.barriers, { ...stroke, erase: true }] });
  }
  const marks = doc.items.filter((item) => !item.protect && covers(item.region, frame));
  const isUnder = ({ region, extent }) =>
    extent ? crosses(stroke, { box: extent }, frame) : crosses(stroke, region, frame) || isShapeless(region, frame);
  doc = marks.filter(isUnder).reduce(from, doc);
  if (doc.settings.auto) {
    const spared = doc.items.find(
      ({ protect, region }) => protect && region.strokes && region.name === ERASED && sameSpan(region, newSpan()),
    );
    doc = spared
      ? withChanges(doc, spared.id, withStroke(spared, stroke))
      : withItems(doc, [{ protect: true, region: defined({ name: ERASED, strokes: [stroke], ...newSpan() }) }]);
  }
  if (doc !== state.doc) commit("Erase", doc);
}

/** What is erased stays with its region, and counts from the corner of that one's box. */
function erasedFrom(item, stroke) {
  const { region } = item;
  if (region.strokes && (state.lasting === "clip" || sameSpan(region, newSpan()))) {
    return withStroke(item, { ...stroke, erase: true });
  }
  const [x, y] = ownBox(region, state.frame) ?? [0, 0];
  const erasure = defined({ ...shiftedStroke(stroke, -x, -y), ...erasedSpan(region, stroke) });
  return { erased: [...(region.erased ?? []), erasure] };
}

function erasedSpan(region, stroke) {
  const fleeting = kindOf(region) === "infrared" || detectorOf(region) === "dust";
  if (fleeting || state.lasting === "frame") return asSpan(state.frame, state.frame);
  const finding = rectsOf(region, state.frame).find(({ box }) => crosses(stroke, { box }, state.frame))?.finding;
  return finding ? asSpan(...spanOf(finding)) : {};
}

/** Keys a colour: within the selected box if the point is in that, and else in the whole picture. */
export function keyColour(color_key, point) {
  const item = selectedItem();
  const box = item && !item.protect && covers(item.region, state.frame) && ownBox(item.region, state.frame);
  if (!box || !contains(box, point)) return addRegion({ color_key });
  const { keyframes, start, end, method, erased } = item.region;
  const keyed = { color_key, within: keyframes ? undefined : box };
  if (item.region.color_key) addRegion({ ...keyed, keyframes, start, end, method, erased });
  else changeRegion("Pick a colour", item.id, { ...keyed, box: undefined });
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
    const rects = item.extent && covers(item.region, state.frame) ? [{ box: item.extent }] : rectsOf(item.region, state.frame);
    const inside = rects.filter(({ box }) => contains(box, point, margin));
    return inside.map((rect) => ({ item, rect, area: rect.box[2] * rect.box[3] }));
  });
  return hits.reverse().sort((a, b) => a.area - b.area)[0];
}

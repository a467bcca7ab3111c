// The page's state, its undo history, and the topics that announce changes.
//
// A document is never changed in place. It holds the job's `settings`, the `barriers` strokes, the search `area`,
// and `items`:
// each a `region` exactly as a job file has it, with an `id`, and the flags `protect` and `pending` (not yet reviewed).
// One that was tightened has the `extent` of its mask.
const UNDO_STEPS = 300;
const NO_ENCODING = { codec: undefined, crf: undefined, encoder_options: undefined };

export const state = {
  clip: null,
  doc: null,
  saved: "", // the job as last saved or opened
  names: {}, // of the files to write
  written: [],
  mustName: false, // a loaded job is not saved under the old one's name unasked
  moments: [], // of the last render, to step through
  moment: null,
  frame: 0,
  selected: null,
  finding: null,
  tool: "box",
  radius: 12,
  protectWith: "box",
  lasting: "clip", // how long a new mark lasts
  mode: "result",
  peeking: false,
  outlines: true,
  split: 0.5,
  playing: false,
  loop: null,
};
export const history = { past: [], future: [] };

const listeners = new Map();
let lastGesture = null;

export function on(topics, listener) {
  for (const topic of topics.split(" ")) listeners.set(topic, [...(listeners.get(topic) ?? []), listener]);
}

/** As `on`, and calls the listener now. */
export function watch(topics, listener) {
  on(topics, listener);
  listener();
}

export function emit(...topics) {
  for (const listener of new Set(topics.flatMap((topic) => listeners.get(topic) ?? []))) listener();
}

/** Changes the state. Each key is also a topic. */
export function set(changes) {
  const changed = Object.keys(changes).filter((key) => state[key] !== changes[key]);
  Object.assign(state, changes);
  emit(...changed);
}

export function open(clip) {
  const doc = fromRequest(clip.document);
  const radius = Math.max(3, Math.round(Math.min(...clip.size) / 45));
  Object.assign(state, { clip, doc, names: clip.names, radius });
  state.saved = JSON.stringify(toRequest());
}

export const frameCount = () => state.clip.times.length;
export const seek = (frame) => set({ frame: Math.max(0, Math.min(frameCount() - 1, Math.round(frame))) });
export const select = (selected, finding = null) => set({ selected, finding });
export const selectedItem = () => state.doc.items.find((item) => item.id === state.selected);
export const hasMarks = () => Boolean(state.doc.settings.auto) || state.doc.items.some((item) => !item.protect);
export const isUnsaved = () => JSON.stringify(toRequest()) !== state.saved;

/** Makes `doc` current. Successive commits with the same `gesture` are undone together. */
export function commit(label, doc, gesture = null) {
  if (gesture === null || gesture !== lastGesture) {
    history.past = [...history.past.slice(1 - UNDO_STEPS), { label, doc: state.doc, selected: state.selected }];
  }
  history.future = [];
  lastGesture = gesture;
  set({ doc });
}

export function endGesture() {
  lastGesture = null;
}

export function cancelGesture(gesture) {
  if (gesture === lastGesture) travel(history.past, []);
}

export const undo = () => travel(history.past, history.future);
export const redo = () => travel(history.future, history.past);

function travel(from, to) {
  const step = from.pop();
  if (!step) return;
  to.push({ label: step.label, doc: state.doc, selected: state.selected });
  lastGesture = null;
  set({ doc: step.doc, selected: step.selected });
}

export const writesVideo = () =>
  state.clip.video_suffixes.some((suffix) => state.names.render.trim().toLowerCase().endsWith(suffix));

const stated = ({ region, pending }) => (pending ? { ...region, reviewed: false } : region);

export function toRequest(doc = state.doc) {
  const regions = (protect) => doc.items.filter((item) => item.protect === protect).map(stated);
  const forImages = writesVideo() ? doc.settings.output : { ...doc.settings.output, ...NO_ENCODING };
  return {
    job: {
      ...doc.settings,
      search_area: doc.area,
      output: doc.settings.output && forImages,
      regions: regions(false),
      protect: regions(true),
    },
    barriers: { strokes: doc.barriers },
  };
}

export function fromRequest({ job, barriers }) {
  const { regions = [], protect = [], search_area: area, ...settings } = job;
  const items = [...regions, ...protect].map(({ reviewed, ...region }, index) => ({
    id: index + 1,
    pending: reviewed === false,
    protect: index >= regions.length,
    region,
  }));
  return { settings, items, barriers: barriers?.strokes ?? [], area: area ?? settings.within };
}

// Keeps the work in the browser's storage, so that a reload or a closed tab loses nothing.
import { debounced } from "./async.js";
import { history, isUnsaved, on, state } from "./store.js";

const KEY = "vidinpaint draft";
const VERSION = 1;
const KEPT = "doc saved names written frame selected finding tool radius protectWith lasting mode outlines split";
const KEPT_STEPS = 30;

/** Restores this run's draft and keeps it current. Returns whether it held unsaved work. */
export function startDrafts() {
  const draft = read();
  if (draft) {
    Object.assign(state, draft.state);
    Object.assign(history, draft.history);
  }
  on(KEPT, debounced(400, write));
  addEventListener("pagehide", write);
  addEventListener("beforeunload", (event) => {
    if (!write() && isUnsaved()) event.preventDefault();
  });
  return Boolean(draft) && isUnsaved();
}

function read() {
  try {
    const draft = JSON.parse(localStorage.getItem(KEY));
    // What a detector found lasts only as long as the run that found it.
    return draft?.version === VERSION && draft.run === state.clip.run ? draft : null;
  } catch {
    return null;
  }
}

function write() {
  const kept = Object.fromEntries(KEPT.split(" ").map((key) => [key, state[key]]));
  const recent = { past: history.past.slice(-KEPT_STEPS), future: history.future.slice(-KEPT_STEPS) };
  return [recent, {}].some((steps) => {
    try {
      localStorage.setItem(KEY, JSON.stringify({ version: VERSION, run: state.clip.run, state: kept, history: steps }));
      return true;
    } catch {
      return false; // the storage is full or switched off
    }
  });
}

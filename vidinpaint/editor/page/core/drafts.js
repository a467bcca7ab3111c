// Keeps the work with the server, which all tabs share, and this tab's own view and history in its session storage.

import { debounced, latest } from "./async.js";
import { get, post } from "./server.js";
import { commit, history, isUnsaved, on, set, state } from "./store.js";

const KEY = "vidinpaint view";
const SHARED = "doc saved names written mustName";
const OWN = "frame selected finding tool radius protectWith lasting mode outlines split moments moment";
const FEW_STEPS = 30; // that are kept if there is no room for all

const otherTabs = new BroadcastChannel("vidinpaint draft");
let revision = 0;
let agreed = ""; // the work as the server has it

const picked = (keys) => Object.fromEntries(keys.split(" ").map((key) => [key, state[key]]));
const isAhead = () => JSON.stringify(picked(SHARED)) !== agreed;

/** Restores the draft and keeps it current. Returns what to say of it. */
export async function startDrafts() {
  const [draft, own] = [await get("draft"), readOwn()];
  Object.assign(state, draft.work, own?.view);
  Object.assign(history, own?.history);
  [revision, agreed] = [draft.revision, JSON.stringify(picked(SHARED))];
  if (own?.unsent && own.revision === revision) Object.assign(state, own.unsent);
  on(SHARED, sync);
  on(`${SHARED} ${OWN}`, debounced(400, writeOwn));
  otherTabs.onmessage = sync;
  addEventListener("focus", sync);
  addEventListener("pagehide", writeOwn);
  addEventListener("beforeunload", (event) => isAhead() && isUnsaved() && !writeOwn() && event.preventDefault());
  if (isAhead()) sync();
  if (draft.outdated && !own) {
    history.past.push({ label: "Open the changed job", doc: draft.outdated.doc, selected: null });
    return `${state.names.job} has changed since your unsaved work. Undo brings that work back.`;
  }
  return isUnsaved() && "Your unsaved work is restored.";
}

const sync = latest(async () => {
  const [work, sends] = [picked(SHARED), isAhead()];
  const asked = sends ? post("draft", { revision, work, unsaved: isUnsaved() }) : get("draft");
  const answer = await asked.catch(() => null); // the next change tries again
  if (!answer || answer.revision === revision) return;
  revision = answer.revision;
  if (answer.work) {
    // Another tab was first. What this one had can be brought back with Undo.
    const { doc, ...rest } = answer.work;
    if (JSON.stringify(doc) !== JSON.stringify(state.doc)) commit("Change in another tab", doc);
    set(rest);
    agreed = JSON.stringify(picked(SHARED));
  } else {
    agreed = JSON.stringify(work);
    otherTabs.postMessage(revision);
  }
});

function readOwn() {
  try {
    const own = JSON.parse(sessionStorage.getItem(KEY));
    return own?.run === state.clip.run ? own : null;
  } catch {
    return null;
  }
}

function writeOwn() {
  const own = { run: state.clip.run, revision, view: picked(OWN), unsent: isAhead() && picked(SHARED) };
  const recent = { past: history.past.slice(-FEW_STEPS), future: history.future.slice(-FEW_STEPS) };
  return [history, recent, {}].some((steps) => {
    try {
      sessionStorage.setItem(KEY, JSON.stringify({ ...own, history: steps }));
      return true;
    } catch {
      return false; // the storage is full or switched off
    }
  });
}

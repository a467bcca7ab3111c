// Follow, Tighten and Split at the cuts: tasks that change one region when they end.

import { h } from "../core/dom.js";
import { shiftedStrokes, splitItem, withChanges } from "../core/edits.js";
import { nameOf } from "../core/regions.js";
import { commit, frameCount, state } from "../core/store.js";
import { runningTask, startTask, whenEnded } from "../core/tasks.js";
import { covers, spanOf } from "../core/time.js";
import { row } from "./controls.js";
import { notify, reportTask } from "./notices.js";

export function startReshaping() {
  const forItem = (handle) => (task) => {
    reportTask(task);
    const item = state.doc.items.find(({ id }) => id === task.result?.item);
    if (item) handle(item, task.result);
  };
  whenEnded("reshape", forItem(reshape));
  whenEnded("shot", forItem(split));
}

function reshape({ id, region }, { box, region: { track, mask, findings } }) {
  if (String(region.box) !== String(box)) return notify("The box has changed meanwhile, so it stays as it is.");
  const { erased } = shiftedStrokes(region, ...region.box);
  const doc = withChanges(state.doc, id, { box: undefined, track, mask, findings, erased });
  const items = doc.items.map((item) => (item.id === id && mask ? { ...item, extent: box } : item));
  commit(track ? "Follow" : "Tighten", { ...doc, items });
}

function split(item, { shot }) {
  const [first, last] = spanOf(item.region);
  if (shot[0] <= first && last <= shot[1]) return notify(`${nameOf(item)} lies within one shot already.`);
  splitItem(item, shot);
}

function taskButton(text, title, action, kind, { id, region }) {
  const onclick = () => startTask(action, { item: id, frame: state.frame, box: region.box });
  const disabled = Boolean(runningTask(kind)) || !covers(region, state.frame);
  return h("button.grow", { type: "button", title, disabled, onclick }, text);
}

export const shapeRow = (item) =>
  row(
    "Shape",
    taskButton("Tighten", "Shrink the box to the mark that it holds on this frame", "tighten", "reshape", item),
    frameCount() > 1 && taskButton("Follow", "Follow that mark forwards and backwards", "follow", "reshape", item),
  );

export const shotRow = (item) =>
  row("Shot", taskButton("Split at the cuts", "Give this shot settings of its own", "shot", "shot", item));

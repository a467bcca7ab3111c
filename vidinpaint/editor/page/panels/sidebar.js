import { button } from "../commands.js";
import { $, h, render } from "../core/dom.js";
import { changeSettings } from "../core/edits.js";
import { commit, frameCount, on, selectedItem, state, watch } from "../core/store.js";
import { field, iconButton, note, plural, row, slider } from "./controls.js";
import { detectionPanel } from "./detection.js";
import { inspector } from "./inspector.js";
import { methodForm, presetRow } from "./method.js";
import { plateRows } from "./plates.js";
import { rejectionsPanel, reviewPanel } from "./review.js";

export function startSidebar() {
  watch("doc selected finding tool tasks playing moments moment", draw);
  on("frame", () => state.playing || draw());
}

function draw() {
  const item = selectedItem();
  const hint = state.doc.items.length
    ? "Select a region to set its time range and method."
    : "Draw over what should go, or let a detector find it.";
  render(
    $("sidebar"),
    state.moments.length > 0 && reviewPanel(button),
    detectionPanel(),
    item ? inspector(item) : h("section", { name: "nothing" }, h("h2", null, "Region"), note(hint)),
    Boolean(state.doc.settings.rejected?.length) && rejectionsPanel(),
    repairPanel(),
  );
}

function repairPanel() {
  const { settings, barriers } = state.doc;
  const grow = settings.grow ?? 0;
  const setGrow = (value) => changeSettings("Grow the marks", { grow: value || undefined }, "grow");
  const drawn = barriers.filter((stroke) => !stroke.erase).length;
  return h(
    "section",
    { name: "repair" },
    h("h2", null, "All regions"),
    frameCount() > 1 && presetRow(),
    field(
      "Grow",
      slider("Grow", grow, { low: Math.min(-5, grow), high: Math.max(20, grow), text: `${grow} px` }, setGrow),
      "Widen every mark, to take in soft edges",
    ),
    plateRows(),
    drawn > 0 &&
      row(
        "Barriers",
        h("span.note.grow", null, plural(drawn, "line")),
        iconButton("trash", "Delete the barriers", () => commit("Delete the barriers", { ...state.doc, barriers: [] })),
      ),
    methodForm(settings.method, (method) => changeSettings("Change the method", { method })),
  );
}

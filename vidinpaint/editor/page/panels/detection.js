// The Detect panel, and what happens when a detector has finished.
import { h } from "../core/dom.js";
import { changeSettings, setSearchArea, withItems } from "../core/edits.js";
import { icon } from "../core/icons.js";
import { DETECTORS, detectorOf, isSame } from "../core/regions.js";
import { commit, select, selectedItem, set, state, toRequest } from "../core/store.js";
import { runningTask, startTask, whenEnded } from "../core/tasks.js";
import { goTo, reveal } from "../stage/playback.js";
import { field, iconButton, plural, row, slider, textInput } from "./controls.js";
import { notify, reportTask } from "./notices.js";

const NOUNS = {
  logo: ["logo"],
  text: ["piece of text", "pieces of text"],
  subtitles: ["subtitle"],
  scratches: ["scratch", "scratches"],
  dust: ["speck"],
};
const WEAR = ["scratches", "dust"];

export function startDetection() {
  whenEnded("detect", (task) => {
    reportTask(task);
    if (task.state === "done") propose(task.result);
  });
}

function propose({ kind, regions, marks, first_frame: firstFrame, has_subtitle_track: hasTrack }) {
  if (!regions.length) {
    const soft =
      kind === "subtitles" && hasTrack ? " This file has a subtitle track, so its subtitles may not be burned in." : "";
    return notify(
      `Found no ${DETECTORS[kind].toLowerCase()}. Draw a search area, raise the sensitivity, or mark by hand.${soft}`,
      "warning",
    );
  }
  // The playhead, the tool and the selection stay as they are, since the user may be at work.
  const named = (region, index) => ({ ...region, name: kind === "logo" ? `Logo ${index + 1}` : region.name });
  const kept = state.doc.items.filter((item) => item.protect || detectorOf(item.region) !== kind);
  const replaced = state.doc.items.filter((item) => !kept.includes(item)).flatMap(({ region }) => region.findings ?? [{}]);
  const found = regions.flatMap((each) => withoutRejected(withCorrections(each, replaced), kind)).map(named);
  // A rejection is restored by its id, which the new track gives anew.
  const all = regions.flatMap((region) => region.findings ?? []);
  const renumbered = (each) => (each.kind === kind ? { ...each, id: all.find((its) => isSame(its, each))?.id } : each);
  const settings = { ...state.doc.settings, rejected: state.doc.settings.rejected?.map(renumbered) };
  const doc = withItems({ ...state.doc, settings, items: kept }, found.map((region) => ({ region, pending: true })));
  commit(`Detect ${kind}`, doc);
  if (!selectedItem()) select(null);
  if (!found.length) return notify("Found only what you have rejected.");
  const item = doc.items[kept.length];
  function show() {
    if (item.region.findings?.length) reveal(item, item.region.findings[0]);
    else if (firstFrame !== null) goTo(firstFrame);
    select(item.id);
    set({ mode: "mask", tool: "select" });
  }
  const count = kind === "logo" ? found.length : (kind !== "dust" && item.region.findings?.length) || marks;
  const button = () => h("button.small", { type: "button", onclick: show }, "Show");
  const instead = replaced.length ? ` This replaces the ${replaced.length} found before; Undo brings that back.` : "";
  notify(`Found ${plural(count, ...NOUNS[kind])}.${instead}`, "success", button);
}

/** The region, if anything is left of it. */
function withoutRejected(region, kind) {
  const rejected = (state.doc.settings.rejected ?? []).filter((each) => WEAR.includes(each.kind) === WEAR.includes(kind));
  const isNew = (finding) => !rejected.some((each) => isSame(each, finding));
  if (region.places) return region.places.some((box) => isNew({ box })) ? [region] : [];
  const findings = region.findings?.filter(isNew);
  return findings?.length === 0 && kind !== "dust" ? [] : [{ ...region, ...(findings && { findings }) }];
}

/** Text that was typed has no confidence. */
function withCorrections(region, earlier) {
  const typed = earlier.filter(({ text, confidence }) => text && confidence === undefined);
  const corrected = (finding) => {
    const { text } = typed.find((each) => isSame(each, finding)) ?? {};
    const { confidence, ...rest } = finding;
    return text ? { ...rest, text } : finding;
  };
  return region.findings ? { ...region, findings: region.findings.map(corrected) } : region;
}

export function detectionPanel() {
  const [within, { sensitivity = 1, auto = [], language = "" }] = [state.doc.area, state.doc.settings];
  const detector = ([kind, title]) => {
    const props = {
      type: "button",
      disabled: Boolean(runningTask(`detect ${kind}`)),
      onclick: () => startTask("detect", { ...toRequest(), kind, area: within }),
    };
    return h("button", { ...props, "aria-label": `Detect ${title.toLowerCase()}` }, icon(kind), title);
  };
  const setSensitivity = (power) =>
    changeSettings(
      "Change the sensitivity",
      { sensitivity: power ? Number((2 ** power).toFixed(2)) : undefined },
      "sensitivity",
    );
  const drop = (kind) =>
    changeSettings(
      "Stop detecting",
      auto.length > 1 ? { auto: auto.filter((each) => each !== kind) } : { auto: undefined, within: undefined },
    );
  const area = {
    type: "button",
    "aria-pressed": state.tool === "search",
    onclick: () => set({ tool: state.tool === "search" ? "select" : "search" }),
  };
  return h(
    "section",
    { name: "detect" },
    h("h2", null, "Detect"),
    h("div.detectors", null, Object.entries(DETECTORS).map(detector)),
    field(
      "Sensitivity",
      slider(
        "Sensitivity",
        Math.log2(sensitivity),
        { low: -2, high: 2, step: 0.25, text: `${sensitivity.toFixed(1)}×` },
        setSensitivity,
      ),
      "Higher finds more and errs more",
    ),
    field(
      "Language",
      textInput("Language", language, (tag) => changeSettings("Change the language", { language: tag.trim() || undefined }), {
        placeholder: "en, ru, zh-Hant…",
      }),
      "Of the subtitles, to read them",
    ),
    row(
      "Search area",
      h(
        "button.grow",
        { ...area, title: "Draw the area to search" },
        within ? `${within[2]} × ${within[3]} at ${within[0]}, ${within[1]}` : "Whole picture",
      ),
      within &&
        iconButton("close", "Search the whole picture", () => setSearchArea("Clear the search area", undefined)),
    ),
    auto.map((kind) =>
      row(
        DETECTORS[kind],
        h("span.note.grow", null, "Found while rendering"),
        iconButton("close", `Stop detecting ${kind}`, () => drop(kind)),
      ),
    ),
  );
}

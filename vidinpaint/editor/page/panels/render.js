// The render dialog, and what is said when a render ends.
import { h } from "../core/dom.js";
import { changeSettings } from "../core/edits.js";
import { nameOf } from "../core/regions.js";
import { frameCount, state, toRequest, writesVideo } from "../core/store.js";
import { startTask, whenEnded } from "../core/tasks.js";
import { clamp } from "../core/time.js";
import { field, menu, note, numberInput, plural, row, segments, textInput } from "./controls.js";
import { redrawDialog, showDialog } from "./dialog.js";
import { nameField, noteWritten, replaces } from "./files.js";
import { presetRow } from "./method.js";
import { notify, reportTask } from "./notices.js";
import { startReview } from "./review.js";

const CODECS = {
  "": "Same as the source",
  h264: "H.264",
  hevc: "HEVC",
  av1: "AV1",
  vp9: "VP9",
  prores: "ProRes",
  dnxhd: "DNxHR",
  ffv1: "FFV1",
};
const ENCODINGS = { transparent: "Visually transparent", lossless: "Lossless", crf: "Set a CRF" };
const TRIAL_SECONDS = 5;

export const startRender = () => whenEnded("render", reportRender);

export function showRender() {
  const trial = Math.round(TRIAL_SECONDS * state.clip.rate);
  const first = clamp(state.frame - (trial >> 1), 0, frameCount() - trial);
  let range = "all";
  const choose = (chosen) => {
    range = chosen;
    redrawDialog();
  };
  showDialog({
    title: "Render",
    body() {
      const pending = state.doc.items.filter((item) => item.pending);
      return [
        nameField("render"),
        frameCount() > 1 && presetRow(),
        frameCount() > trial &&
          row(
            "Range",
            segments("Range", { all: "Whole clip", trial: `${TRIAL_SECONDS} s around the playhead` }, range, choose),
          ),
        encodingFields(),
        note(`Written beside ${state.clip.name}. A name without an extension makes a folder of frames.`),
        pending.length > 0 &&
          h("p.callout.warning", null, `Not yet reviewed, and included: ${pending.map(nameOf).join(", ")}.`),
        replaces("render") && h("p.callout.warning", null, "This replaces your earlier render of that name."),
      ];
    },
    action: {
      text: () => "Render",
      run() {
        return startTask("render", {
          ...toRequest(),
          name: state.names.render,
          trim: range === "all" ? null : `${first}f-${first + trial - 1}f`,
        });
      },
    },
  });
}

function encodingFields() {
  const output = state.doc.settings.output ?? {};
  if (!writesVideo()) return null;
  const change = (changes) => changeSettings("Change the encoding", { output: { ...output, ...changes } });
  const encode = (value) =>
    change({ lossless: value === "lossless" || undefined, crf: value === "crf" ? 18 : undefined });
  const codecs = Object.entries({ ...CODECS, [output.codec ?? ""]: CODECS[output.codec ?? ""] ?? output.codec });
  return [
    field(
      "Codec",
      menu("Codec", codecs, output.codec ?? "", (codec) => change({ codec: codec || undefined })),
    ),
    row(
      "Encoding",
      menu(
        "Encoding",
        Object.entries(ENCODINGS),
        output.lossless ? "lossless" : output.crf == null ? "transparent" : "crf",
        encode,
      ),
      output.crf != null &&
        numberInput("CRF", output.crf, { low: 0, high: 63, whole: false }, (crf) => change({ crf })),
    ),
    state.clip.kind === "sequence" &&
      field(
        "Frame rate",
        textInput("Frame rate", output.fps ?? "", (fps) => change({ fps: fps.trim() || undefined }), {
          placeholder: state.clip.rate,
        }),
      ),
  ];
}

function reportRender(task) {
  reportTask(task);
  if (task.state === "cancelled") notify("The render is cancelled. Nothing was written.");
  if (task.state !== "done") return;
  const { name, report, cards } = task.result;
  noteWritten(name);
  startReview(cards);
  notify(`Rendered ${name}.`, report?.leftovers.length ? "warning" : "success", () => report && summary(report));
}

function summary({ frames, frames_changed: changed, seconds, recovered, leftovers }) {
  const share = recovered ? ` ${Math.round(100 * recovered)}% of the repair is the real picture.` : "";
  const left = leftovers.length ? ` Something is left in ${plural(leftovers.length, "place")}.` : "";
  return note(`Repaired ${changed} of ${plural(frames, "frame")} in ${seconds.toFixed(1)} s.${share}${left}`);
}

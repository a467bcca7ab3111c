// Saving and loading the job, exporting its mask, and its command line.
import { $, h } from "../core/dom.js";
import { Refusal } from "../core/errors.js";
import { post } from "../core/server.js";
import { commit, frameCount, fromRequest, isUnsaved, select, set, state, toRequest } from "../core/store.js";
import { startTask, whenEnded } from "../core/tasks.js";
import { field, note, plural, row, segments } from "./controls.js";
import { redrawDialog, showDialog } from "./dialog.js";
import { notify, reportTask } from "./notices.js";

const MOST_BYTES = 16 << 20;

export function startFiles() {
  if (state.clip.job_exists) noteWritten(state.clip.names.job);
  whenEnded("export", (task) => {
    reportTask(task);
    if (task.state !== "done") return;
    noteWritten(task.result.name);
    notify(`Exported ${task.result.name}.`, "success");
  });
  $("job-file").onchange = async ({ target }) => {
    const [file] = target.files;
    await load(file).finally(() => (target.value = ""));
  };
  // Without this, a file dropped on the page would replace it.
  addEventListener("dragover", (event) => event.preventDefault());
  addEventListener("drop", (event) => {
    event.preventDefault();
    if (event.dataTransfer.files.length) load(event.dataTransfer.files[0]);
  });
}

export const noteWritten = (name) => set({ written: [...new Set([...state.written, name])] });
export const replaces = (kind) => state.written.includes(state.names[kind].trim());

/** The name of one kind of file to write. */
export function nameField(kind, label = "File name") {
  const oninput = (event) => set({ names: { ...state.names, [kind]: event.target.value } });
  return field(
    label,
    h("input", {
      type: "text",
      name: kind,
      spellcheck: "false",
      autocomplete: "off",
      value: state.names[kind],
      oninput,
    }),
  );
}

export const chooseJob = () => $("job-file").click();

/** A character for each byte. */
export const bytesOf = async (file) =>
  Array.from(new Uint8Array(await file.arrayBuffer()), (byte) => String.fromCharCode(byte)).join("");

async function load(file) {
  if (file.size > MOST_BYTES || !/\.json$/i.test(file.name))
    throw new Refusal(`${file.name} is not a job: choose a .json file of up to 16 MB.`);
  const { document, warnings, is_own: isOwn } = await post("load", { name: file.name, data: await bytesOf(file) });
  commit(`Load ${file.name}`, fromRequest(document));
  select(null);
  set({ mustName: !isOwn, names: { ...state.names, job: file.name } });
  if (isOwn) {
    noteWritten(file.name);
    set({ saved: JSON.stringify(toRequest()) });
  }
  notify(`Loaded ${file.name}.`);
  for (const warning of warnings) notify(warning, "warning");
}

async function saveAs(name) {
  const request = toRequest();
  const saved = await post("save", { ...request, name });
  noteWritten(saved.name);
  set({ mustName: false, saved: JSON.stringify(request), names: { ...state.names, job: saved.name, copy: saved.name } });
  notify(`Saved ${saved.name}.`);
}

export const save = () => (state.mustName ? showSaveAs() : saveAs(state.names.job));

export function showSaveAs() {
  set({ names: { ...state.names, copy: state.names.job } });
  showDialog({
    title: "Save the job as",
    body: () => [
      nameField("copy"),
      note("What the detectors found, and any barriers, are saved in files beside the job."),
    ],
    action: { text: () => (replaces("copy") ? "Replace" : "Save"), run: () => saveAs(state.names.copy) },
  });
}

export function showExport() {
  let kind = "mask";
  const choose = (chosen) => {
    kind = chosen;
    redrawDialog();
  };
  showDialog({
    title: "Export the mask",
    body: () => [
      frameCount() > 1 && row("Frames", segments("Frames", { mask: "This frame", masks: "Every frame" }, kind, choose)),
      nameField(kind, kind === "mask" ? "File name" : "Folder name"),
      note(
        `${kind === "mask" ? "A PNG" : "One PNG a frame"}, white where the picture is repaired, written beside ${state.clip.name}.`,
      ),
    ],
    action: {
      text: () => (replaces(kind) ? "Replace" : "Export"),
      run: () =>
        startTask("export", { ...toRequest(), name: state.names[kind], frame: state.frame, all: kind === "masks" }),
    },
  });
}

export function showSubtitleExport() {
  async function run() {
    const { name, count } = await post("subtitles", { ...toRequest(), name: state.names.subtitles });
    noteWritten(name);
    notify(`Exported ${plural(count, "cue")} to ${name}.`, "success");
  }
  showDialog({
    title: "Export the text",
    body: () => [nameField("subtitles"), note(`SRT, ASS or VTT, written beside ${state.clip.name}.`)],
    action: { text: () => (replaces("subtitles") ? "Replace" : "Export"), run },
  });
}

export async function showCommand() {
  const request = { ...toRequest(), name: state.names.render, job_name: state.names.job };
  const { command, needs_job: needsJob } = await post("command", request);
  if (needsJob && state.mustName) return showSaveAs();
  const mustSave = needsJob && (isUnsaved() || !replaces("job"));
  showDialog({
    title: "The same render from a terminal",
    body: () => [
      h("pre", { id: "command" }, command),
      note(
        `Run it in the folder where you started the editor.${mustSave ? ` It reads ${state.names.job}, so the job must be saved first.` : ""}`,
      ),
    ],
    action: {
      text: () => (mustSave ? "Save and copy" : "Copy"),
      dismiss: "Close",
      async run() {
        if (mustSave) await save();
        await navigator.clipboard.writeText(command).catch(() => {
          throw new Refusal("The browser does not allow copying: select the command and copy it yourself.");
        });
        notify("Copied the command.");
      },
    },
  });
}

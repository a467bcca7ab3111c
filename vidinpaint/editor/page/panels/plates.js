// Clean plates: a frame that is clean as it is, or one that was retouched elsewhere.
import { $, h } from "../core/dom.js";
import { changeSettings } from "../core/edits.js";
import { post } from "../core/server.js";
import { state, toRequest } from "../core/store.js";
import { startTask } from "../core/tasks.js";
import { frameOf } from "../core/time.js";
import { iconButton, row } from "./controls.js";
import { bytesOf } from "./files.js";

const plates = () => state.doc.settings.plates ?? [];
const setPlates = (label, list) => changeSettings(label, { plates: list.length ? list : undefined });

function add(plate) {
  setPlates("Add a clean plate", [...plates().filter(({ at }) => at !== plate.at), plate]);
}

export function startPlates() {
  $("plate-file").onchange = async ({ target }) => {
    const [file] = target.files;
    const request = { ...toRequest(), frame: state.frame, name: file.name, data: btoa(await bytesOf(file)) };
    target.value = "";
    add(await post("plate", request));
  };
}

export function plateRows() {
  const choice = (text, title, onclick) => h("button.grow.small", { type: "button", title, onclick }, text);
  const name = `${state.clip.stem}-frame${state.frame}.png`;
  return [
    row(
      "Plate",
      choice("Clean", "This frame is clean: fill its shot from it", () => add({ at: `${state.frame}f` })),
      choice("Export", "Write this frame and its mask, to retouch", () =>
        startTask("frame", { ...toRequest(), frame: state.frame, name }),
      ),
      choice("Load", "Load the retouched copy of this frame", () => $("plate-file").click()),
    ),
    plates().map((plate) =>
      row(
        `Frame ${frameOf(plate.at)}`,
        h("span.note.grow", null, plate.image ? "Retouched" : "Clean as it is"),
        iconButton("trash", "Delete the plate", () =>
          setPlates("Delete the plate", plates().filter((each) => each !== plate)),
        ),
      ),
    ),
  ];
}

// Every action that has a key. The buttons, their tooltips and the list of shortcuts all come from here.
import { $, h } from "./core/dom.js";
import { accept, nudge, removeSelection, selectedFinding, selectedRects, setEdge } from "./core/edits.js";
import { icon } from "./core/icons.js";
import { frameCount, hasMarks, history, redo, select, selectedItem, set, state, undo } from "./core/store.js";
import { clamp } from "./core/time.js";
import { showDialog } from "./panels/dialog.js";
import { chooseJob, save, showCommand, showExport, showSaveAs } from "./panels/files.js";
import { showRender } from "./panels/render.js";
import { currentMoment, paintMoment, stepReview, vetoMoment } from "./panels/review.js";
import { goTo, reveal, stop, toggleLoop, togglePlay } from "./stage/playback.js";
import { shown } from "./stage/previews.js";
import { boxOnStage, fit, frameBox, view, zoomIn, zoomOut, zoomTo } from "./stage/viewport.js";

const IS_MAC = /Mac/.test(navigator.platform);
const KEY_NAMES = {
  Mod: IS_MAC ? "⌘" : "Ctrl",
  ArrowLeft: "←",
  ArrowRight: "→",
  ArrowUp: "↑",
  ArrowDown: "↓",
  Escape: "Esc",
};

const moves = () => frameCount() > 1;
const hasMoments = () => state.moments.length > 0;
const tool = (name, title, key) => ({ title, keys: [key], run: () => set({ tool: name }) });
const mode = (name, title, key) => ({ title, keys: [key], run: () => showMode(name) });
const step = (title, key, by) => ({ title, keys: [key], run: () => goTo(state.frame + by), when: moves });
const nudging = (key, dx, dy) => ({ keys: [`Alt+${key}`], run: () => nudge(dx, dy), when: selectedItem });
const resizeBrush = (factor) =>
  set({ radius: clamp(Math[factor > 1 ? "ceil" : "floor"](2 * state.radius * factor) / 2, 0.5, 250) });
const markedBox = () => selectedRects()[0]?.box ?? shown.patch?.box;

const GROUPS = {
  Tools: {
    select: tool("select", "Select and pan", "V"),
    box: tool("box", "Box", "R"),
    brush: tool("brush", "Brush", "B"),
    eraser: tool("eraser", "Eraser", "E"),
    colour: tool("colour", "Colour pick", "K"),
    barrier: tool("barrier", "Diffusion barrier", "D"),
    protect: tool("protect", "Protect", "P"),
    smaller: { title: "Smaller brush", keys: ["["], run: () => resizeBrush(0.8) },
    larger: { title: "Larger brush", keys: ["]"], run: () => resizeBrush(1.25) },
  },
  View: {
    original: mode("original", "Original", "1"),
    mask: mode("mask", "Mask", "2"),
    compare: mode("compare", "Compare", "3"),
    result: mode("result", "Result", "4"),
    peek: { title: "Original, while held", keys: ["Q"], run: () => set({ peeking: true }) },
    outlines: { title: "Show outlines", keys: ["H"], run: () => set({ outlines: !state.outlines }) },
    zoomIn: { title: "Zoom in", keys: ["+", "="], run: zoomIn },
    zoomOut: { title: "Zoom out", keys: ["-"], run: zoomOut },
    fit: { title: "Fit the picture", keys: ["F"], run: fit },
    actual: { title: "Actual size", keys: ["0"], run: () => zoomTo(1) },
    closeUp: { title: "Zoom to the mark", keys: ["Z"], run: () => frameBox(markedBox()), when: markedBox },
  },
  Time: {
    play: { title: "Play or pause", keys: ["Space"], run: togglePlay, when: moves },
    loop: { title: "Loop the real result", keys: ["L"], run: toggleLoop, when: moves },
    previous: step("Previous frame", "ArrowLeft", -1),
    next: step("Next frame", "ArrowRight", 1),
    back: step("Back ten frames", "Shift+ArrowLeft", -10),
    forward: step("Forward ten frames", "Shift+ArrowRight", 10),
    first: step("First frame", "Home", -Infinity),
    last: step("Last frame", "End", Infinity),
  },
  Regions: {
    start: { title: "Start at this frame", keys: ["I"], run: () => setEdge(0, state.frame), when: selectedItem },
    end: { title: "End at this frame", keys: ["O"], run: () => setEdge(1, state.frame), when: selectedItem },
    above: { title: "Previous region or finding", keys: ["ArrowUp"], run: () => selectNeighbour(-1) },
    below: { title: "Next region or finding", keys: ["ArrowDown"], run: () => selectNeighbour(1) },
    left: { ...nudging("ArrowLeft", -1, 0), title: "Move by a pixel", shownAs: "Alt+Arrows" },
    right: nudging("ArrowRight", 1, 0),
    up: nudging("ArrowUp", 0, -1),
    down: nudging("ArrowDown", 0, 1),
    accept: {
      title: "Accept what was found",
      keys: ["A"],
      run: () => accept([state.selected]),
      when: () => selectedItem()?.pending,
    },
    remove: { title: "Delete or reject", keys: ["Delete", "Backspace"], run: reject, when: selectedItem },
    deselect: { title: "Deselect", keys: ["Escape"], run: deselect },
  },
  "After a render": {
    nextMoment: { title: "Next place to check", keys: ["N"], run: () => stepReview(1), when: hasMoments },
    previousMoment: { title: "Previous place to check", keys: ["Shift+N"], run: () => stepReview(-1), when: hasMoments },
    veto: { title: "Veto the repair there", keys: ["X"], run: vetoMoment, when: () => currentMoment()?.veto },
    paintOver: { title: "Remove what is left there", keys: ["G"], run: paintMoment, when: () => currentMoment()?.removal },
  },
  Job: {
    undo: { title: "Undo", keys: ["Mod+Z"], run: undo, when: () => history.past.length },
    redo: { title: "Redo", keys: ["Mod+Shift+Z", "Mod+Y"], run: redo, when: () => history.future.length },
    open: { title: "Load a job", keys: ["Mod+O"], run: chooseJob },
    save: { title: "Save the job", keys: ["Mod+S"], run: save },
    saveAs: { title: "Save the job as", keys: ["Mod+Shift+S"], run: showSaveAs },
    export: { title: "Export the mask", keys: ["M"], run: showExport, when: hasMarks },
    command: { title: "Show the command line", keys: ["C"], run: showCommand, when: hasMarks },
    render: { title: "Render", keys: ["Mod+Enter"], run: showRender, when: hasMarks },
    help: { title: "Keyboard shortcuts", keys: ["?"], run: showShortcuts },
  },
};
const COMMANDS = Object.assign({}, ...Object.values(GROUPS));

const keyParts = (keys) => keys.split(/\+(?=.)/).map((part) => KEY_NAMES[part] ?? part);

/** A button for a command. Without `text` it shows only its icon. */
export function button(name, { symbol = name, text, ...props } = {}) {
  const { title, keys, run, when } = COMMANDS[name];
  const own = { type: "button", title: `${title} (${keyParts(keys[0]).join("+")})`, "aria-label": text ? null : title };
  return h(
    text ? "button" : "button.square",
    { ...own, disabled: Boolean(when) && !when(), onclick: () => run(), ...props },
    symbol && icon(symbol),
    text && h("span", null, text),
  );
}

export function startKeys() {
  let byPointer = false;
  addEventListener("pointerdown", () => (byPointer = true));
  addEventListener("keydown", (event) => {
    byPointer = false;
    const pressed = pressedKeys(event);
    const command = Object.values(COMMANDS).find(({ keys }) => keys.includes(pressed));
    if (!command || $("dialog").open || belongsToControl(event, pressed)) return;
    event.preventDefault();
    if (pressed.startsWith("Mod+")) document.activeElement.blur(); // commits what is being typed
    if (!command.when || command.when()) command.run();
  });
  addEventListener("keyup", (event) => keyOf(event) === "Q" && set({ peeking: false }));
  addEventListener("blur", () => set({ peeking: false }));
  // A control that was clicked gives the keys back, so that Space plays and the arrows step.
  addEventListener("pointerup", ({ target }) => {
    const control = target.closest?.("button, summary, [type=range], [type=checkbox]");
    if (control && !control.closest("dialog")) setTimeout(() => control.blur());
  });
  addEventListener("change", ({ target }) => byPointer && target.matches("#sidebar select") && target.blur());
}

function keyOf({ key = "", code }) {
  if (/^[^\0-\x7f]$/.test(key) && code.startsWith("Key")) return code.at(-1); // a layout without Latin letters
  return key === " " ? "Space" : key.length === 1 ? key.toUpperCase() : key;
}

function pressedKeys(event) {
  const key = keyOf(event);
  if (/^[^A-Z]$/.test(key) && !event.metaKey && (!event.ctrlKey || event.altKey)) return key; // however it is typed
  return [(event.ctrlKey || event.metaKey) && "Mod", event.altKey && "Alt", event.shiftKey && "Shift", key]
    .filter(Boolean)
    .join("+");
}

function belongsToControl({ target }, pressed) {
  if (/^Mod\+(Shift\+)?(S|O|Enter)$/.test(pressed)) return false;
  if (target.matches("select, [type=range]")) return /^(Arrow|Home|End|Space)/.test(pressed);
  if (target.matches("button, summary, [type=checkbox]")) return pressed === "Space";
  return target.matches("input, textarea");
}

function showMode(name) {
  if (name === "compare" && state.mode !== name && markedBox()) {
    const [x, , width] = boxOnStage(markedBox());
    set({ split: clamp((x + width / 2) / view.width, 0.05, 0.95) });
  }
  set({ mode: name });
}

function reject() {
  removeSelection();
  if (selectedFinding()) reveal(selectedItem(), selectedFinding());
}

function deselect() {
  stop();
  if (state.tool === "search") set({ tool: "select" });
  else select(state.finding === null ? null : state.selected);
}

function selectNeighbour(by) {
  const stops = state.doc.items.flatMap((item) => [
    [item],
    ...(item.region.findings ?? []).map((finding) => [item, finding]),
  ]);
  const at = stops.findIndex(
    ([item, finding]) => item.id === state.selected && (finding?.id ?? null) === state.finding,
  );
  if (stops.length) reveal(...stops[clamp(at + by, 0, stops.length - 1)]);
}

function showShortcuts() {
  const row = ({ title, keys, shownAs }) =>
    title &&
    h(
      "div.shortcut",
      null,
      h("span", null, title),
      h(
        "span",
        null,
        keyParts(shownAs ?? keys[0]).map((part) => h("kbd", null, part)),
      ),
    );
  const groups = Object.entries(GROUPS).map(([name, commands]) =>
    h("section", null, h("h3", null, name), Object.values(commands).map(row)),
  );
  const note =
    "The wheel zooms, and the middle or right button pans. Shift-click draws a straight stroke. Ctrl and the wheel zoom the timeline.";
  showDialog({
    title: "Keyboard shortcuts",
    wide: true,
    body: () => [h("div.shortcuts", null, groups), h("p.note", null, note)],
  });
}

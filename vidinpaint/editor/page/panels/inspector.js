// The selected region: its place, its time range, its method, and the review of what a detector found.
import { button } from "../commands.js";
import { h } from "../core/dom.js";
import * as edits from "../core/edits.js";
import { Refusal } from "../core/errors.js";
import { icon } from "../core/icons.js";
import { boxAt, detectorOf, fileName, iconOf, isFollowed, kindOf, nameOf, toneOf, withKeyframe } from "../core/regions.js";
import { frameCount, state } from "../core/store.js";
import { clamp, clock, frameOf, spanOf, timeOf, typedFrame } from "../core/time.js";
import { reveal } from "../stage/playback.js";
import { field, iconButton, note, numberInput, plural, row, slider, textInput, toggle } from "./controls.js";
import { showSubtitleExport } from "./files.js";
import { methodForm } from "./method.js";
import { shapeRow, shotRow } from "./reshape.js";

const FINDINGS_LISTED = 5;
const untickedBoxes = new Map(); // of colour keys, by item

export function inspector(item) {
  const { region } = item;
  const change = (label, changes, gesture) => edits.changeRegion(label, item.id, changes, gesture);
  return h(
    "section.inspector",
    { name: `region ${item.id}`, class: toneOf(item), "aria-label": "Selected region" },
    h(
      "div.title",
      null,
      icon(iconOf(item)),
      textInput("Name", nameOf(item), (name) => change("Rename", { name: name.trim() || undefined })),
      iconButton("trash", "Delete the region", () => edits.removeItems([item.id], `Delete ${nameOf(item)}`)),
    ),
    item.pending && review(item),
    PARTS[kindOf(region)]?.(item, change),
    edits
      .selectedRects()
      .slice(0, 1)
      .map((rect) => placeFields(rect, change)),
    frameCount() > 1 && spanFields(edits.selectedFinding() ?? region),
    frameCount() > 1 && shotRow(item),
    item.protect
      ? note("Nothing in this area is changed, whatever else marks it.")
      : methodForm(region.method, (method) => change("Change the method", { method }), state.doc.settings.method),
  );
}

function review(item) {
  return h(
    "div.inline.review",
    null,
    button("accept", { symbol: "check", text: "Accept", class: "accept grow" }),
    h(
      "button.grow",
      { type: "button", onclick: () => edits.removeItems([item.id], `Reject ${nameOf(item)}`) },
      icon("close"),
      "Reject",
    ),
  );
}

function placeFields({ box, placed }, change) {
  const [width, height] = state.clip.size;
  const limits = [
    { low: 0, high: width - 1 },
    { low: 0, high: height - 1 },
    { low: 1, high: width },
    { low: 1, high: height },
  ];
  const inputs = ["X", "Y", "Width", "Height"].map((name, index) =>
    h(
      "label.prefixed",
      null,
      h("span", null, name[0]),
      numberInput(name, box[index], limits[index], (value) => change("Move", placed(box.with(index, value)))),
    ),
  );
  return [row("Position", inputs.slice(0, 2)), row("Size", inputs.slice(2))];
}

function typeEdge(owner, edge, frame) {
  const [first, last] = spanOf(owner).with(edge, frame);
  if (first > last) throw new Refusal(`The end, ${last}, would come before the start, ${first}: change the other first.`);
  edits.setSpan(first, last);
}

function spanFields(owner) {
  return spanOf(owner).map((frame, edge) =>
    row(
      edge ? "End" : "Start",
      h(
        "label.prefixed.suffixed",
        null,
        textInput(edge ? "End" : "Start", frame, (text) => typeEdge(owner, edge, typedFrame(text)), {
          title: "A frame, or a time like 0:04.80",
        }),
        h("span", null, clock(timeOf(frame))),
      ),
      button(edge ? "end" : "start", { class: "small" }),
    ),
  );
}

const PARTS = {
  box(item, change) {
    const { region } = item;
    const animate = () =>
      change("Animate", { box: undefined, keyframes: [{ at: `${state.frame}f`, box: region.box }] });
    return [
      !item.protect && shapeRow(item),
      frameCount() > 1 &&
        row("Motion", h("button.grow", { type: "button", onclick: animate }, icon("keyframes"), "Add keyframe")),
    ];
  },

  keyframes({ region: { keyframes } }, change) {
    const others = keyframes.filter((key) => frameOf(key.at) !== state.frame);
    const onKey = others.length < keyframes.length;
    const add = () => change("Add a keyframe", withKeyframe(keyframes, state.frame, boxAt(keyframes, state.frame)));
    const remove = () =>
      change(
        "Remove a keyframe",
        others.length ? { keyframes: others } : { keyframes: undefined, box: keyframes[0].box },
      );
    return [
      row(
        "Motion",
        h(
          "button.grow",
          { type: "button", "aria-pressed": onKey, onclick: onKey ? remove : add },
          icon("keyframes"),
          onKey ? "Remove keyframe" : "Add keyframe",
        ),
      ),
      note("Moving the box on another frame sets a keyframe there."),
    ];
  },

  color_key({ id, region }, change) {
    const [colour, tolerance] = region.color_key.split(":");
    const [width, height] = state.clip.size;
    const middle = [width >> 2, height >> 2, Math.max(1, width >> 1), Math.max(1, height >> 1)];
    const { within, keyframes } = region;
    function limit(on) {
      if (!on) untickedBoxes.set(id, { within, keyframes });
      const none = { within: undefined, keyframes: undefined };
      change("Limit the colour key", on ? (untickedBoxes.get(id) ?? { within: middle }) : none);
    }
    const onchange = (event) =>
      change("Change the colour", { color_key: `${event.target.value.slice(1)}:${tolerance}` });
    return [
      row(
        "Colour",
        h("input", { type: "color", "aria-label": "Colour", value: `#${colour}`, onchange }),
        h("span.note", null, `#${colour}`),
      ),
      field(
        "Tolerance",
        slider("Tolerance", Number(tolerance), { low: 0, high: 128 }, (value) =>
          change("Change the tolerance", { color_key: `${colour}:${value}` }, "tolerance"),
        ),
      ),
      field(
        "Within a box",
        toggle("Within a box", Boolean(within ?? keyframes), limit),
      ),
    ];
  },

  logo: ({ region }, change) =>
    field(
      "Moves about",
      toggle("Moves about", Boolean(region.roams), (on) => change("Follow the logo", { roams: on || undefined })),
      "Also look for it elsewhere, and track it",
    ),

  mask: ({ region }) => row("File", h("span.note.grow", null, fileName(region.mask))),

  track(item) {
    const kind = detectorOf(item.region);
    return [
      item.region.findings?.length > 0 && findings(item),
      ["subtitles", "text"].includes(kind) && textFields(edits.selectedFinding()),
      isFollowed(item.region) && note("The mark is followed. Its bar has gaps where it was lost."),
      kind === "dust" && note("Step through the frames to check. The eraser spares a speck that is real picture."),
    ];
  },
};

function textFields(finding) {
  const correct = (text) => edits.changeFinding("Correct the text", {
      text: text.replaceAll(" / ", "\n") || undefined,
      confidence: undefined,
    });
  return [
    finding && field("Text", textInput("Text", oneLine(finding), correct), "Write / between two lines"),
    h("button", { type: "button", onclick: showSubtitleExport }, "Export the text"),
  ];
}

const oneLine = ({ text = "" }) => text.replaceAll("\n", " / ");

/** A few findings around the selected one, or around the playhead. There may be thousands. */
function findings(item) {
  const all = item.region.findings;
  const chosen = all.findIndex(({ id }) => id === state.finding);
  const at = chosen >= 0 ? chosen : all.findLastIndex((finding) => spanOf(finding)[0] <= state.frame);
  const first = clamp(at - (FINDINGS_LISTED >> 1), 0, all.length - FINDINGS_LISTED);
  const line = (finding, index) => {
    const times = spanOf(finding)
      .map((frame) => clock(timeOf(frame)))
      .join(" – ");
    const props = {
      type: "button",
      "aria-pressed": finding.id === state.finding,
      onclick: () => reveal(item, finding),
    };
    const [number, said] = [first + index + 1, oneLine(finding)];
    return h(
      "li",
      null,
      h("button.grow", { ...props, title: times }, h("span.note", null, number), h("span.grow", null, said || times)),
      iconButton("close", `Reject finding ${number}`, ({ detail }) => detail < 2 && edits.removeFinding(item, finding.id)),
    );
  };
  const neighbours = [
    button("above", { symbol: "previous", class: "small" }),
    button("below", { symbol: "next", class: "small" }),
  ];
  return h(
    "div.findings",
    null,
    h("div.inline", null, h("span.note.grow", null, plural(all.length, "finding")), neighbours),
    h("ul", null, all.slice(first, first + FINDINGS_LISTED).map(line)),
  );
}

// After a render: stepping through its cards, worst first. And the list of what has been rejected.

import { h } from "../core/dom.js";
import { addRegion, reject, removeFinding, removeItems, restore } from "../core/edits.js";
import { DETECTORS, detectorOf, isSame } from "../core/regions.js";
import { set, state } from "../core/store.js";
import { clamp, clock, spanOf, timeOf } from "../core/time.js";
import { goTo } from "../stage/playback.js";
import { frameBox } from "../stage/viewport.js";
import { iconButton, note, plural } from "./controls.js";
import { notify } from "./notices.js";

const REJECTIONS_LISTED = 8;

export const currentMoment = () => state.moments[state.moment];
export const startReview = (cards) => set({ moments: cards, moment: null });

export function stepReview(by) {
  set({ moment: state.moment === null ? 0 : clamp(state.moment + by, 0, state.moments.length - 1) });
  goTo(currentMoment().frame);
  frameBox(currentMoment().box);
}

export const paintMoment = () => addRegion(currentMoment().removal[1]);

export function vetoMoment() {
  const { kind, id, box, veto } = currentMoment();
  const [list, entry] = veto;
  if (list === "protect") return addRegion(entry, true);
  const its = state.doc.items.filter(({ region }) => detectorOf(region) === kind);
  const track = its.find(({ region }) => region.findings?.some((finding) => finding.id === id));
  const logo = its.find(({ region }) => region.places?.some((place) => isSame({ box: place }, { box })));
  if (track) removeFinding(track, id);
  else if (logo) removeItems([logo.id], "Veto the logo");
  else reject(entry);
}

/** `button` makes one for a command. */
export function reviewPanel(button) {
  const count = state.moments.length;
  const place = currentMoment() && `${state.moment + 1} of ${count}: ${currentMoment().title}`;
  return h(
    "section",
    { name: "review" },
    h("h2", null, "Check the render"),
    h(
      "div.inline",
      null,
      h("span.grow", { title: place }, place ?? `${count} to look at`),
      button("previousMoment", { symbol: "previous", class: "small" }),
      button("nextMoment", { symbol: "next", class: "small" }),
      iconButton("close", "Stop checking", () => set({ moments: [], moment: null })),
    ),
    place
      ? h(
          "div.inline",
          null,
          button("veto", { symbol: "protect", text: "Veto", class: "grow" }),
          button("paintOver", { symbol: "brush", text: "Remove it", class: "grow" }),
        )
      : note("Press N to step through them."),
  );
}

/** Those nearest to the playhead. */
export function rejectionsPanel() {
  const all = state.doc.settings.rejected;
  const away = (each) => Math.max(0, spanOf(each)[0] - state.frame, state.frame - spanOf(each)[1]);
  const line = (each) => {
    const said = each.text ?? `${DETECTORS[each.kind] ?? each.kind} at ${clock(timeOf(spanOf(each)[0]))}`;
    const show = () => (goTo(spanOf(each)[0]), frameBox(each.box));
    const undo = ({ detail }) => detail < 2 && !restore(each) && notify("Detect again to bring it back.");
    return h(
      "li",
      null,
      h("button.grow", { type: "button", "aria-pressed": false, onclick: show }, h("span.grow", null, said)),
      h("button.small", { type: "button", onclick: undo }, "Restore"),
    );
  };
  const nearest = all.toSorted((a, b) => away(a) - away(b)).slice(0, REJECTIONS_LISTED);
  return h(
    "section.findings",
    { name: "rejected" },
    h("h2", null, plural(all.length, "rejection")),
    h("ul", null, nearest.map(line)),
  );
}

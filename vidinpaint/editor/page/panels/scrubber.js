// The stretch of the clip that the timeline shows, with its ruler, filmstrip and playhead.
import { debounced, latest } from "../core/async.js";
import { $, drag, h, render } from "../core/dom.js";
import { getBlob } from "../core/server.js";
import { emit, frameCount, on, state, watch } from "../core/store.js";
import { clamp, clock, frameAt, timeOf } from "../core/time.js";
import { goTo } from "../stage/playback.js";

const FEWEST_FRAMES = 12;
const LABEL_WIDTH = 84;
const STRIP_HEIGHT = 40;
const TICK_SECONDS = [0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600];

/** In frames, and `width` in pixels. */
export const range = { first: 0, count: 1, width: 1 };
const thumbnails = new Map();

export const percentAt = (frame) => (100 * (frame - range.first)) / range.count;
export const stretchStyle = (first, last) =>
  `left: ${percentAt(first)}%; width: ${(100 * (last + 1 - first)) / range.count}%`;
export const frameUnder = (event) =>
  range.first + ((event.clientX - $("scrubber").getBoundingClientRect().left) / range.width) * range.count;

export function scrub(down) {
  const move = (event) => goTo(Math.floor(frameUnder(event)));
  down.preventDefault();
  document.activeElement?.blur();
  move(down);
  drag({ move });
}

export function startScrubber() {
  Object.assign(range, { count: frameCount(), width: $("scrubber").clientWidth });
  $("scrubber").onpointerdown = scrub;
  $("timeline").addEventListener("wheel", onWheel, { passive: false });
  new ResizeObserver(() => show(range.first, range.count)).observe($("scrubber"));
  on("frame", () => {
    if (state.frame < range.first || state.frame >= range.first + range.count)
      show(state.frame - range.count / 2, range.count);
  });
  watch("frame range loop", playhead);
  on("range", ruler);
  on("range", filmstrip);
  on("range", debounced(500, loadThumbnails));
}

function show(first, count) {
  range.width = Math.max(1, $("scrubber").clientWidth);
  range.count = clamp(count, Math.min(FEWEST_FRAMES, frameCount()), frameCount());
  range.first = clamp(first, 0, frameCount() - range.count);
  emit("range");
}

function onWheel(event) {
  const unit = event.deltaMode ? 30 : 1;
  if (event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY)) {
    show(range.first + (unit * (event.deltaX || event.deltaY) * range.count) / range.width, range.count);
  } else if (event.ctrlKey || event.metaKey || event.target.closest("#scrubber")) {
    const count = clamp(range.count * 2 ** clamp((unit * event.deltaY) / 250, -1, 1), FEWEST_FRAMES, frameCount());
    show(frameUnder(event) - ((frameUnder(event) - range.first) * count) / range.count, count);
  } else return;
  event.preventDefault();
}

function playhead() {
  $("playhead").style.cssText = stretchStyle(state.frame, state.frame);
  $("loop-range").hidden = !state.loop;
  if (state.loop) $("loop-range").style.cssText = stretchStyle(...state.loop);
}

function ruler() {
  const [start, end] = [timeOf(Math.floor(range.first)), timeOf(Math.ceil(range.first + range.count))];
  const step = TICK_SECONDS.find((seconds) => (seconds * range.width) / (end - start) >= LABEL_WIDTH) ?? end;
  const ticks = [];
  for (let n = Math.ceil(start / step); step && n * step <= end; n++) {
    if (((100 - percentAt(frameAt(n * step))) * range.width) / 100 < LABEL_WIDTH / 2) break;
    const text = step < 1 ? clock(n * step).slice(0, -1) : clock(n * step).slice(0, -3);
    ticks.push(h("span", { style: `left: ${percentAt(frameAt(n * step))}%` }, text));
  }
  render($("ruler"), ticks);
}

function slots() {
  const [width, height] = state.clip.size;
  const count = clamp(
    Math.round(range.width / Math.max(56, (STRIP_HEIGHT * width * state.clip.aspect) / height)),
    1,
    32,
  );
  return Array.from({ length: count }, (_, slot) => Math.floor(range.first + ((slot + 0.5) * range.count) / count));
}

function nearestThumbnail(frame) {
  const near = [...thumbnails.keys()].filter((each) => Math.abs(each - frame) <= range.count / slots().length / 2);
  return near.sort((a, b) => Math.abs(a - frame) - Math.abs(b - frame))[0];
}

function filmstrip() {
  const cell = (frame) => thumbnails.get(nearestThumbnail(frame));
  render(
    $("filmstrip"),
    slots().map((frame) =>
      h("div", null, cell(frame) ? h("img", { src: cell(frame), alt: "", draggable: "false" }) : null),
    ),
  );
}

// One at a time, because each may decode from a keyframe and the preview needs the processor more.
const loadThumbnails = latest(async () => {
  let frame;
  while ((frame = slots().find((each) => nearestThumbnail(each) === undefined)) !== undefined) {
    const blob = await getBlob(`thumbnail/${frame}`).catch(() => null);
    thumbnails.set(frame, blob?.size ? URL.createObjectURL(blob) : null);
    filmstrip();
  }
});

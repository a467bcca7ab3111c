// Frames, times, and the spans of a job.
import { Refusal } from "./errors.js";
import { frameCount, state } from "./store.js";

const SLACK = 0.0006; // as in job/times.py

export const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

export function clock(seconds) {
  const hundredths = Math.round(seconds * 100);
  const minutes = Math.floor(hundredths / 6000);
  const lead = minutes >= 60 ? `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}` : minutes;
  return `${lead}:${((hundredths % 6000) / 100).toFixed(2).padStart(5, "0")}`;
}

export const timeOf = (frame) => state.clip.times[clamp(frame, 0, frameCount() - 1)];

/** The first frame at or after a time. */
export function frameAt(seconds) {
  let [low, high] = [0, frameCount()];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (state.clip.times[middle] < seconds - SLACK) low = middle + 1;
    else high = middle;
  }
  return low;
}

export const inFrames = (moment) => moment.endsWith("f");
export const frameOf = (moment) => (inFrames(moment) ? parseInt(moment, 10) : frameAt(Number(moment)));

/** The first and last frame of a region or a finding. */
export function spanOf({ start, end }) {
  const last = end == null ? Infinity : frameOf(end) - (inFrames(end) ? 0 : 1);
  return [start == null ? 0 : frameOf(start), Math.min(last, frameCount() - 1)];
}

/** A span as a job states it. One that reaches an end of the clip is left open there. */
export function asSpan(first, last) {
  return { start: first > 0 ? `${first}f` : undefined, end: last < frameCount() - 1 ? `${last}f` : undefined };
}

export function covers(owner, frame) {
  const [first, last] = spanOf(owner);
  return first <= frame && frame <= last;
}

/** The frame that someone means by 120, 120f, 4.8s or 0:04.80. */
export function typedFrame(text) {
  const plain = text.trim().toLowerCase().replace(",", ".");
  if (/^\d+\s*f?$/.test(plain)) return Math.min(parseInt(plain, 10), frameCount() - 1);
  if (!/^(\d+:){0,2}\d*\.?\d+\s*s?$/.test(plain)) {
    throw new Refusal(`Cannot read the time '${text}': write a frame like 120, or a time like 0:04.80.`);
  }
  const seconds = plain.split(":").reduce((sum, part) => 60 * sum + parseFloat(part), 0);
  return Math.min(frameAt(seconds - 0.005), frameCount() - 1); // times are shown rounded to hundredths
}

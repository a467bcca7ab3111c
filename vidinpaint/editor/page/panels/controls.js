// The small controls that panels and dialogs are made of.
import { h } from "../core/dom.js";
import { icon } from "../core/icons.js";
import { endGesture } from "../core/store.js";
import { clamp } from "../core/time.js";

export const field = (label, control, title) => h("label.field", { title }, h("span", null, label), control);
export const row = (label, ...controls) =>
  h("div.field", null, h("span", null, label), h("div.inline", null, controls));
export const note = (text) => h("p.note", null, text);
export const plural = (count, one, many = `${one}s`) => `${count.toLocaleString("en")} ${count === 1 ? one : many}`;

export function iconButton(symbol, title, onclick) {
  return h("button.square.small", { type: "button", title, "aria-label": title, onclick }, icon(symbol));
}

export function segments(label, choices, chosen, choose) {
  const segment = ([value, text]) =>
    h("button", { type: "button", "aria-pressed": value === chosen, onclick: () => choose(value) }, text);
  return h("div.segments", { role: "group", "aria-label": label }, Object.entries(choices).map(segment));
}

/** `choices` are pairs of value and text. */
export function menu(name, choices, value, choose) {
  const options = choices.map(([each, text]) => h("option", { value: each }, text));
  return h("select", { name, "aria-label": name, value, onchange: (event) => choose(event.target.value) }, options);
}

/** Calls `change` once the typing is done. The field then shows `value` again, or whatever that has become. */
export function textInput(name, value, change, props) {
  const onchange = ({ target }) => {
    const typed = target.value;
    target.value = value;
    change(typed);
  };
  const onkeydown = ({ key, target }) => {
    if (key === "Escape") target.value = value;
    if ((key === "Escape" || key === "Enter") && !target.closest("dialog")) target.blur();
  };
  return h("input", {
    type: "text",
    name,
    "aria-label": name,
    spellcheck: "false",
    autocomplete: "off",
    ...props,
    value,
    onchange,
    onkeydown,
  });
}

export function numberInput(name, value, { low, high, whole = true }, change) {
  const limited = (number) => clamp(whole ? Math.round(number) : number, low ?? -Infinity, high ?? Infinity);
  const typed = (text) => text !== "" && change(limited(Number(text)));
  return textInput(name, value, typed, { type: "number", min: low, max: high, step: whole ? 1 : "any" });
}

export function slider(name, value, { low, high, step = 1, text = value }, change) {
  const style = `--filled: ${clamp((100 * (value - low)) / (high - low), 0, 100)}%`;
  const oninput = (event) => change(Number(event.target.value));
  const input = h("input", {
    type: "range",
    name,
    "aria-label": name,
    min: low,
    max: high,
    step,
    value,
    style,
    oninput,
    onchange: endGesture,
  });
  return h("div.slider", null, input, h("output", null, text));
}

export function toggle(name, checked, change) {
  return h("input", {
    type: "checkbox",
    name,
    "aria-label": name,
    checked,
    onchange: (event) => change(event.target.checked),
  });
}

// Builds and updates elements. Strings only ever become text nodes, so no name can act as markup.
export const $ = (id) => document.getElementById(id);

const LIVE = new Set(["value", "checked"]);

/** h("button.primary", { onclick }, "Save") */
export function h(selector, props, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  element.append(...present(children));
  return dress(element, { ...props, class: [...classes, props?.class].filter(Boolean).join(" ") || null });
}

export function dress(element, props) {
  const before = element.props ?? {};
  for (const name of Object.keys({ ...before, ...props })) {
    const value = props[name];
    if (name.startsWith("on")) element[name] = value ?? null;
    else if (LIVE.has(name)) {
      const typing = element === document.activeElement && value === before[name] && element.tagName === "INPUT";
      if (name === "checked" || !typing) element[name] = value ?? "";
    } else if (value === before[name]) continue;
    else if (name === "style") element.style.cssText = value ?? "";
    else if (name.startsWith("aria-") && value != null) element.setAttribute(name, value);
    else if (value == null || value === false) element.removeAttribute(name);
    else element.setAttribute(name, value === true ? "" : value);
  }
  element.props = props;
  return element;
}

/** Makes `parent` hold these children, reusing its elements so that focus, scrolling and drags survive. */
export function render(parent, ...children) {
  const fresh = present(children).map((child) => (child instanceof Node ? child : document.createTextNode(child)));
  const old = [...parent.childNodes];
  fresh.forEach((node, index) => {
    const kept = old[index];
    if (!kept) parent.append(node);
    else if (kept.nodeName !== node.nodeName || kept.props?.name !== node.props?.name) kept.replaceWith(node);
    else if (node.props) {
      render(kept, ...node.childNodes);
      dress(kept, node.props);
    } else if (kept.data !== node.data) kept.data = node.data;
  });
  for (const node of old.slice(fresh.length)) node.remove();
}

/** Follows a pointer that is down, wherever it goes. Escape cancels. */
export function drag({ move, end, cancel }) {
  const listening = new AbortController();
  const listen = (type, handle) => addEventListener(type, handle, { signal: listening.signal, capture: true });
  const finish = (then) => (event) => {
    listening.abort();
    then?.(event);
  };
  listen("pointermove", move);
  listen("pointerup", finish(end));
  listen("pointercancel", finish(cancel));
  listen("keydown", (event) => {
    event.stopPropagation();
    if (event.key === "Escape") finish(cancel)(event);
  });
}

const present = (children) => children.flat(Infinity).filter((child) => child != null && child !== false);

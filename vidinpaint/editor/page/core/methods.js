// The text form of a method, `name:key=value,key=value`, as job/method.py reads it.
export const DRAWN_BARRIERS = "drawn";

const plain = (name) => name.trim().toLowerCase().replaceAll("_", "-");

export function splitMethod(text) {
  const [name, ...rest] = text.split(":");
  const parts = rest
    .join(":")
    .split(/[,:]\s*(?=[\w-]+\s*=)/)
    .filter(Boolean);
  const pairs = parts.map((part) => [
    plain(part.slice(0, part.indexOf("="))),
    part.slice(part.indexOf("=") + 1).trim(),
  ]);
  return [plain(name), Object.fromEntries(pairs)];
}

export function joinMethod(name, options) {
  const pairs = Object.entries(options).filter(([, value]) => value != null);
  return pairs.length ? `${name}:${pairs.map((pair) => pair.join("=")).join(",")}` : name;
}

export function methodTitle(text) {
  const [name] = splitMethod(text);
  return { "navier-stokes": "Navier-Stokes", patchmatch: "PatchMatch" }[name] ?? sentence(name.replaceAll("-", " "));
}

export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

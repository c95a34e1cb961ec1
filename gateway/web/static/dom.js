// Making elements. Every name and message goes in as text, never as markup.

export const byId = (id) => document.getElementById(id);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

export const html = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// Left alone when nothing has changed, so that a selection or a screen reader is not disturbed.
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export function setChildren(element, children) {
  const old = element.children;
  if (old.length !== children.length || children.some((child, k) => !child.isEqualNode(old[k]))) {
    element.replaceChildren(...children);
  }
}

export function duration(hours) {
  if (hours < 2 / 60) return `${(hours * 3600).toFixed(0)} s`;
  if (hours < 1) return `${(hours * 60).toFixed(0)} min`;
  return hours < 72 ? `${hours.toFixed(1)} h` : `${(hours / 24).toFixed(1)} days`;
}

export function charge({ supply, pct }) {
  return supply === "mains" ? "mains" : `${pct.toFixed(0)}%${supply === "sun" ? " ☀" : ""}`;
}

export function clock(seconds, withDay) {
  const day = withDay ? { month: "short", day: "numeric" } : { second: "2-digit" };
  const parts = { ...day, hour: "2-digit", minute: "2-digit", hourCycle: "h23" };
  return new Date(seconds * 1000).toLocaleString([], parts);
}

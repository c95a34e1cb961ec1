// Names of nodes and targets, as links that choose them.

import { addressOf } from "./choice.js";
import { html } from "./dom.js";

const [LONG, TAIL] = [12, 5]; // letters: a longer name may be cut, but keeps its tail
const MOST_LINKED = 200;

export const link = (kind, id) => html("a", { href: addressOf({ kind, id }) }, id);

// For a table's column. Where there is no room, CSS cuts the middle of a long name, and not the end
// that tells it apart.
export function shortLink(kind, id) {
  const attributes = { href: addressOf({ kind, id }), class: "name", title: id, "aria-label": id };
  const letters = [...id];
  const parts = letters.length > LONG ? [letters.slice(0, -TAIL), letters.slice(-TAIL)] : [letters];
  return html("a", attributes, parts.map((part) => html("span", {}, part.join(""))));
}

// A sentence, in which the first mention of each of these nodes and targets is a link.
export function linked(text, { nodes = [], targets = [] }) {
  const mentions = [];
  for (const [kind, ids] of [["target", targets], ["node", nodes]]) {
    for (const id of ids.slice(0, MOST_LINKED)) {
      const at = mentionOf(id, text);
      if (at >= 0) mentions.push({ at, kind, id });
    }
  }
  const parts = [];
  let done = 0;
  for (const { at, kind, id } of mentions.sort((a, b) => a.at - b.at || b.id.length - a.id.length)) {
    if (at < done) continue;
    parts.push(text.slice(done, at), link(kind, id));
    done = at + id.length;
  }
  return [...parts, text.slice(done)];
}

function mentionOf(id, text) {
  for (let at = text.indexOf(id); id && at >= 0; at = text.indexOf(id, at + 1)) {
    const isWhole = /^[ (]?$/.test(text[at - 1] ?? "") && /^[ ,;:')]?$/.test(text[at + id.length] ?? "");
    if (isWhole) return at;
  }
  return -1;
}

// `a, b, c and 40 more`, where `make` gives each item's element.
export function firstFew(items, most, make) {
  const more = items.length > most ? ` and ${(items.length - most).toLocaleString()} more` : "";
  return [items.slice(0, most).map((item, k) => [k ? ", " : "", make(item)]), more];
}

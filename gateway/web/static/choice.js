// The chosen node or target. It is kept in the address, so that a reload, a bookmark and Back keep it.

import { html } from "./dom.js";

export const KINDS = ["node", "target"];
const NOTHING = "#field"; // an empty fragment would scroll to the top
const [LONG, TAIL] = [12, 5];
const MOST_LINKED = 200;

export const addressOf = (choice) => (choice ? `#${new URLSearchParams({ [choice.kind]: choice.id })}` : NOTHING);

export function choiceAt(address) {
  const keys = new URLSearchParams(address.slice(1));
  const kind = KINDS.find((each) => keys.has(each));
  return kind ? { kind, id: keys.get(kind) } : null;
}

export const isSame = (one, other) => one?.kind === other?.kind && one?.id === other?.id;

export const link = (kind, id) => html("a", { href: addressOf({ kind, id }) }, id);

// For a column: a long name loses its middle, with a mark, and not the end that tells it apart.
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

// `a, b, c and 40 more`, from elements.
export function some(items, most, make) {
  const more = items.length > most ? ` and ${(items.length - most).toLocaleString()} more` : "";
  return [items.slice(0, most).map((item, k) => [k ? ", " : "", make(item)]), more];
}

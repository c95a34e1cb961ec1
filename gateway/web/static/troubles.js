// What is wrong now, the gravest first. Many of one kind are folded until all are asked for.

import { byId, html, setChildren, setText } from "./dom.js";
import { firstFew, link, linked } from "./links.js";
import { count, spaced } from "./words.js";

// By the list's form: the most lines for one kind of trouble, and the most names in a line.
const OF_A_KIND = { folded: 3, unfolded: 200 };
const NAMES = { folded: 3, unfolded: 200 };

const namesOf = ({ targets, nodes, part }) =>
  targets.length + nodes.length ? [...targets, ...nodes] : [part].filter(Boolean);

// The names in these troubles, each once. Those of targets and nodes are links.
function nameLinks(troubles, most) {
  const kinds = new Map();
  for (const trouble of troubles) {
    const { targets, nodes } = trouble;
    namesOf(trouble).forEach((name, k) => kinds.set(name, k < targets.length ? "target" : nodes.length && "node"));
  }
  return kinds.size ? firstFew([...kinds], most, ([name, kind]) => (kind ? link(kind, name) : name)) : null;
}

// One line for the troubles that are folded away. It has a cure only if they all have the same.
function summaryOf(troubles, form) {
  const names = nameLinks(troubles, NAMES[form]);
  const more = `and ${troubles.length.toLocaleString()} more of that kind`;
  const { cure } = troubles[0];
  return {
    cause: names ? [`${more}: `, names] : more,
    cure: troubles.every((trouble) => trouble.cure === cure) ? cure : "",
  };
}

// A command stands between backticks.
export const cureLine = (cure) =>
  html("p", { class: "cure" }, cure.split("`").map((text, k) => (k % 2 ? html("code", {}, text) : text)));

function item(group, form) {
  const shown = group.length > OF_A_KIND[form] ? group.slice(0, OF_A_KIND[form] - 1) : group;
  const entries = shown.map((trouble) => ({
    cause: linked(trouble.cause, trouble),
    cure: trouble.cure,
    names: form === "unfolded" && isAbridged(trouble) ? nameLinks([trouble], NAMES.unfolded) : "",
  }));
  if (shown.length < group.length) entries.push(summaryOf(group.slice(shown.length), form));
  const lines = [];
  entries.forEach(({ cause, cure, names }, k) => {
    lines.push(html("p", { class: "cause" }, cause));
    if (names) lines.push(html("p", { class: "faint" }, names));
    // A cure that several share is said once, after the last of them.
    if (cure && cure !== entries[k + 1]?.cure) lines.push(cureLine(cure));
  });
  const { kind } = group[0];
  const label = html("b", { class: kind === "uncovered" ? "error" : "warning" }, spaced(kind));
  return html("li", { "data-key": kind }, label, html("div", {}, ...lines));
}

// Whether its cause leaves out any of the names that it is about.
const isAbridged = (trouble) => namesOf(trouble).some((name) => !trouble.cause.includes(name));

export class TroubleList {
  constructor() {
    this.form = "folded";
    byId("all-troubles").onclick = () => {
      this.form = this.form === "folded" ? "unfolded" : "folded";
      this.show(this.troubles);
    };
  }

  show(troubles) {
    this.troubles = troubles;
    const kinds = new Map(troubles.map(({ kind }) => [kind, []]));
    for (const trouble of troubles) kinds.get(trouble.kind).push(trouble);
    const groups = [...kinds.values()];
    byId("troubles-section").hidden = !groups.length;
    setText(byId("troubles-title"), count(troubles.length, "trouble"));
    setChildren(byId("problems"), groups.map((group) => item(group, this.form)));
    // Only the long form scrolls, so that no kind is ever out of sight unasked.
    byId("problems").classList.toggle("folded", this.form === "folded");
    const folds = groups.some((group) => group.length > OF_A_KIND.folded || group.some(isAbridged));
    byId("all-troubles").hidden = !folds;
    setText(byId("all-troubles"), this.form === "folded" ? "Show more" : "Show less");
  }
}

// What is wrong now, the gravest first. Many of one kind are folded until all are asked for.

import { byId, html, setChildren, setText } from "./dom.js";

const OF_A_KIND = { folded: 3, unfolded: 200 };
const NAMES = { folded: 3, unfolded: 200 };

const namesOf = ({ targets, nodes, part }) =>
  targets.length + nodes.length ? [...targets, ...nodes] : [part].filter(Boolean);

function some(names, most) {
  const more = names.length > most ? ` and ${(names.length - most).toLocaleString()} more` : "";
  return names.slice(0, most).join(", ") + more;
}

function item(group, view) {
  const shown = group.length > OF_A_KIND[view] ? group.slice(0, OF_A_KIND[view] - 1) : group;
  const lines = [];
  shown.forEach((trouble, k) => {
    lines.push(html("p", { class: "cause" }, trouble.cause));
    if (view === "unfolded" && isAbridged(trouble)) {
      lines.push(html("p", { class: "names" }, some(namesOf(trouble), NAMES.unfolded)));
    }
    if (k === shown.length - 1 && shown.length < group.length) {
      const rest = group.slice(shown.length);
      const names = some([...new Set(rest.flatMap(namesOf))], NAMES[view]);
      const more = `and ${rest.length.toLocaleString()} more of that kind`;
      lines.push(html("p", { class: "cause" }, names ? `${more}: ${names}` : more));
    }
    // A cure that several share is said once, after the last of them.
    if (trouble.cure && trouble.cure !== shown[k + 1]?.cure) {
      lines.push(html("p", { class: "cure" }, trouble.cure));
    }
  });
  const { kind } = group[0];
  const label = html("b", { class: kind === "uncovered" ? "error" : "warning" }, kind.replaceAll("_", " "));
  return html("li", { "data-kind": kind }, label, html("div", {}, ...lines));
}

const isAbridged = (trouble) => namesOf(trouble).some((name) => !trouble.cause.includes(name));

export class TroubleList {
  constructor() {
    this.view = "folded";
    byId("all-troubles").onclick = () => {
      this.view = this.view === "folded" ? "unfolded" : "folded";
      this.show(this.troubles);
    };
  }

  show(troubles) {
    this.troubles = troubles;
    const kinds = new Map(troubles.map(({ kind }) => [kind, []]));
    for (const trouble of troubles) kinds.get(trouble.kind).push(trouble);
    const groups = [...kinds.values()];
    byId("troubles-section").hidden = !groups.length;
    setText(byId("troubles-title"), `${troubles.length.toLocaleString()} ${troubles.length === 1 ? "trouble" : "troubles"}`);
    setChildren(byId("problems"), groups.map((group) => item(group, this.view)));
    // Only the long form scrolls, so that no kind is ever out of sight unasked.
    byId("problems").classList.toggle("folded", this.view === "folded");
    const folds = groups.some((group) => group.length > OF_A_KIND.folded || group.some(isAbridged));
    byId("all-troubles").hidden = !folds;
    setText(byId("all-troubles"), this.view === "folded" ? "Show more" : "Show less");
  }
}

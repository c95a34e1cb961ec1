// The tables of nodes and of targets, under one search.

import { KINDS } from "./choice.js";
import { byId, html, row, setChildren, setText } from "./dom.js";
import { shortLink } from "./links.js";
import { search } from "./search.js";
import { charge, duration, mayBeGone, nodeState, outOf, targetState, timeLeft, toneOf } from "./words.js";

const ROWS_AT_ONCE = 100;
const WORST_FIRST = ["uncovered", "doubtful", "short of watchers", "weak", "given up", "out of reach", "covered"];
const natural = new Intl.Collator(undefined, { numeric: true }).compare;
const compare = (a, b) => (typeof a === "string" ? natural(a, b) : (a ?? 1e99) - (b ?? 1e99));

export const stateCell = (state) => html("span", { class: toneOf(state) }, state);

export function chargeCell(node) {
  if (mayBeGone(node)) return html("span", { class: "faint", title: "When it was last heard" }, `(${charge(node)})`);
  return html("span", { class: "charge", "data-fifths": Math.min(Math.ceil(node.pct / 20), 5) }, charge(node));
}

function levelCell(node) {
  const isMoving = node.level !== node.wanted && (node.kept_up || ["live", "held"].includes(node.state));
  return html("span", { title: node.kept_up && `kept up: ${node.kept_up}` }, isMoving ? `${node.level}→${node.wanted}` : `${node.level}`);
}

// By column: its title, what it is sorted by, and its cell.
const COLUMNS = {
  node: {
    id: ["Node", (node) => node.id, (node) => shortLink("node", node.id)],
    state: ["State", nodeState, (node) => stateCell(nodeState(node))],
    level: ["Level", (node) => node.level, levelCell],
    pct: ["Charge", (node) => node.pct, chargeCell],
    heard: ["Heard", (node) => node.heard_ago_s, ({ heard_ago_s: s }) => (s === null ? "not yet" : duration(s / 3600))],
  },
  target: {
    id: ["Target", (target) => target.id, (target) => shortLink("target", target.id)],
    risk: ["State", (target) => WORST_FIRST.indexOf(targetState(target)), (target) => stateCell(targetState(target))],
    in_reach: ["Able", (target) => target.in_reach, (target) => `${target.in_reach}`],
    left_h: ["Time left", (target) => target.left_h, timeLeft],
  },
};

export class Lists {
  constructor(choose) {
    this.kind = "node";
    this.most = ROWS_AT_ONCE;
    this.sorts = { node: { key: "id", sign: 1 }, target: { key: "risk", sign: 1 } };
    for (const kind of KINDS) byId(`${kind}-tab`).onclick = () => this.restart({ kind });
    byId("more-rows").onclick = () => {
      this.most += ROWS_AT_ONCE;
      this.show(this.view);
    };
    byId("rows").onclick = ({ target }) => {
      const key = target.closest("th")?.dataset.key;
      const { key: before, sign } = this.sorts[this.kind];
      if (!key) return;
      this.sorts[this.kind] = { key, sign: key === before ? -sign : 1 };
      this.restart();
    };
    byId("filter").oninput = () => {
      const found = this.found();
      this.restart({ kind: [this.kind, ...KINDS].find((kind) => found[kind].length) ?? this.kind });
    };
    byId("filter").onkeydown = ({ key }) => {
      const choice = key === "Enter" && this.typedChoice();
      if (!choice) return;
      if (matchMedia("(pointer: coarse)").matches) byId("filter").blur(); // or its keyboard hides the details
      choose(choice);
    };
  }

  found() {
    return search(this.view.state, byId("filter").value);
  }

  // The only match, or the one whose whole name has been typed.
  typedChoice() {
    const [found, typed] = [this.found(), byId("filter").value.trim().toLowerCase()];
    const all = [...new Set([this.kind, ...KINDS])].flatMap((kind) => found[kind].map(({ id }) => ({ kind, id })));
    const here = all.filter(({ kind }) => kind === this.kind);
    return all.find(({ id }) => id.toLowerCase() === typed) ?? (here.length === 1 ? here[0] : null);
  }

  // Shows the table from its top again, with only its first rows.
  restart(changes = {}) {
    Object.assign(this, { most: ROWS_AT_ONCE, ...changes });
    this.show(this.view);
    byId("rows").scrollTop = 0;
  }

  showTabOf(choice) {
    this.kind = choice?.kind ?? this.kind;
  }

  show(view) {
    this.view = view;
    const [found, { kind }] = [this.found(), this];
    for (const each of KINDS) {
      const [number, total] = [found[each].length, view.things[each].size];
      const counted = number < total ? outOf(number, total) : total.toLocaleString();
      setChildren(byId(`${each}-tab`), each === "node" ? "Nodes " : "Targets ", html("small", {}, counted));
      byId(`${each}-tab`).setAttribute("aria-pressed", each === kind);
      byId(`${each}s`).hidden = each !== kind;
    }
    const { key, sign } = this.sorts[kind];
    const value = COLUMNS[kind][key][1];
    const order = (a, b) =>
      sign * compare(value(a), value(b)) || (key === "risk" && compare(a.left_h, b.left_h)) || natural(a.id, b.id);
    const shown = found[kind].sort(order).slice(0, this.most);
    // The chosen one always has a row, even if the search or the cut would leave it out.
    const chosen = view.choice?.kind === kind ? view.thing : null;
    const rows = (chosen && !shown.includes(chosen) ? [chosen, ...shown] : shown).map((thing) =>
      row({ "data-key": thing.id, "aria-current": thing === chosen }, ...Object.values(COLUMNS[kind]).map(([, , cell]) => cell(thing))),
    );
    const titles = Object.entries(COLUMNS[kind]).map(([name, [title]]) => {
      const sorted = name === key && (sign > 0 ? "ascending" : "descending");
      return html("th", { scope: "col", "data-key": name, "aria-sort": sorted }, html("button", {}, title));
    });
    setChildren(byId(`${kind}s`), html("thead", {}, html("tr", {}, titles)), html("tbody", {}, rows));
    const isCut = shown.length < found[kind].length;
    let note = isCut ? `${outOf(shown.length, found[kind].length)} shown.` : "";
    if (!shown.length) note = view.things[kind].size ? `No ${kind} matches.` : `There is no ${kind} yet.`;
    setText(byId("rows-note"), note);
    byId("more-rows").hidden = !isCut;
  }

  // Scrolls only the table, and never the page.
  showChosenRow() {
    const [rows, table] = [byId("rows"), byId(`${this.kind}s`)];
    const at = table.querySelector("[aria-current]")?.getBoundingClientRect();
    const { top, bottom, height } = rows.getBoundingClientRect();
    if (at && (at.top < top + table.tHead.offsetHeight || at.bottom > bottom)) rows.scrollTop += at.top - top - height / 2;
  }
}

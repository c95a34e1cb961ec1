// The node table. Rows are kept and updated, so that the keyboard's place survives a refresh.

import { byId, charge, duration, html, setText } from "./dom.js";

const MOST_ROWS = 200;
const COLUMNS = { id: "Node", state: "State", level: "Level", pct: "Charge", heard_ago_s: "Heard" };
const natural = new Intl.Collator(undefined, { numeric: true }).compare;

export class NodeTable {
  constructor(choose) {
    this.choose = choose;
    this.rows = new Map();
    this.sort = { key: "id", sign: 1 };
    this.body = byId("nodes").tBodies[0];
    this.headers = Object.entries(COLUMNS).map(([key, title]) => {
      const button = html("button", {}, title);
      button.onclick = () => {
        this.sort = { key, sign: this.sort.key === key ? -this.sort.sign : 1 };
        this.show(this.state, this.chosen);
      };
      return html("th", { scope: "col", "data-key": key }, button);
    });
    byId("nodes").tHead.rows[0].append(...this.headers);
    byId("filter").oninput = () => this.show(this.state, this.chosen);
  }

  show(state = { nodes: [], troubles: [] }, chosen = null) {
    [this.state, this.chosen] = [state, chosen];
    const { nodes, troubles } = state;
    const { key, sign } = this.sort;
    for (const header of this.headers) {
      header.ariaSort = header.dataset.key !== key ? null : sign > 0 ? "ascending" : "descending";
    }
    const order = (a, b) => (typeof a === "string" ? natural(a, b) : (a ?? 1e99) - (b ?? 1e99));
    const wanted = byId("filter").value.trim().toLowerCase();
    const kind = wanted.replaceAll(" ", "_");
    const ailing = new Set(troubles.filter((each) => each.kind === kind).flatMap((each) => each.nodes));
    const matching = nodes
      .filter((node) => node.id.toLowerCase().includes(wanted) || node.state === wanted || ailing.has(node.id))
      .sort((a, b) => sign * order(a[key], b[key]) || natural(a.id, b.id));
    const focused = document.activeElement;
    this.rows = new Map(matching.slice(0, MOST_ROWS).map((node) => [node.id, this.row(node)]));
    const rows = [...this.rows.values()];
    if (rows.length !== this.body.rows.length || rows.some((row, k) => row !== this.body.rows[k])) {
      this.body.replaceChildren(...rows);
      focused.focus({ preventScroll: true });
    }
    const note = `${rows.length} of ${nodes.length} shown; sort or filter to see others.`;
    setText(byId("nodes-note"), rows.length < nodes.length ? note : "");
  }

  row(node) {
    const row = this.rows.get(node.id) ?? this.newRow(node.id);
    const [, state, level, left, heard] = row.cells;
    row.className = node.id === this.chosen ? "chosen" : "";
    state.className = node.state;
    setText(state, node.hold ? `${node.state} at ${node.hold.level}` : node.state);
    const moving = node.level !== node.wanted && (node.kept_up || ["live", "held"].includes(node.state));
    setText(level.firstChild, moving ? `${node.level} → ${node.wanted}` : `${node.level}`);
    setText(level.lastChild, node.kept_up ? `kept up: ${node.kept_up}` : "");
    left.firstChild.value = node.pct;
    setText(left.lastChild, charge(node));
    setText(heard, node.heard_ago_s === null ? "never" : `${duration(node.heard_ago_s / 3600)} ago`);
    return row;
  }

  newRow(id) {
    const button = html("button", { title: "Show it on the map and in the chart" }, id);
    button.onclick = () => this.choose(id);
    const meter = html("meter", { max: 100, low: 15, high: 30, optimum: 100, "aria-hidden": true });
    const cells = [[button], [], [html("span"), html("small")], [meter, html("span")], []];
    return html("tr", { "data-id": id }, ...cells.map((inside) => html("td", {}, ...inside)));
  }
}

// The parts that are only words: the heading, the figures, the covers and the events.

import { byId, head, html, row, setChildren, setText } from "./dom.js";
import { firstFew, link, linked } from "./links.js";
import { clock, count, duration, outOf } from "./words.js";

const HEALTH = { ok: "✓ All covered", attention: "! Needs attention", uncovered: "✕ Uncovered" };
const SEVERITY = { info: "", warning: "Warning: ", error: "Error: " };
const MODES = {
  paused: "Paused: the field stays on the running cover, and is planned afresh when resumed.",
  starting: "Starting: nothing is lowered until the nodes have answered.",
  observing: "Observing: this is what the gateway would do, but it sends nothing.",
};
const NODES_NAMED = 8;

function figure(title, value, remark, more) {
  const said = html("dd", {}, html("b", {}, value), more, html("small", {}, remark));
  return html("div", {}, html("dt", {}, title), said);
}

const isAllOutOfReach = ({ targets }) => targets.every(({ state }) => state === "unreachable");

// The figure for the life left, and the remark under it.
function life(state) {
  const { life_left_h, rest_left_h, bound_h, bound_assumes, without_end, vital_left_h, date_in_h } = state;
  const assuming = bound_assumes ? `assuming ${bound_assumes}` : "";
  const date = date_in_h === null ? "" : `; the date is ${duration(date_in_h)} away`;
  if (without_end.includes("life_left_h")) return ["Without end", assuming];
  // A paused plan is not mended when a node dies, so its figures may no longer hold.
  const over = state.mode === "paused" ? "full coverage is over; by the plan, which is paused," : "full coverage is over;";
  if (without_end.includes("rest_left_h")) return ["None", `${over} the rest last without end`];
  if (rest_left_h !== null) {
    const rest = rest_left_h ? `the rest last ${duration(rest_left_h)}` : "no other target lasts";
    return ["None", `${over} ${rest}`];
  }
  if (life_left_h === null) return ["–", "no plan yet"];
  if (isAllOutOfReach(state)) return ["None", "no target is in reach of a node"];
  if (state.mode === "paused") return [duration(life_left_h), `by the plan, which is paused${date}`];
  if (state.step_downs.length) {
    const vital = `the most vital last ${duration(vital_left_h)}${date}`;
    return life_left_h ? [duration(life_left_h), `until it steps down; ${vital}`] : ["Stepped down", vital];
  }
  const bound = bound_h === null ? "" : `at most ${duration(bound_h)}`;
  return [duration(life_left_h), [bound, assuming].filter(Boolean).join(", ") + date];
}

function weakest({ targets }) {
  const weak = targets.filter((target) => target.weak).sort((a, b) => a.left_h - b.left_h);
  return weak.length && html("span", { class: "faint" }, "weakest: ", firstFew(weak, 2, ({ id }) => link("target", id)));
}

function coverRow({ starts_in_h, hours, levels }, k, { covers, mode }) {
  const before = covers[k - 1]?.levels ?? {};
  const raised = Object.entries(levels).filter(([node, level]) => before[node] !== level);
  const names = firstFew(raised, NODES_NAMED, ([node, level]) => [link("node", node), `\u00a0(${level})`]);
  let starts = k ? `in ${duration(starts_in_h)}` : "running";
  let lasts = hours === null ? "no end" : hours || covers.length > 1 ? duration(hours) : "while it can";
  if (mode === "paused") [starts, lasts] = k ? ["on hold", lasts] : [starts, "until resumed"];
  return row({}, starts, lasts, raised.length ? names : k ? "none; some go to sleep" : "no node is fit for duty");
}

function showCovers(state) {
  const { covers, more_covers, mode, life_left_h, without_end } = state;
  const hasPlan = life_left_h !== null || without_end.length > 0;
  let note = MODES[mode] ?? "";
  const why = isAllOutOfReach(state) ? "no target is in reach of a node" : "the plan has no cover left";
  if (!covers.length) note = `${hasPlan ? `None: ${why}.` : "None yet: there is no plan."} ${note}`;
  else if (covers.length === 1 && !note) note = "None is to come: the running cover is the plan's last.";
  setText(byId("covers-note"), note.trim());
  const more = more_covers && html("tr", {}, html("td", { colspan: 3, class: "faint" }, `and ${count(more_covers, "more cover")}`));
  const rows = covers.map((cover, k) => coverRow(cover, k, state));
  setChildren(byId("covers"), covers.length && [head("Starts", "Lasts", "New levels"), html("tbody", {}, rows, more)]);
}

// The latest first.
export function eventItems(events, now) {
  const item = (event) => {
    const { time, severity, text } = event;
    const stamp = html("time", {}, clock(time, now - time));
    return html("li", { "data-key": time }, stamp, html("b", { class: severity }, SEVERITY[severity]), linked(text, event));
  };
  return events.map(item).reverse();
}

export function showPanels(state) {
  const { health, targets, nodes, links } = state.summary;
  document.title = `${state.site} · motegate`;
  setText(byId("site"), state.site);
  const over = state.rest_left_h !== null && health !== "uncovered";
  setText(byId("health"), over ? "! Full coverage is over" : HEALTH[health]);
  byId("health").className = health;
  setText(byId("mode"), `${state.mode} · ${state.scheduler} · up ${duration(state.uptime_s / 3600)}`);
  const others = [[targets.doubtful, "doubtful"], [targets.given_up, "given up"]]
    .map(([number, word]) => (number ? `${number} ${word}, ` : ""))
    .join("");
  setChildren(byId("figures"), [
    figure("Life left", ...life(state), weakest(state)),
    figure("Targets covered", outOf(targets.covered, targets.total), `${others}${targets.unreachable} out of reach`),
    figure("Nodes sensing", outOf(nodes.sensing, nodes.total), `${nodes.attention} needing attention`),
    figure("Links up", outOf(links.up, links.total), `${state.reports.toLocaleString()} reports`),
  ]);
  showCovers(state);
  setChildren(byId("events"), eventItems(state.events, state.time));
}

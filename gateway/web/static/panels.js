// The parts that are only words: the heading, the figures, the covers and the events.

import { byId, clock, duration, html, setChildren, setText } from "./dom.js";

const HEALTH = { ok: "✓ All covered", attention: "! Needs attention", uncovered: "✕ Uncovered" };
const SEVERITY = { info: "", warning: "Warning: ", error: "Error: " };
const NODES_NAMED = 8;

function figure(title, value, remark) {
  const said = html("dd", {}, html("b", {}, value), html("small", {}, remark));
  return html("div", {}, html("dt", {}, title), said);
}

function life(state) {
  const { life_left_h, rest_left_h, bound_h, bound_assumes, without_end, vital_left_h, date_in_h } = state;
  const assuming = bound_assumes ? `assuming ${bound_assumes}` : "";
  const date = date_in_h === null ? "" : `; the date is ${duration(date_in_h)} away`;
  if (without_end.includes("life_left_h")) return ["Without end", assuming];
  if (without_end.includes("rest_left_h")) return ["None", "full coverage is over; the rest last without end"];
  if (rest_left_h !== null) {
    const rest = rest_left_h ? `the rest last ${duration(rest_left_h)}` : "no other target lasts";
    return ["None", `full coverage is over; ${rest}`];
  }
  if (life_left_h === null) return ["–", "no plan yet"];
  if (state.step_downs.length) {
    const vital = `the most vital last ${duration(vital_left_h)}${date}`;
    return life_left_h ? [duration(life_left_h), `until it steps down; ${vital}`] : ["Stepped down", vital];
  }
  const bound = bound_h === null ? "" : `at most ${duration(bound_h)}`;
  return [duration(life_left_h), [bound, assuming].filter(Boolean).join(", ") + date];
}

function coverRow({ starts_in_h, hours, levels }, k, covers) {
  const before = covers[k - 1]?.levels ?? {};
  const on = Object.entries(levels)
    .filter(([node, level]) => before[node] !== level)
    .map(([node, level]) => `${node}\u00a0(${level})`);
  const more = on.length > NODES_NAMED ? ` and ${on.length - NODES_NAMED} more` : "";
  const starts = k ? `in ${duration(starts_in_h)}` : "running";
  const cells = [starts, duration(hours), on.slice(0, NODES_NAMED).join(", ") + more];
  return html("tr", {}, ...cells.map((text) => html("td", {}, text)));
}

function eventItem({ time, severity, text }, now) {
  const stamp = html("time", {}, clock(time, now - time > 43200));
  return html("li", {}, stamp, html("b", { class: severity }, SEVERITY[severity]), text);
}

export function showPanels(state) {
  const { health, targets, nodes, links } = state.summary;
  document.title = `${state.site} · motegate`;
  setText(byId("site"), state.site);
  const over = state.rest_left_h !== null && health !== "uncovered";
  setText(byId("health"), over ? "! Full coverage is over" : HEALTH[health]);
  byId("health").className = health;
  setText(byId("mode"), `${state.mode} · ${state.scheduler} · up ${duration(state.uptime_s / 3600)}`);
  const others = [[targets.doubtful, "doubtful"], [targets.given_up, "given up"]];
  const doubtful = others.map(([count, word]) => (count ? `${count} ${word}, ` : "")).join("");
  setChildren(byId("figures"), [
    figure("Life left", ...life(state)),
    figure("Targets covered", `${targets.covered} of ${targets.total}`, `${doubtful}${targets.unreachable} out of reach`),
    figure("Nodes sensing", `${nodes.sensing} of ${nodes.total}`, `${nodes.attention} needing attention`),
    figure("Links up", `${links.up} of ${links.total}`, `${state.reports.toLocaleString()} reports`),
  ]);
  setChildren(byId("covers"), state.covers.map(coverRow));
  setChildren(byId("events"), state.events.map((event) => eventItem(event, state.time)).reverse());
}

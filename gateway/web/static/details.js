// The chosen node or target in full, or the field at a glance while nothing is chosen.

import { byId, head, html, row, setChildren } from "./dom.js";
import { shortLink } from "./links.js";
import { chargeCell, stateCell } from "./lists.js";
import { eventItems } from "./panels.js";
import { actionsFor } from "./steering.js";
import { cureLine } from "./troubles.js";
import { charge, count, duration, heard, mayBeGone, nodeKind, nodeState, priority, share, spaced, targetState, timeLeft, toneOf } from "./words.js";

const [MOST_ROWS, MOST_EVENTS, AT_RISK] = [100, 8, 5];

const note = (...text) => html("p", { class: "note" }, text);
const part = (title, ...inside) => html("div", { "data-key": title }, html("h3", {}, title), inside);

function facts(named) {
  const given = Object.entries(named).filter(([, value]) => value);
  return html("dl", { class: "facts" }, given.map(([title, value]) => html("div", { "data-key": title }, html("dt", {}, title), html("dd", {}, value))));
}

// A phone opens its own map at a `geo:` address.
function position(thing, detail) {
  if (!("x" in thing)) return "not known";
  const degrees = typeof detail?.lat === "number" && [detail.lat, detail.lon].map((each) => each.toFixed(6));
  const metres = ["x", "y", "z"].filter((axis) => axis in thing).map((axis) => +thing[axis].toFixed(1));
  return [
    degrees ? html("a", { href: `geo:${degrees}` }, degrees.join(", ")) : `${metres.join(", ")} m`,
    thing.error_m ? `, within ${+thing.error_m.toPrecision(2)} m: the dashed ring` : "",
  ];
}

function nextDuty({ id, level }, { covers, mode }) {
  const next = !level && mode === "running" && covers.slice(1).find((cover) => Object.hasOwn(cover.levels, id));
  return next && next.starts_in_h !== null && `in ${duration(next.starts_in_h)}, at level ${next.levels[id]}`;
}

function nodeFacts(node, { state, detail }) {
  const { level, wanted, hold } = node;
  const range = node.range_m ? `, to ${+node.range_m.toPrecision(3)} m` : "";
  const going = level !== wanted && !mayBeGone(node) ? `; wanted at ${wanted}` : "";
  const left = node.supply === "mains" ? "on the mains" : `${charge(node)}, ${+node.mah.toPrecision(3)} mAh`;
  return facts({
    Charge: mayBeGone(node) && node.supply !== "mains" ? `${left}, as last known` : left,
    Level: !["silent", "expected"].includes(node.state) && `${level}${level ? range : ", asleep"}${going}`,
    "Kept up": node.kept_up,
    Held: hold && `at level ${hold.level}, ${hold.left_s === null ? "until released" : `for ${duration(hold.left_s / 3600)} more`}`,
    "Next duty": nextDuty(node, state),
    Heard: heard(node) + (node.link ? `, on ${node.link}` : ""),
    Kind: nodeKind(node),
    Downlinks: node.downlinks_left !== null && `${node.downlinks_left} left today`,
    Panel: node.harvest_ma !== null && `${+node.harvest_ma.toPrecision(2)} mA on average`,
    Draw: Math.abs(node.drain - 1) >= 0.1 && `${node.drain.toFixed(1)} times its table's`,
    View: node.fov_deg !== null && `${node.fov_deg}° wide, facing ${node.heading === null ? "an unknown way" : `${node.heading}°`}`,
    Position: position(node, detail),
    Hardware: node.hw !== "default" && node.hw,
  });
}

function targetFacts(target, { state, detail }) {
  const { left_h, covered_by, watchers } = target;
  const step = state.step_downs.find((each) => each.target === target.id && each.at_h > 0);
  const sensed = watchers > 1 ? `${covered_by} of ${watchers} watchers` : count(covered_by, "node");
  return facts({
    "Time left": left_h ? `at most ${duration(left_h)}` : timeLeft(target),
    "Sensed by": sensed + (target.shape ? ", at its worst point" : ""),
    Covered: target.share !== null && `${share(target.share)} of it`,
    Priority: priority(target),
    Planned: step && `${step.watchers ? `down to ${count(step.watchers, "watcher")}` : "given up"} in ${duration(step.at_h)}`,
    Position: position(target, detail),
  });
}

function reach({ choice, detail, things }) {
  const isNode = choice.kind === "node";
  const [other, title] = isNode ? ["target", "Targets in reach"] : ["node", "Nodes in reach"];
  if (!detail) return part(title, note("Loading…"));
  const pairs = detail.reach.filter((pair) => things[other].has(pair[other]));
  if (!pairs.length) return part(title, note("None."));
  const rows = pairs.slice(0, MOST_ROWS).map((pair) => {
    const thing = things[other].get(pair[other]);
    const state = isNode ? targetState(thing) : nodeState(thing);
    const remarks = [
      pair.sensing && html("span", { class: "on" }, isNode ? "senses it" : "sensing it"),
      !["sensing", "asleep", "covered"].includes(state) && stateCell(state),
      pair.sure ? pair.share !== null && `${share(pair.share)} of it` : "perhaps in range",
    ].filter(Boolean);
    const name = [shortLink(other, thing.id), remarks.map((remark) => html("small", {}, remark))];
    const lasts = pair.left_h === null ? "no end" : pair.left_h ? duration(pair.left_h) : "–";
    const cells = isNode ? [timeLeft(thing)] : [chargeCell(thing), lasts];
    return row({ "data-key": thing.id }, name, `${pair.level}`, ...cells);
  });
  const titles = isNode ? head("Target", "At level", "Time left") : head("Node", "At level", "Charge", "Lasts");
  const more = pairs.length > MOST_ROWS && note(`And ${(pairs.length - MOST_ROWS).toLocaleString()} more.`);
  return part(title, html("table", { id: "reach", class: "names" }, titles, html("tbody", {}, rows)), more);
}

function atRisk({ targets }) {
  const ending = targets.filter((target) => target.left_h !== null).sort((a, b) => a.left_h - b.left_h);
  const rows = ending.slice(0, AT_RISK).map((target) =>
    row({ "data-key": target.id }, shortLink("target", target.id), stateCell(targetState(target)), timeLeft(target)),
  );
  const table = html("table", { id: "at-risk", class: "names" }, head("Target", "State", "At most"), html("tbody", {}, rows));
  return [rows.length && part("Least time left", table), note("Choose a node or a target to see it in full.")];
}

function troublesOf({ state, choice: { kind, id } }) {
  return state.troubles
    .filter((trouble) => trouble[`${kind}s`].includes(id))
    .map((trouble) => {
      const said = trouble.count > 1 ? spaced(trouble.kind) : trouble.cause;
      return html("div", { class: "trouble" }, html("p", { class: "cause" }, said), trouble.cure && cureLine(trouble.cure));
    });
}

export function showDetails(view) {
  const { state, choice, thing } = view;
  const isNode = choice?.kind === "node";
  byId("close").hidden = !choice;
  byId("chart-part").hidden = choice !== null && !(isNode && thing);
  if (!thing) {
    setChildren(byId("chosen-title"), choice?.id ?? "Whole field");
    setChildren(byId("about"), choice ? note(`The gateway knows no ${choice.kind} by this name.`) : atRisk(state));
    setChildren(byId("more-about"));
    return;
  }
  const word = isNode ? nodeState(thing) : targetState(thing);
  setChildren(byId("chosen-title"), html("small", {}, `${choice.kind} `), thing.id, " ", html("span", { class: `pill ${toneOf(word)}` }, word));
  const events = state.events.filter((event) => event[`${choice.kind}s`].includes(choice.id)).slice(-MOST_EVENTS);
  const lately = events.length && part("Lately", html("ol", { class: "events" }, eventItems(events, state.time)));
  if (isNode) setChildren(byId("about"), view.maySteer && actionsFor(view), troublesOf(view), nodeFacts(thing, view));
  else setChildren(byId("about"), troublesOf(view), targetFacts(thing, view));
  setChildren(byId("more-about"), reach(view), lately);
}

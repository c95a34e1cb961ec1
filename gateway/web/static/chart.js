// Charge over time: the field's mean and least, or one node's up to its last report.

import { byId, setText, svg } from "./dom.js";
import { clock, heard, mayBeGone } from "./words.js";

const [LEFT, RIGHT, TOP, BOTTOM] = [38, 6, 8, 20];

function ofField(history, { nodes, time }) {
  if (!nodes.length) return { points: [], lines: {}, words: "No node has reported yet." };
  const charges = nodes.filter(({ supply }) => supply !== "mains").map(({ pct }) => pct);
  if (!charges.length) return { points: [], lines: {}, words: "Every node is on the mains." };
  const mean_pct = charges.reduce((sum, pct) => sum + pct) / charges.length;
  const least_pct = charges.reduce((least, pct) => Math.min(least, pct));
  return {
    points: [...history.filter((point) => point.time < time), { time, mean_pct, least_pct }],
    lines: { mean_pct: "mean", least_pct: "least" },
    words: `Mean (solid) ${mean_pct.toFixed(0)}%; lowest (dashed) ${least_pct.toFixed(0)}%.`,
  };
}

function ofNode(history, node, state) {
  const isUnheard = node.heard_ago_s === null;
  const time = state.time - (isUnheard ? state.uptime_s : node.heard_ago_s);
  const points = history.filter((point) => point.time < time);
  let words = `${node.id} is at ${node.pct.toFixed(0)}%.`;
  if (isUnheard) words = `${node.id} has not reported since the gateway started.`;
  else if (mayBeGone(node)) words = `${node.id} was at ${node.pct.toFixed(0)}% at its last report, ${heard(node)}.`;
  if (node.supply === "mains" && !isUnheard) words = `${node.id} is on the mains.`;
  return { points: isUnheard ? points : [...points, { time, pct: node.pct }], lines: { pct: "mean" }, words };
}

export function showChart({ history, state, thing }) {
  if (byId("chart-part").hidden) return;
  const chart = byId("chart");
  const { points, lines, words } = thing ? ofNode(history ?? [], thing, state) : ofField(history ?? [], state);
  const { width, height } = chart.getBoundingClientRect();
  const [first, last] = [points[0]?.time ?? state.time, state.time];
  const x = (time) => width - RIGHT - ((width - LEFT - RIGHT) * (last - time)) / (last - first || 1);
  const y = (pct) => TOP + (height - TOP - BOTTOM) * (1 - pct / 100);
  const parts = [0, 50, 100].flatMap((pct) => [
    svg("path", { class: "grid", d: `M${LEFT} ${y(pct)}H${width}` }),
    svg("text", { x: LEFT - 6, y: y(pct) + 4, "text-anchor": "end" }, `${pct}%`),
  ]);
  if (history === null) {
    parts.push(svg("text", { x: (LEFT + width) / 2, y: y(70), "text-anchor": "middle" }, "Loading…"));
  } else if (points.length) {
    parts.push(svg("text", { x: LEFT, y: height - 4 }, clock(first, last - first)));
    parts.push(svg("text", { x: width, y: height - 4, "text-anchor": "end" }, clock(last, last - first)));
    for (const [key, kind] of Object.entries(lines)) {
      const line = points.map((point) => [x(point.time), y(point[key])]);
      parts.push(svg("polyline", { class: `stroke ${kind}`, points: line.join(" ") }));
      parts.push(svg("circle", { class: `solid ${kind}`, cx: line.at(-1)[0], cy: line.at(-1)[1], r: 3 }));
    }
  }
  chart.replaceChildren(...parts);
  setText(byId("chart-note"), words);
  chart.setAttribute("aria-label", `Charge over time. ${words}`);
}

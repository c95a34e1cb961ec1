// Charge over time: the field's mean and least, or one node's.

import { byId, clock, setText, svg } from "./dom.js";

const [LEFT, TOP, BOTTOM] = [38, 8, 20];

function present(state, chosen) {
  const pcts = state.nodes.filter((n) => !chosen || n.id === chosen).map((n) => n.pct);
  if (!pcts.length) return [];
  const mean = pcts.reduce((a, b) => a + b) / pcts.length;
  const least = pcts.reduce((a, b) => Math.min(a, b));
  return [{ time: state.time, pct: mean, mean_pct: mean, least_pct: least }];
}

export function showChart(history, state, chosen) {
  const chart = byId("chart");
  const points = [...history.filter((point) => point.time < state.time), ...present(state, chosen)];
  const { width, height } = chart.getBoundingClientRect();
  const [first, last] = [points[0]?.time ?? state.time, state.time];
  const x = (time) => LEFT + ((width - LEFT - 4) * (time - first)) / (last - first || 1);
  const y = (pct) => TOP + (height - TOP - BOTTOM) * (1 - pct / 100);
  const parts = [0, 50, 100].flatMap((pct) => [
    svg("path", { class: "grid", d: `M${LEFT} ${y(pct)}H${width}` }),
    svg("text", { x: LEFT - 6, y: y(pct) + 4, "text-anchor": "end" }, `${pct}%`),
  ]);
  const withDay = last - first > 43200;
  parts.push(svg("text", { x: LEFT, y: height - 4 }, clock(first, withDay)));
  parts.push(svg("text", { x: width, y: height - 4, "text-anchor": "end" }, clock(last, withDay)));
  const lines = chosen ? { pct: "mean" } : { mean_pct: "mean", least_pct: "least" };
  for (const [key, kind] of Object.entries(lines)) {
    const line = points.map((point) => `${x(point.time)},${y(point[key])}`).join(" ");
    parts.push(svg("polyline", { class: `stroke ${kind}`, points: line }));
  }
  chart.replaceChildren(...parts);

  const now = points.at(-1);
  let words = "No node has reported yet.";
  if (now && chosen) words = `${chosen} is at ${now.pct.toFixed(0)}%.`;
  else if (now) {
    words = `Mean (solid) ${now.mean_pct.toFixed(0)}%; lowest (dashed) ${now.least_pct.toFixed(0)}%.`;
  }
  setText(byId("chart-note"), words);
  chart.setAttribute("aria-label", `Charge over time. ${words}`);
  byId("whole-field").hidden = !chosen;
}

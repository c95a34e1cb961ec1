// The field as it is drawn for one place and scale of the map.

import { svg } from "./dom.js";
import { drawLabels } from "./labels.js";
import { drawMarks, LOOKS, lookOf, radiusOf, rangeOf } from "./marks.js";

export const BEYOND = 0.4; // of the map's size: drawn past each edge, so that a drag finds it ready
const PIXELS_A_NAME = { target: 6000, node: 2500 }; // with less room, only those that matter are named
// A *plate* is a coloured label, for a name that must be read. These looks get one, in these colours.
const PLATES = { uncovered: "error", doubtful: "warning", few: "warning", weak: "warning" };
const MOST_PLATES = 40; // for each look
// A *tie* is a line from the chosen one to a node or a target in its reach.
const MOST_TIES = 300;
const RING = 6; // pixels round the chosen mark

export const isPlaced = (thing) => "x" in thing;
export const cornersOf = ({ shape }) => (shape ? [...shape.areas.flat(2), ...shape.lines.flat()] : []);

// `frame` has the map's `width` and `height`, the metres at its middle in `x` and `y`, and the `scale`.
// Returns the layers, and the marks that are in view, with their places in pixels.
export function drawScene(view, frame) {
  const { width, height, scale } = frame;
  const at = (x, y) => [width / 2 + scale * (x - frame.x), height / 2 - scale * (y - frame.y)];
  const isWithin = ({ x, y }, dx, dy) => x > -dx && y > -dy && x < width + dx && y < height + dy;
  const isNear = (mark, reach = 0) => isWithin(mark, BEYOND * width + reach, BEYOND * height + reach);
  const marksOf = (kind, things) =>
    things.filter(isPlaced).map((thing) => {
      const [x, y] = at(thing.x, thing.y);
      return { kind, thing, x, y, look: lookOf(kind, thing) };
    });
  const all = [...marksOf("target", view.state.targets), ...marksOf("node", view.state.nodes)];
  const near = all.filter((mark) => isNear(mark));
  const shown = near.filter((mark) => isWithin(mark, 0, 0));
  // From 1 to 6 pixels, by how much room each mark in view has.
  const baseRadius = Math.min(Math.max(Math.round(Math.sqrt((width * height) / (shown.length + 1)) / 3) / 2, 1), 6);
  for (const mark of shown) mark.r = radiusOf(mark.look, baseRadius);

  const { thing } = view;
  const chosen = all.find((mark) => mark.thing === thing);
  const ties = chosen ? tiesOf(view, all) : [];
  if (chosen) chosen.r = radiusOf(chosen.look, 6) + RING;
  const ranges = all
    .filter((mark) => mark.thing.range_m && isNear(mark, mark.thing.range_m * scale))
    .map((mark) => rangeOf(mark, mark.thing.range_m * scale));
  const byLook = new Map(Object.keys(LOOKS).map((look) => [look, []]));
  for (const mark of near) byLook.get(mark.look).push(mark);
  const layers = [
    all.filter((mark) => mark.thing.shape).map((mark) => drawShape(mark, at, mark === chosen)),
    svg("path", { class: "range", d: ranges.join("") }),
    chosen && drawReach(chosen, ties, scale),
    [...byLook].map(([look, marks]) => marks.length && drawMarks(look, marks, baseRadius)),
    chosen && svg("circle", { class: "ring", cx: chosen.x, cy: chosen.y, r: chosen.r - 1.5 }),
    chosen && drawMarks(chosen.look, [chosen], 6),
    drawLabels(toName(shown, chosen, ties, width * height), shown, width, height),
  ];
  return { layers, marks: shown, looks: new Set(all.map((mark) => mark.look)) };
}

// The chosen one's targets or nodes.
function tiesOf({ detail, choice }, all) {
  const other = choice.kind === "node" ? "target" : "node";
  const reach = new Map(detail?.reach.slice(0, MOST_TIES).map((pair) => [pair[other], pair]));
  return all
    .filter((mark) => mark.kind === other && reach.has(mark.thing.id))
    .map((mark) => ({ mark, sensing: reach.get(mark.thing.id).sensing }));
}

function drawReach(chosen, ties, scale) {
  const { x, y, thing } = chosen;
  // A line to the middle of an area would say nothing of where the node reaches it.
  const tie = ({ mark }) => (thing.shape || mark.thing.shape ? `M${mark.x} ${mark.y}h0` : `M${x} ${y}L${mark.x} ${mark.y}`);
  const lines = (kind, some) => some.length && svg("path", { class: kind, d: some.map(tie).join("") });
  return [
    thing.range_m && svg("path", { class: "own-range", d: rangeOf(chosen, thing.range_m * scale) }),
    thing.error_m && svg("circle", { class: "position-error", cx: x, cy: y, r: thing.error_m * scale }),
    svg("path", { class: "halo", d: ties.map(({ mark }) => `M${mark.x} ${mark.y}h0`).join("") }),
    lines("tie idle", ties.filter(({ sensing }) => !sensing)),
    lines("tie", ties.filter(({ sensing }) => sensing)),
  ];
}

function drawShape({ thing, look }, at, isChosen) {
  const path = (points) => `M${points.map((point) => at(...point)).join("L")}`;
  const drawn = (kind, paths) =>
    paths.length && svg("path", { class: `${kind} ${look} ${isChosen ? "picked" : ""}`, "data-id": thing.id, d: paths.join("") });
  return [
    drawn("area", thing.shape.areas.flat().map((ring) => `${path(ring)}Z`)),
    drawn("line", thing.shape.lines.map((line) => `${path(line)}h0`)),
  ];
}

// The marks to name, the most needed first. It sets `plate` on those that get one.
function toName(shown, chosen, ties, pixels) {
  const plated = Object.keys(PLATES).flatMap((look) => {
    const ailing = shown.filter((mark) => mark.look === look && mark !== chosen);
    return look === "weak" && ailing.length > MOST_PLATES / 4 ? [] : ailing.slice(0, MOST_PLATES);
  });
  for (const mark of plated) mark.plate = PLATES[mark.look];
  if (chosen) chosen.plate = "picked";
  const ifRoom = (kind, test) => {
    const marks = shown.filter((mark) => mark.kind === kind && test(mark));
    return marks.length * PIXELS_A_NAME[kind] <= pixels && shown.length * 400 <= pixels ? marks : [];
  };
  const named = [
    chosen,
    ...plated,
    ...ties.map(({ mark }) => mark),
    ...ifRoom("target", () => true),
    ...ifRoom("node", ({ look }) => look === "lost" || look === "suspect"),
    ...ifRoom("node", () => true).sort((a, b) => b.thing.level - a.thing.level),
  ];
  const inView = new Set(shown);
  return [...new Set(named)].filter((mark) => inView.has(mark));
}

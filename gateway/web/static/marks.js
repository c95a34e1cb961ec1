// How a node or a target looks. Shapes carry every state that colours do.
//
// A mark is a few strokes, each a path that begins at its middle. So all marks of one look can be
// drawn as a few long paths, which keeps a field of thousands quick.

import { html, svg } from "./dom.js";
import { isShortOfWatchers } from "./words.js";

const FINEST = 3; // under this radius, a mark is only a dot
const round = (pixels) => Math.round(pixels * 10) / 10;

const circle = (r) => `m${-r} 0a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0z`;
const diamond = (r) => `m0 ${-r}l${r} ${r}l${-r} ${r}l${-r} ${-r}z`;
const cross = (r) => `m${-r} ${-r}l${2 * r} ${2 * r}m0 ${-2 * r}l${-2 * r} ${2 * r}`;
const slash = (r) => `m${-r} ${r}l${2 * r} ${-2 * r}`;

function wedge(r, { pct }) {
  if (pct > 99) return circle(r);
  const angle = (2 * Math.PI * Math.max(pct, 0)) / 100;
  return `v${-r}a${r} ${r} 0 ${+(pct > 50)} 1 ${round(r * Math.sin(angle))} ${round(r - r * Math.cos(angle))}z`;
}

// A *look* is how one state is drawn. They are in the order of drawing, so the last is on top. Each has its
// words in the legend, its radius from the base radius, and its strokes by CSS class.
export const LOOKS = {
  asleep: ["asleep; the wedge is its charge", (r) => r, { shell: circle, solid: wedge }],
  sensing: ["sensing", (r) => r + 2, { shell: circle, solid: (r, node) => wedge(r - 2.5, node) }],
  covered: ["covered", (r) => r + 1.5, { solid: diamond }],
  lost: ["silent, flat or stalled", (r) => r + 1, { shell: circle, stroke: (r) => cross(round(0.6 * r)) }],
  suspect: ["suspect", (r) => r + 1, { shell: circle, stroke: slash }],
  unreachable: ["out of reach", (r) => r + 1, {
    shell: (r) => `m${-r} ${-r}h${2 * r}v${2 * r}h${-2 * r}z`,
    stroke: slash,
  }],
  given_up: ["given up", (r) => r + 4, { shell: diamond, stroke: (r) => `m${-r / 2} 0h${r}` }],
  weak: ["weak: least time left", (r) => r + 5, { shell: circle, solid: (r) => diamond(r - 3) }],
  few: ["short of watchers", (r) => r + 4, { shell: diamond, solid: (r) => `m0 ${-r}v${2 * r}l${-r} ${-r}z` }],
  doubtful: ["doubtful", (r) => r / 2 + 8, { shell: diamond, stroke: () => "m-2.5 -2a2.5 2.5 0 1 1 2.5 2.5v1.5m0 1.5v1.7" }],
  uncovered: ["uncovered", (r) => r / 2 + 8, {
    shell: (r) => `m0 ${-r}l${r} ${2 * r - 2}h${-2 * r}z`,
    stroke: () => "m0 -3v5m0 2v2",
  }],
};

export function lookOf(kind, thing) {
  const { state } = thing;
  if (kind === "target") return state !== "covered" ? state : isShortOfWatchers(thing) ? "few" : thing.weak ? "weak" : state;
  if (["silent", "flat", "stalled", "expected"].includes(state)) return "lost";
  return state === "suspect" ? state : thing.level ? "sensing" : "asleep";
}

export const radiusOf = (look, baseRadius) => LOOKS[look][1](baseRadius);

// Each mark has its `thing`, and `x` and `y` in pixels.
export function drawMarks(look, marks, baseRadius) {
  const r = radiusOf(look, baseRadius);
  const path = (kind, shape) =>
    svg("path", { class: kind, d: marks.map(({ x, y, thing }) => `M${round(x)} ${round(y)}${shape(r, thing)}`).join("") });
  const isDot = baseRadius < FINEST && (look === "asleep" || look === "sensing");
  const strokes = Object.entries(isDot ? { solid: circle } : LOOKS[look][2]);
  return svg("g", { class: `mark ${look}`, "data-key": look }, strokes.map(([kind, shape]) => path(kind, shape)));
}

export function legend(looks) {
  return Object.keys(LOOKS).filter((look) => looks.has(look)).map((look) => {
    const mark = drawMarks(look, [{ x: 0, y: 0, thing: { pct: 70 } }], 5);
    return html("li", { "data-key": look }, svg("svg", { viewBox: "-12 -12 24 24", "aria-hidden": true }, mark), LOOKS[look][0]);
  });
}

// What a node senses: a disc, or the sector that it faces. All are wound the same way, so that where
// they overlap in one path, none cuts a hole in another.
export function rangeOf({ x, y, thing: { heading, fov_deg } }, r) {
  if (fov_deg === null) return `M${round(x)} ${round(y)}${circle(round(r))}`;
  if (heading === null) return "";
  const edge = (degrees) => [x + r * Math.sin((degrees * Math.PI) / 180), y - r * Math.cos((degrees * Math.PI) / 180)];
  return `M${x} ${y}L${edge(heading + fov_deg / 2)}A${r} ${r} 0 ${+(fov_deg > 180)} 0 ${edge(heading - fov_deg / 2)}Z`;
}

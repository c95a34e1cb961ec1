// The map. Shapes carry every state that colours do.

import { byId, charge, html, setText, svg } from "./dom.js";

const MARGIN = 28;
const PIXELS_A_NAME = 6000; // with less room than this, names would overlap
const RADIAN = Math.PI / 180;
const PAN_KEYS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

function nodeMark({ pct, level, state }, r) {
  const lost = ["silent", "flat", "stalled", "expected"].includes(state);
  const look = lost ? "lost" : state === "suspect" ? "suspect" : level ? "sensing" : "";
  const mark = svg("g", { class: `node ${look}` });
  mark.append(svg("circle", { class: "shell", r }));
  if (lost) {
    const c = r * 0.6;
    mark.append(svg("path", { class: "stroke", d: `M${-c} ${-c}L${c} ${c}M${-c} ${c}L${c} ${-c}` }));
  } else if (state === "suspect") {
    mark.append(svg("path", { class: "stroke", d: `M${-r} ${r}L${r} ${-r}` }));
  } else {
    const angle = (2 * Math.PI * Math.min(pct, 99.9)) / 100;
    const [x, y] = [r * Math.sin(angle), -r * Math.cos(angle)];
    const d = `M0 0V${-r}A${r} ${r} 0 ${+(pct > 50)} 1 ${x} ${y}Z`;
    mark.append(svg("path", { class: "solid", d }));
  }
  return mark;
}

function targetMark({ state, covered_by, watchers }, r) {
  const few = state === "covered" && covered_by < watchers;
  const mark = svg("g", { class: `target ${few ? "few" : state}` });
  if (few) {
    mark.append(svg("path", { class: "shell", d: "M0 -9L9 0L0 9L-9 0Z" }));
    mark.append(svg("path", { class: "solid", d: "M0 -9V9L-9 0Z" }));
  } else if (state === "given_up") {
    mark.append(svg("path", { class: "shell", d: "M0 -9L9 0L0 9L-9 0Z" }));
    mark.append(svg("path", { class: "stroke", d: "M-4 0H4" }));
  } else if (state === "covered") {
    mark.append(svg("path", { class: "solid", d: `M0 ${-r}L${r} 0L0 ${r}L${-r} 0Z` }));
  } else if (state === "doubtful") {
    mark.append(svg("path", { class: "shell", d: "M0 -10L10 0L0 10L-10 0Z" }));
    mark.append(svg("path", { class: "stroke thin", d: "M-2.5 -2A2.5 2.5 0 1 1 0 .5V2M0 3.5V5.2" }));
  } else if (state === "uncovered") {
    mark.append(svg("path", { class: "shell", d: "M0 -10L10 8H-10Z" }));
    mark.append(svg("path", { class: "stroke", d: "M0 -4V2M0 4V6" }));
  } else {
    mark.append(svg("path", { class: "stroke", d: "M-6 -6H6V6H-6ZM-6 6L6 -6" }));
  }
  return mark;
}

function targetTitle({ state, covered_by, watchers, share }) {
  const parts = [state.replace("_", " ")];
  if (share !== null) parts.push(`${Math.floor(1000 * share) / 10}% of it covered`);
  if (watchers > 1) parts.push(`${covered_by} of ${watchers} watchers`);
  return parts.join(", ");
}

function outlines({ shape, state }, at) {
  const path = (points) => `M${points.map(([x, y]) => at({ x, y })).join("L")}`;
  const areas = shape.areas.flat().map((ring) => `${path(ring)}Z`);
  const lines = shape.lines.map((line) => `${path(line)}h0`);
  const drawn = (kind, paths) => svg("path", { class: `${kind} ${state}`, d: paths.join("") });
  return [drawn("area", areas), drawn("line", lines)];
}

// What a node senses: a disc, or the sector that it faces.
function rangeMark({ heading, fov_deg }, [cx, cy], r) {
  if (fov_deg === null) return svg("circle", { class: "range", cx, cy, r });
  if (heading === null) return svg("g");
  const edge = (degrees) => [cx + r * Math.sin(degrees * RADIAN), cy - r * Math.cos(degrees * RADIAN)];
  const arc = `A${r} ${r} 0 ${+(fov_deg > 180)} 1 ${edge(heading + fov_deg / 2)}`;
  return svg("path", { class: "range", d: `M${cx} ${cy}L${edge(heading - fov_deg / 2)}${arc}Z` });
}

function legend() {
  const entries = [
    ["sensing", nodeMark({ pct: 75, level: 1 }, 7)],
    ["asleep; the wedge is its charge", nodeMark({ pct: 40, level: 0 }, 5)],
    ["silent or flat", nodeMark({ state: "silent" }, 6)],
    ["suspect", nodeMark({ state: "suspect" }, 6)],
    ["covered", targetMark({ state: "covered" }, 7)],
    ["short of watchers", targetMark({ state: "covered", covered_by: 1, watchers: 2 })],
    ["given up", targetMark({ state: "given_up" })],
    ["doubtful", targetMark({ state: "doubtful" })],
    ["uncovered", targetMark({ state: "uncovered" })],
    ["out of reach", targetMark({ state: "unreachable" })],
  ];
  return entries.map(([text, mark]) =>
    html("li", {}, svg("svg", { viewBox: "-11 -11 22 22", "aria-hidden": true }, mark), ` ${text}`),
  );
}

export class FieldMap {
  constructor(choose) {
    this.element = byId("map");
    this.view = { zoom: 1, x: 0, y: 0 };
    byId("legend").append(...legend());
    byId("zoom-in").onclick = () => this.move(1.5, 0, 0);
    byId("zoom-out").onclick = () => this.move(1 / 1.5, 0, 0);
    byId("zoom-fit").onclick = () => this.move(0, 0, 0);
    this.element.onpointerdown = (event) => {
      const id = event.target.closest(".node")?.dataset.id;
      if (id) choose(id);
      this.element.setPointerCapture(event.pointerId);
    };
    this.element.onpointermove = (event) => {
      if (event.buttons) this.move(1, event.movementX, event.movementY);
    };
    this.element.onkeydown = (event) => {
      const zoom = { "+": 1.5, "=": 1.5, "-": 1 / 1.5 }[event.key];
      const [x, y] = PAN_KEYS[event.key] ?? [0, 0];
      if (event.ctrlKey || event.metaKey || !(zoom || x || y)) return;
      event.preventDefault();
      this.move(zoom ?? 1, 40 * x, 40 * y);
    };
  }

  move(factor, dx, dy) {
    const { zoom, x, y } = this.view;
    const next = Math.min(Math.max(zoom * factor, 1), 200);
    const by = next === 1 ? 0 : next / zoom;
    this.view = { zoom: next, x: (x + dx) * by, y: (y + dy) * by };
    if (this.state) this.show(this.state, this.chosen);
  }

  show(state, chosen) {
    [this.state, this.chosen] = [state, chosen];
    const [nodes, targets] = [state.nodes, state.targets].map((all) => all.filter((p) => "x" in p));
    byId("no-map").hidden = nodes.length + targets.length > 0;
    const { width, height } = this.element.getBoundingClientRect();
    const shapes = targets.filter((target) => target.shape);
    const corners = shapes.flatMap(({ shape }) => [...shape.areas.flat(2), ...shape.lines.flat()]);
    const points = [...nodes, ...targets, ...corners.map(([x, y]) => ({ x, y }))];
    const { scale, at } = this.projection(points, width, height);
    const inView = (point) => {
      const [x, y] = at(point);
      return x > -10 && y > -10 && x < width + 10 && y < height + 10;
    };
    const [shownNodes, shownTargets] = [nodes.filter(inView), targets.filter(inView)];
    const r = shownNodes.length > 400 ? 3 : shownNodes.length > 120 ? 4.5 : 6;
    const placed = (mark, point, title, named) => {
      mark.setAttribute("transform", `translate(${at(point)})`);
      mark.dataset.id = point.id;
      mark.append(svg("title", {}, `${point.id}: ${title}`));
      const side = at(point)[0] > width - 90 ? { x: -r - 5, "text-anchor": "end" } : { x: r + 5 };
      if (named) mark.append(svg("text", { ...side, y: 4 }, point.id.slice(0, 32)));
      return mark;
    };
    const mostNames = (width * height) / PIXELS_A_NAME;
    const layers = svg("g");
    for (const target of shapes) layers.append(...outlines(target, at));
    for (const node of nodes.filter((each) => each.range_m)) {
      layers.append(rangeMark(node, at(node), node.range_m * scale));
    }
    const unsure = nodes.find((node) => node.id === chosen && node.error_m);
    if (unsure) {
      const [cx, cy] = at(unsure);
      layers.append(svg("circle", { class: "position-error", cx, cy, r: unsure.error_m * scale }));
    }
    const within = unsure && `${unsure.id} is within ${+unsure.error_m.toPrecision(2)} m of its mark: the dashed ring.`;
    setText(byId("map-note"), within ?? "");
    for (const node of shownNodes) {
      const mark = nodeMark(node, node.level ? r + 1.5 : r);
      if (node.id === chosen) mark.append(svg("circle", { class: "stroke", r: r + 6 }));
      const title = `${node.state}, level ${node.level}, ${charge(node)}`;
      layers.append(placed(mark, node, title, shownNodes.length <= mostNames || node.id === chosen));
    }
    for (const target of shownTargets) {
      const named = shownTargets.length <= mostNames;
      layers.append(placed(targetMark(target, r + 1.5), target, targetTitle(target), named));
    }
    const metres = 10 ** Math.floor(Math.log10(width / 4 / scale));
    layers.append(svg("path", { class: "stroke", d: `M4 ${height - 4}h${metres * scale}` }));
    layers.append(svg("text", { x: 4, y: height - 9 }, `${+metres.toPrecision(1)} m`));
    this.element.replaceChildren(layers);
    const { covered, total } = state.summary.targets;
    const label = `Map: ${covered} of ${total} targets covered. Arrows pan; plus and minus zoom.`;
    this.element.setAttribute("aria-label", label);
  }

  projection(points, width, height) {
    const span = (key) =>
      points.reduce(
        ([low, high], point) => [Math.min(low, point[key]), Math.max(high, point[key])],
        [points[0]?.[key] ?? 0, points[0]?.[key] ?? 0],
      );
    const [[left, right], [bottom, top]] = [span("x"), span("y")];
    const fit = (pixels, metres) => Math.max(pixels - 2 * MARGIN, 1) / Math.max(metres, 1);
    const scale = this.view.zoom * Math.min(fit(width, right - left), fit(height, top - bottom));
    const at = ({ x, y }) => [
      width / 2 + this.view.x + scale * (x - (left + right) / 2),
      height / 2 + this.view.y - scale * (y - (bottom + top) / 2),
    ];
    return { scale, at };
  }
}

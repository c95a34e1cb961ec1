// The map. Leaflet only handles the gestures and keeps the position and the zoom, on a plane in
// metres. The drawing is scene.js's.

import { isSame } from "./choice.js";
import { byId, setChildren, setText } from "./dom.js";
import { legend } from "./marks.js";
import { BEYOND, cornersOf, drawScene, isPlaced } from "./scene.js";
import { charge, count, nodeState, shortened, targetState } from "./words.js";

const MARGIN = 28; // pixels round the whole field
const AIM = { mouse: 14, touch: 26 }; // pixels from a mark, within which a click chooses it
const ON_ONE_SPOT = 6; // pixels: repeated clicks go round the marks that are this close together
const [NEIGHBOURS, ROOMY] = [8, 90]; // going to a mark zooms in until only so many others are within these pixels
const FEW = 50; // marks, which even a phone shows all at once
const DRAWN_LIVE = 2500; // with more marks in view, a zoom stretches the last drawing until it ends
// A new state is not drawn during a move. Leaflet tells of no end to a move that is cut short, so one
// counts as over after this long.
const STILL_AFTER_MS = 300;
const FLIGHT = { duration: 0.35, animate: !matchMedia("(prefers-reduced-motion: reduce)").matches };

function boundsOf(things) {
  const bounds = L.latLngBounds([]);
  for (const thing of things) {
    bounds.extend([thing.y, thing.x]);
    for (const [x, y] of cornersOf(thing)) bounds.extend([y, x]);
  }
  return bounds;
}

export class FieldMap {
  constructor(choose) {
    this.element = byId("map");
    this.marks = [];
    this.movedAt = -Infinity;
    this.isFitted = true; // until someone moves it, the map keeps the whole field in view
    this.leaflet = L.map(this.element, {
      crs: L.CRS.Simple,
      center: [0, 0],
      zoom: 0,
      zoomSnap: 0,
      minZoom: -20,
      maxZoom: 20,
      wheelPxPerZoomLevel: 70,
      wheelDebounceTime: 10,
      zoomAnimation: false,
      bounceAtZoomLimits: false,
      zoomControl: false,
      attributionControl: false,
      trackResize: false,
      tapHold: false,
    });
    this.leaflet.on({
      move: () => this.follow(),
      moveend: () => {
        this.movedAt = -Infinity;
        if (!this.isFitting) this.draw();
      },
      click: ({ originalEvent }) => originalEvent.detail < 2 && choose(this.choiceUnder(originalEvent)),
    });
    this.element.onpointerdown = ({ pointerType }) => (this.isTouched = pointerType !== "mouse");
    this.element.onpointermove = (event) => this.hint(event.pointerType === "mouse" && !event.buttons && event);
    this.element.onpointerleave = () => this.hint(null);
    byId("zoom-in").onclick = () => this.zoomBy(1);
    byId("zoom-out").onclick = () => this.zoomBy(-1);
    byId("zoom-fit").onclick = () => {
      this.leaflet.stop();
      [this.isFitted, this.movedAt] = [true, -Infinity];
      this.show(this.view);
    };
    new ResizeObserver(() => this.view && this.show(this.view)).observe(this.element);
  }

  show(view) {
    this.view = view;
    const { nodes, targets } = view.state;
    const placed = [...nodes, ...targets].filter(isPlaced);
    this.isShown = placed.length > 0;
    byId("map-section").hidden = !this.isShown;
    byId("workspace").classList.toggle("has-no-map", !this.isShown);
    if (!this.isShown || performance.now() < this.movedAt + STILL_AFTER_MS) return;
    const unplaced = [[nodes, "node"], [targets, "target"]]
      .map(([all, noun]) => [all.filter((thing) => !isPlaced(thing)).length, noun])
      .filter(([number]) => number)
      .map((words) => count(...words));
    setText(byId("map-note"), unplaced.length ? `Not on the map, with no position: ${unplaced.join(" and ")}.` : "");
    const bounds = boundsOf(placed);
    this.isFitting = true;
    this.leaflet.invalidateSize({ animate: false });
    const whole = this.zoomFor(bounds);
    L.setOptions(this.leaflet, { minZoom: whole - 2, maxZoom: Math.max(whole + 4, 8) });
    if (this.isFitted) this.leaflet.setView(bounds.getCenter(), whole, { animate: false });
    this.isFitting = false;
    this.draw();
  }

  // Metres across and up. Neither is 0, even for a line or a single point.
  spansOf(bounds) {
    const spans = [bounds.getEast() - bounds.getWest(), bounds.getNorth() - bounds.getSouth()];
    return spans.map((metres) => Math.max(metres, Math.max(...spans) / 20 || 10));
  }

  zoomFor(bounds) {
    const [{ x, y }, [across, up]] = [this.leaflet.getSize(), this.spansOf(bounds)];
    return Math.log2(Math.min(Math.max(x - 2 * MARGIN, 1) / across, Math.max(y - 2 * MARGIN, 1) / up));
  }

  // Flies to the chosen one, near enough to tell it from its neighbours. A small field that is all in
  // view stays as it is.
  goToChosen() {
    const { thing, state } = this.view;
    if (!thing || !isPlaced(thing)) return;
    const [bounds, now] = [boundsOf([thing]), this.leaflet.getZoom()];
    const away = [...state.nodes, ...state.targets].map(({ x, y }) => Math.hypot(x - thing.x, y - thing.y));
    const roomy = Math.log2(ROOMY / (Float64Array.from(away.filter(Boolean)).sort()[NEIGHBOURS] ?? Infinity));
    if (this.isFitted && (now > roomy - 0.7 || this.marks.length <= FEW)) return;
    const zoom = Math.min(Math.max(now, roomy), this.leaflet.getMaxZoom(), thing.shape ? this.zoomFor(bounds) : Infinity);
    this.isFitted = false;
    this.leaflet.flyTo(bounds.getCenter(), zoom, FLIGHT);
  }

  // Zooms on the chosen one, if that is in view.
  zoomBy(steps) {
    const { leaflet } = this;
    leaflet.stop();
    const chosen = this.marks.find((mark) => mark.thing === this.view.thing)?.thing;
    leaflet.setView(chosen ? [chosen.y, chosen.x] : leaflet.getCenter(), leaflet.getZoom() + steps, { animate: false });
  }

  frame() {
    const [size, middle] = [this.leaflet.getSize(), this.leaflet.getCenter()];
    return { width: size.x, height: size.y, x: middle.lng, y: middle.lat, scale: 2 ** this.leaflet.getZoom() };
  }

  draw() {
    if (!this.isShown) return;
    this.drawn = this.frame();
    const { layers, marks, looks } = drawScene(this.view, this.drawn);
    this.marks = marks;
    byId("scene").replaceChildren(...layers.flat(Infinity).filter(Boolean));
    byId("scene").style.transform = "";
    setChildren(byId("legend"), legend(looks));
    this.showScale(this.drawn);
  }

  // During a move the last drawing is only shifted, until the view nears the edge of what was drawn.
  follow() {
    if (this.isFitting || !this.drawn) return;
    [this.isFitted, this.movedAt] = [false, performance.now()];
    const [then, now] = [this.drawn, this.frame()];
    const [dx, dy, stretch] = [(then.x - now.x) * now.scale, (now.y - then.y) * now.scale, now.scale / then.scale];
    const isPastDrawing = stretch === 1 && (Math.abs(dx) > BEYOND * now.width || Math.abs(dy) > BEYOND * now.height);
    if (isPastDrawing || (stretch !== 1 && this.marks.length < DRAWN_LIVE)) return this.draw();
    byId("scene").style.transform = `translate(${dx}px, ${dy}px) scale(${stretch})`;
    this.showScale(now);
  }

  showScale({ width, scale }) {
    const most = width / 4 / scale;
    const metres = [5, 2, 1].map((k) => k * 10 ** Math.floor(Math.log10(most))).find((each) => each <= most) ?? most;
    byId("scale").style.width = `${metres * scale}px`;
    setText(byId("scale"), metres >= 1000 ? `${metres / 1000} km` : `${+metres.toPrecision(1)} m`);
  }

  // The nearest mark within aim, or else the area or the line that is there.
  choiceUnder(event) {
    const { x, y } = this.leaflet.mouseEventToContainerPoint(event);
    const away = (mark) => Math.hypot(mark.x - x, mark.y - y);
    const aim = this.isTouched ? AIM.touch : AIM.mouse;
    const near = this.marks.filter((mark) => away(mark) <= aim).sort((a, b) => away(a) - away(b));
    const choices = near
      .filter((mark) => Math.hypot(mark.x - near[0].x, mark.y - near[0].y) <= ON_ONE_SPOT)
      .map(({ kind, thing }) => ({ kind, id: thing.id }));
    if (choices.length) return choices[(choices.findIndex((each) => isSame(each, this.view.choice)) + 1) % choices.length];
    const shape = document.elementFromPoint(event.clientX, event.clientY)?.dataset.id;
    return shape === undefined ? null : { kind: "target", id: shape };
  }

  hint(event) {
    const [hint, choice] = [byId("hint"), event && this.choiceUnder(event)];
    const thing = choice && this.view.things[choice.kind].get(choice.id);
    hint.hidden = !thing;
    this.element.classList.toggle("is-aimed", !hint.hidden);
    if (!thing) return;
    const words = choice.kind === "node" ? `${nodeState(thing)}, ${charge(thing)}` : targetState(thing);
    setText(hint, `${shortened(thing.id, 32)}: ${words}`);
    const { x, y } = this.leaflet.mouseEventToContainerPoint(event);
    hint.style.left = `${Math.max(Math.min(x + 12, this.element.clientWidth - hint.offsetWidth), 0)}px`;
    hint.style.top = `${y > 40 ? y - 34 : y + 20}px`;
  }
}

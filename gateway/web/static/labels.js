// Names on the map. Each goes where it hides no mark and no other name, or else is left out.

import { svg } from "./dom.js";
import { shortened } from "./words.js";

const CELL = 3; // pixels: the grid on which taken space is kept
const [HEIGHT, PAD, LONGEST] = [14, 4, 22];
const SIDES = [[1, 0], [-1, 0], [0, -1], [0, 1], [1, -1], [-1, -1], [1, 1], [-1, 1]];
const [FREE, MARK, NAME] = [0, 1, 2];
const FONT = "12px system-ui, sans-serif"; // as in map.css
const ruler = document.createElement("canvas").getContext("2d");

// What each cell of the map holds: nothing, a mark or a name.
class Occupancy {
  constructor(width, height) {
    Object.assign(this, { width, height, columns: Math.ceil(width / CELL) + 1 });
    this.cells = new Uint8Array(this.columns * (Math.ceil(height / CELL) + 1));
  }

  // The cells of a box, a row at a time.
  *rowsOf({ x, y, width, height }) {
    const [left, right] = [Math.max(x, 0), Math.min(x + width, this.width)].map((at) => Math.floor(at / CELL));
    const [top, bottom] = [Math.max(y, 0), Math.min(y + height, this.height)].map((at) => Math.floor(at / CELL));
    for (let k = top; k <= bottom && left <= right; k++) yield [k * this.columns + left, k * this.columns + right + 1];
  }

  take(box, what) {
    for (const [from, to] of this.rowsOf(box)) this.cells.fill(what, from, to);
  }

  fits(box, mayCover) {
    if (box.x < 0 || box.y < 0 || box.x + box.width > this.width || box.y + box.height > this.height) return false;
    for (const [from, to] of this.rowsOf(box)) for (let k = from; k < to; k++) if (this.cells[k] > mayCover) return false;
    return true;
  }
}

// The first box beside the mark that covers nothing above `mayCover`. `end` is where a line from the mark
// should meet it, if it stands off.
function place(taken, { x, y, r }, width, height, gaps, mayCover) {
  for (const gap of gaps) {
    for (const [east, south] of SIDES) {
      const away = (r + gap) * (east && south ? 0.85 : 1);
      const box = { x: x + east * away + ((east - 1) * width) / 2, y: y + south * away + ((south - 1) * height) / 2, width, height };
      if (taken.fits(box, mayCover)) return { box, end: gap > gaps[0] ? [x + east * away, y + south * away] : null };
    }
  }
  return null;
}

// `named` are the marks to name, the most needed first. One with a `plate` must be read: it may stand
// off on a line, and where the map is full, it covers marks, though never a name or another such mark.
export function drawLabels(named, marks, width, height) {
  const taken = new Occupancy(width, height);
  const around = ({ x, y, r }) => ({ x: x - r, y: y - r, width: 2 * r, height: 2 * r });
  if (named.length) for (const mark of marks) taken.take(around(mark), MARK);
  for (const mark of named) if (mark.plate) taken.take(around(mark), NAME);
  return named.map((mark) => {
    const { plate, thing, kind } = mark;
    const [text, pad] = [shortened(thing.id, LONGEST), plate ? PAD : 0];
    ruler.font = plate ? `600 ${FONT}` : FONT;
    const size = [ruler.measureText(text).width + 2 * pad, HEIGHT + pad];
    const gaps = plate ? [4, 16, 32] : [4];
    const found = place(taken, mark, ...size, gaps, FREE) ?? (plate && place(taken, mark, ...size, gaps, MARK));
    if (!found) return null;
    const { box, end } = found;
    taken.take(box, NAME);
    return svg(
      "g",
      { class: `label of-${kind} ${plate ? `plate ${plate}` : ""}` },
      end && svg("path", { d: `M${mark.x} ${mark.y}L${end}` }),
      plate && svg("rect", { ...box, rx: 4 }),
      svg("text", { x: box.x + pad, y: box.y + box.height / 2 + 4 }, text),
    );
  });
}

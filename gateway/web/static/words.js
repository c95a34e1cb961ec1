// Figures and states as a person reads them.

export function duration(hours) {
  if (hours < 2 / 60) return `${(hours * 3600).toFixed(0)} s`;
  if (hours < 1) return `${(hours * 60).toFixed(0)} min`;
  return hours < 72 ? `${hours.toFixed(1)} h` : `${(hours / 24).toFixed(1)} days`;
}

const TIME = { hour: "2-digit", minute: "2-digit", hourCycle: "h23" };
const WITH_DAY = new Intl.DateTimeFormat([], { ...TIME, month: "short", day: "numeric" });
const WITH_SECOND = new Intl.DateTimeFormat([], { ...TIME, second: "2-digit" });

const HALF_A_DAY_S = 12 * 3600;

// A time of day, with its date if it is among times that span more than half a day.
export const clock = (seconds, spanS) => (spanS > HALF_A_DAY_S ? WITH_DAY : WITH_SECOND).format(seconds * 1000);

export const count = (number, noun) => `${number.toLocaleString()} ${noun}${number === 1 ? "" : "s"}`;

export const outOf = (number, total) => `${number.toLocaleString()} of ${total.toLocaleString()}`;

export const spaced = (word) => word.replaceAll("_", " ");

// Never rounded up to all of it.
export const share = (part) => `${Math.floor(1000 * part) / 10}%`;

// The middle goes, as ids of one make differ at the end.
export function shortened(name, most) {
  const letters = [...name];
  return letters.length > most ? [...letters.slice(0, most - 7), "…", ...letters.slice(-6)].join("") : name;
}

export const charge = ({ supply, pct }) =>
  supply === "mains" ? "mains" : `${pct.toFixed(0)}%${supply === "sun" ? " ☀" : ""}`;

export const heard = ({ heard_ago_s }) => (heard_ago_s === null ? "not yet" : `${duration(heard_ago_s / 3600)} ago`);

// Whether its charge is only the last that is known.
export const mayBeGone = ({ state }) => ["silent", "expected", "flat"].includes(state);

export const doing = (node) => (node.level ? "sensing" : "asleep");

export const nodeState = (node) => (node.state === "live" ? doing(node) : node.state);

const NODE_KINDS = { signed: "signed", lorawan: "LoRaWAN", stock: "stock device" };

// Nothing for a plain node, or for one that has yet to be heard.
export const nodeKind = ({ kind }) => NODE_KINDS[kind];

export const isShortOfWatchers = ({ state, covered_by, watchers }) => state === "covered" && covered_by < watchers;

export function targetState(target) {
  if (target.state === "unreachable") return "out of reach";
  if (target.state !== "covered") return spaced(target.state);
  return isShortOfWatchers(target) ? "short of watchers" : target.weak ? "weak" : "covered";
}

export const priority = (target) => ({ 1: "high", 3: "low" })[target.priority];

export function timeLeft({ left_h, without_end }) {
  if (without_end.includes("left_h")) return "no end";
  return left_h === null ? "–" : left_h ? duration(left_h) : "none";
}

const TONES = { sensing: "on", asleep: "faint", new: "faint", held: "on", covered: "ok", uncovered: "error", "out of reach": "error" };

// The class that colours a node's or a target's state.
export const toneOf = (state) => TONES[state] ?? "warning";

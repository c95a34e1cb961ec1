// Which nodes and targets fit what has been typed.

import { doing, nodeKind, priority, spaced, targetState } from "./words.js";

// These are parts of their opposites, such as "uncovered", so each matches only as a whole word.
const WHOLE = new Set(["covered", "reachable"]);

const WORDS = {
  node: (node) => [node.state, !["silent", "expected"].includes(node.state) && doing(node), node.hold && "held", node.kept_up && "kept up", node.supply !== "battery" && node.supply, nodeKind(node)?.toLowerCase()],
  target: (target) => [target.state, targetState(target), target.weak && "weak", priority(target)],
};

// Each typed word must be part of its name, its state or its kind, or of the kind of one of its troubles.
export function search(state, typed) {
  const terms = typed.toLowerCase().split(/\s+/).filter(Boolean);
  const fitting = (kind) => {
    const things = state[`${kind}s`];
    if (!terms.length) return [...things];
    const ailing = new Map();
    for (const trouble of state.troubles) {
      for (const id of trouble[`${kind}s`]) ailing.set(id, `${ailing.get(id) ?? ""} ${trouble.kind}`);
    }
    return things.filter((thing) => {
      const words = ` ${spaced([...WORDS[kind](thing), ailing.get(thing.id)].filter(Boolean).join(" "))} `;
      const fits = (term) => words.includes(WHOLE.has(term) ? ` ${term} ` : spaced(term));
      return terms.every((term) => thing.id.toLowerCase().includes(term) || fits(term));
    });
  };
  return { node: fitting("node"), target: fitting("target") };
}

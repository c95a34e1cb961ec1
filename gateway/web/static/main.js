// Asks the gateway for its state, and says so when that stops coming.

import { showChart } from "./chart.js";
import { byId, duration, setText } from "./dom.js";
import { FieldMap } from "./map.js";
import { NodeTable } from "./nodes.js";
import { showPanels } from "./panels.js";
import { TroubleList } from "./troubles.js";

const STATE_EVERY_MS = 1000;
const HISTORY_EVERY_MS = 6000;
const STALE_AFTER_MS = 5000;

let state = null;
let history = [];
let chosen = null;
let heardAt = performance.now();

const map = new FieldMap(choose);
const table = new NodeTable(choose);
const troubles = new TroubleList();

async function get(path) {
  // By way of the page's origin, since fetch refuses an address that holds a login.
  const url = new URL(path, location.origin + location.pathname);
  const response = await fetch(url, { signal: AbortSignal.timeout(20000) });
  if (!response.ok) throw new Error(`${path}: ${response.status}`);
  return response.json();
}

function show() {
  if (!state) return;
  showPanels(state);
  troubles.show(state.troubles);
  map.show(state, chosen);
  table.show(state, chosen);
  showChart(history, state, chosen);
}

function showAge() {
  const age = performance.now() - heardAt;
  const stale = age > STALE_AFTER_MS + pause();
  setText(byId("stale"), `Stale: no answer from the gateway for ${duration(age / 3.6e6)}.`);
  byId("stale").hidden = !stale;
  document.body.classList.toggle("is-stale", stale);
}

// A large field is asked for less often.
function pause() {
  return STATE_EVERY_MS + (state?.nodes.length ?? 0);
}

async function loadState() {
  state = await get("api/state");
  heardAt = performance.now();
  showAge();
  show();
}

async function loadHistory() {
  const node = chosen;
  const points = await get(node ? `api/history?node=${encodeURIComponent(node)}` : "api/history");
  if (node === chosen) history = points;
  show();
}

function choose(id) {
  chosen = id === chosen ? null : id;
  history = [];
  show();
  loadHistory().catch(console.warn);
}

async function repeat(load, waitMs) {
  for (;;) {
    if (!document.hidden) await load().catch(console.warn);
    await new Promise((resolve) => setTimeout(resolve, waitMs()));
  }
}

byId("whole-field").onclick = () => choose(null);
addEventListener("resize", show);
setInterval(showAge, 1000);
repeat(loadState, pause);
repeat(loadHistory, () => HISTORY_EVERY_MS);

// The page is drawn from one `view`: the gateway's state, what is chosen, and what is known of that.

import { showChart } from "./chart.js";
import { addressOf, choiceAt, isSame } from "./choice.js";
import { showDetails } from "./details.js";
import { byId } from "./dom.js";
import { ask, Poll } from "./feed.js";
import { Freshness } from "./freshness.js";
import { Lists } from "./lists.js";
import { FieldMap } from "./map.js";
import { showPanels } from "./panels.js";
import { Steering } from "./steering.js";
import { TroubleList } from "./troubles.js";

const STATE_EVERY_MS = 1000;
const SLOWLY_MS = 6000;
const SETTLE_MS = 120; // so that passing through many choices asks only about the last

// `things` has the state's nodes and targets by kind and id, and `thing` is the chosen one, if it
// exists. `detail` and `history` are null until they come.
const view = {
  state: null,
  things: null,
  choice: choiceAt(location.hash),
  detail: null,
  history: null,
  maySteer: false,
  get thing() {
    return (this.choice && this.things[this.choice.kind].get(this.choice.id)) ?? null;
  },
};
let chosenFrom = null; // the element that had the focus when the choice was made

const map = new FieldMap((choice) => choose(choice, { onTheMap: true }));
const lists = new Lists(choose);
const troubles = new TroubleList();
const steering = new Steering(view, () => states.soon());
const freshness = new Freshness();

// A large field is asked for less often.
const stateEveryMs = () => STATE_EVERY_MS + (view.state?.nodes.length ?? 0);
const states = new Poll(() => freshness.watch(ask("api/state"), showState), stateEveryMs);
const details = new Poll(loadDetail, () => Infinity);
const histories = new Poll(loadHistory, () => SLOWLY_MS);
const steeringAllowed = new Poll(loadSteeringAllowed, () => SLOWLY_MS);

function showState(state) {
  const byName = (all) => new Map(all.map((each) => [each.id, each]));
  const isFirst = !view.state;
  Object.assign(view, { state, things: { node: byName(state.nodes), target: byName(state.targets) } });
  document.querySelector("main").hidden = false;
  showPanels(state);
  troubles.show(state.troubles);
  showChoice();
  details.soon();
  if (isFirst) {
    histories.soon();
    steeringAllowed.soon();
    if (view.choice) reveal();
  }
}

async function loadDetail() {
  const { choice } = view;
  if (!view.thing) return;
  const detail = await ask(`api/${choice.kind}?${new URLSearchParams({ id: choice.id })}`);
  if (!isSame(choice, view.choice) || JSON.stringify(detail) === JSON.stringify(view.detail)) return;
  view.detail = detail;
  showDetails(view);
  map.show(view);
}

async function loadHistory() {
  const { choice } = view;
  if (!view.state || choice?.kind === "target") return;
  const history = await ask(choice ? `api/history?${new URLSearchParams({ node: choice.id })}` : "api/history");
  if (!isSame(choice, view.choice)) return;
  view.history = history;
  showChart(view);
}

async function loadSteeringAllowed() {
  if (!view.state) return;
  view.maySteer = (await ask("api/steer")).on;
  showDetails(view);
  steering.show();
}

function showChoice() {
  document.body.classList.toggle("has-choice", view.choice !== null);
  showDetails(view);
  map.show(view);
  lists.show(view);
  showChart(view);
  steering.show();
}

function choose(choice, { onTheMap = false } = {}) {
  if (!view.state) return;
  const wasInDetails = byId("chosen").contains(document.activeElement);
  if (!wasInDetails) chosenFrom = onTheMap ? null : document.activeElement;
  if (!isSame(choice, view.choice)) {
    Object.assign(view, { choice, detail: null, history: null });
    if (!isSame(choice, choiceAt(location.hash))) location.hash = addressOf(choice);
    byId("chosen-body").scrollTop = 0;
    lists.showTabOf(choice);
    showChoice();
    details.soon(SETTLE_MS);
    histories.soon(SETTLE_MS);
  }
  if (choice) reveal({ onTheMap });
  // The details that had the focus are gone. On closing, it returns to where the choice was made.
  if (wasInDetails) (!choice && chosenFrom?.isConnected ? chosenFrom : byId("chosen-title")).focus();
}

// The map goes to it, its row is shown, and the page scrolls if the map or the details are hidden.
function reveal({ onTheMap = false } = {}) {
  if (!onTheMap) map.goToChosen();
  lists.showChosenRow();
  const isSheet = getComputedStyle(byId("chosen")).position === "fixed";
  if (map.isShown) byId(isSheet ? "map" : "map-section").scrollIntoView({ block: "nearest" });
  else if (!isSheet) byId("chosen-title").scrollIntoView({ block: "nearest" });
}

function find() {
  byId("lists").scrollIntoView({ block: "nearest" });
  byId("filter").select();
}

addEventListener("hashchange", () => {
  if (!view.state) view.choice = choiceAt(location.hash);
  else if (!isSame(choiceAt(location.hash), view.choice)) choose(choiceAt(location.hash));
});
// A click on a name, or anywhere in its row, chooses it.
addEventListener("click", (event) => {
  const name = event.target.closest('a[href^="#"]') ?? event.target.closest("tr")?.querySelector("a.name");
  if (!name || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  name.focus({ preventScroll: true });
  choose(choiceAt(name.hash));
});
addEventListener("keydown", (event) => {
  if (event.target.closest("dialog") || event.target.value) return;
  if (event.key === "Escape") choose(null);
  if (event.key === "/" && event.target !== byId("filter")) {
    event.preventDefault();
    find();
  }
});
byId("find").onclick = find;
byId("close").onclick = () => choose(null);
new ResizeObserver(() => view.state && showChart(view)).observe(byId("chart-part"));
lists.showTabOf(view.choice);
states.soon();

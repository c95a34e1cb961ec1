// Steering, where the site allows it. Each action is confirmed in a dialog, which also shows a refusal.

import { byId, html, setText } from "./dom.js";
import { ask, Refusal } from "./feed.js";

const TOKEN = "motegate-steer-token"; // kept for as long as the tab is
const DONE_SHOWN_MS = 5000;
const HOLDS = { 600: "10 minutes", 3600: "1 hour", 28800: "8 hours", 86400: "1 day", 604800: "1 week", "": "until released" };

const field = (title, input) => html("label", {}, title, input);
const select = (name, options, usual) =>
  html("select", { name }, options.map(([value, text]) => html("option", { value, selected: `${value}` === `${usual}` }, text)));

// For each action, given the node and its detail: its words, and its fields.
const ACTIONS = {
  new_battery: ({ id }) => ({
    title: `New battery in ${id}`,
    note: "The gateway counts its charge from this, and plans afresh.",
    fields: [field("Charge, in %", html("input", { name: "pct", type: "number", min: 0, max: 100, step: "any", value: 100, required: true }))],
    go: "Save",
    done: `${id} has a new battery.`,
  }),
  hold: ({ id, level }, { top_level }) => ({
    title: `Hold ${id}`,
    note: "The plan works around it. It goes lower only once others have taken over.",
    fields: [
      field("Level", select("level", Array.from({ length: top_level + 1 }, (_, k) => [k, k ? `${k}` : "0, asleep"]), level)),
      field("For", select("seconds", Object.entries(HOLDS), 3600)),
    ],
    go: "Hold",
    done: `${id} is held.`,
  }),
  release: ({ id }) => ({ title: `Release ${id}`, note: "The plan sets its level again.", go: "Release", done: `${id} is released.` }),
  pause: () => ({
    title: "Pause the scheduler",
    note: "The field stays on the running cover. A node that dies or runs low is still replaced.",
    go: "Pause",
    done: "The scheduler is paused.",
  }),
  resume: () => ({ title: "Resume the scheduler", note: "The field follows a plan again.", go: "Resume", done: "The scheduler runs again." }),
};

export function actionsFor({ thing, detail }) {
  const button = (action, text, disabled = false) => html("button", { "data-key": action, "data-action": action, disabled }, text);
  return html(
    "div",
    { class: "actions", "data-key": "actions" },
    thing.supply !== "mains" && button("new_battery", "New battery"),
    button("hold", "Hold", !detail),
    thing.hold && button("release", "Release"),
  );
}

// A header's value must be Latin-1, so other text goes as its UTF-8 bytes.
const asBytes = (text) => String.fromCharCode(...new TextEncoder().encode(text));

export class Steering {
  constructor(view, steered) {
    Object.assign(this, { view, steered, dialog: byId("steer"), form: byId("steer").querySelector("form") });
    addEventListener("click", ({ target }) => target.dataset?.action && this.open(target.dataset.action));
    byId("steer-cancel").onclick = () => this.dialog.close();
    byId("lock").onclick = () => this.remember(null);
    this.form.onsubmit = (event) => {
      event.preventDefault();
      this.send();
    };
  }

  show() {
    const { maySteer, state } = this.view;
    const [isPaused, token] = [state.troubles.some(({ kind }) => kind === "paused"), sessionStorage.getItem(TOKEN)];
    byId("pause").hidden = !maySteer;
    byId("pause").dataset.action = isPaused ? "resume" : "pause";
    setText(byId("pause"), isPaused ? "Resume" : "Pause");
    byId("lock").hidden = !token;
    byId("steer-token").hidden = token !== null;
    this.form.token.required = token === null;
  }

  remember(token) {
    if (token === null) sessionStorage.removeItem(TOKEN);
    else sessionStorage.setItem(TOKEN, token);
    this.form.token.value = "";
    this.show();
  }

  open(action) {
    const { thing, detail } = this.view;
    const { title, note, fields = [], go, done } = ACTIONS[action](thing, detail);
    this.asked = { order: ["pause", "resume"].includes(action) ? { action } : { action, node: thing.id }, done };
    setText(byId("steer-title"), title);
    setText(byId("steer-note"), note);
    setText(byId("steer-go"), go);
    setText(byId("steer-refusal"), "");
    byId("steer-fields").replaceChildren(...fields);
    this.dialog.showModal();
    (byId("steer-token").hidden ? byId("steer-go") : this.form.token).focus();
  }

  async send() {
    const { asked } = this;
    const order = { ...asked.order };
    for (const { name, value } of byId("steer-fields").querySelectorAll("[name]")) order[name] = value ? +value : null;
    const token = sessionStorage.getItem(TOKEN) ?? this.form.token.value.trim();
    const headers = { "Content-Type": "application/json", "X-Steer-Token": asBytes(token) };
    byId("steer-go").disabled = true;
    setText(byId("steer-refusal"), "");
    let words = asked.done;
    try {
      // Without a referrer policy of its own, some browsers would hide this request's origin.
      await ask("api/steer", { method: "POST", headers, body: JSON.stringify(order), referrerPolicy: "same-origin" });
      this.remember(token);
      if (asked === this.asked) this.dialog.close();
    } catch (error) {
      const status = error instanceof Refusal ? error.status : 0;
      if (status === 403 || status === 422) this.remember(status === 422 ? token : null);
      words = status ? `${status < 500 ? "Refused" : "Failed"}: ${error.message}.` : "No answer from the gateway. It may have been done or not: see the events.";
    }
    byId("steer-go").disabled = false;
    this.steered();
    if (this.dialog.open && asked === this.asked) return setText(byId("steer-refusal"), words);
    setText(byId("done"), words);
    clearTimeout(this.timer);
    this.timer = setTimeout(() => setText(byId("done"), ""), DONE_SHOWN_MS);
  }
}

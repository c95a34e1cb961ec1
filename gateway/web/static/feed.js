// Asks the gateway, again and again, and says truly why when that stops working.

import { byId, setText } from "./dom.js";
import { clock, duration } from "./words.js";

const STALE_AFTER_MS = 5000;
const GIVE_UP_MS = 20000;
const RETRY_MS = 1000;
const NO_ANSWER = "no answer from the gateway";

export class Refusal extends Error {
  constructor(status, text) {
    super(text.trim().replace(/^\d+ [^:]*: /, ""));
    this.status = status;
  }
}

// Once the token for viewing is refused, nothing more is asked: each request could prompt for it.
let isLockedOut = false;

export async function ask(path, options = {}) {
  // By way of the page's origin, since fetch refuses an address that holds a login.
  const url = new URL(path, location.origin + location.pathname);
  const headers = { "X-Requested-With": "motegate", ...options.headers };
  const response = await fetch(url, { ...options, headers, signal: AbortSignal.timeout(GIVE_UP_MS) });
  if (response.status === 401) isLockedOut = true;
  if (!response.ok) throw new Refusal(response.status, await response.text());
  return response.json();
}

// Calls `load` while the page is in view, one call at a time, and soon again after a failure.
export class Poll {
  constructor(load, everyMs) {
    Object.assign(this, { load, everyMs, isBusy: false, isWanted: false, timer: null });
    document.addEventListener("visibilitychange", () => this.soon());
  }

  soon(afterMs = 0) {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.run(), afterMs);
  }

  async run() {
    this.timer = null;
    if (document.hidden || isLockedOut) return;
    this.isWanted = this.isBusy;
    if (this.isBusy) return;
    this.isBusy = true;
    let waitMs = this.everyMs();
    try {
      await this.load();
    } catch (error) {
      console.warn(error);
      waitMs = RETRY_MS;
    }
    this.isBusy = false;
    if (this.isWanted) this.soon();
    else if (!this.timer && waitMs < Infinity) this.soon(waitMs);
  }
}

// The state is stale once the gateway has been asked for a while in vain. Time for which the page
// was hidden, and asked nothing, is not held against it.
export class Freshness {
  constructor() {
    Object.assign(this, { heardAt: null, askedAt: null, why: NO_ANSWER, isStale: false, isOld: false });
    byId("sign-in").onclick = () => location.reload();
    document.addEventListener("visibilitychange", () => {
      if (!this.isStale) this.askedAt = document.hidden ? null : Date.now();
      this.isOld = Date.now() - this.heardAt > STALE_AFTER_MS;
      this.show();
    });
    setInterval(() => this.show(), 1000);
  }

  // An answer that cannot be drawn leaves the page as old as no answer does.
  async watch(asking, draw) {
    this.askedAt ??= Date.now();
    let why = NO_ANSWER;
    try {
      const answer = await asking;
      why = "this page cannot show the gateway's answer; reload it, or use motegate status";
      draw(answer);
      Object.assign(this, { heardAt: Date.now(), askedAt: null, why: NO_ANSWER, isOld: false });
    } catch (error) {
      this.why = error instanceof Refusal ? `the gateway says: ${error.message}` : why;
      throw error;
    } finally {
      this.show();
    }
  }

  show() {
    const now = Date.now();
    this.isStale = isLockedOut || (this.askedAt !== null && now - this.askedAt > STALE_AFTER_MS);
    const why = isLockedOut ? "the gateway asks for its token" : this.why;
    setText(byId("stale-why"), this.isStale ? `Stale: ${why}.` : "");
    const age = now - this.heardAt;
    const since = `This is how things stood at ${clock(this.heardAt / 1000, age > 4.32e7)}, ${duration(age / 3.6e6)} ago.`;
    setText(byId("stale-since"), this.isStale && this.heardAt ? since : "");
    byId("stale").hidden = !this.isStale;
    byId("sign-in").hidden = !isLockedOut;
    document.body.classList.toggle("is-stale", this.isStale || this.isOld);
  }
}

// The banner that says when the page is out of date, and why.

import { byId, setText } from "./dom.js";
import { isLockedOut, Refusal } from "./feed.js";
import { clock, duration } from "./words.js";

const STALE_AFTER_MS = 5000;
const NO_ANSWER = "no answer from the gateway";

// The page is *stale*, and shows the banner, once the gateway has been asked for a while in vain. Time
// for which the page was hidden, and asked nothing, does not count: after that it is only *old*, and is
// dimmed until the next answer.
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

  // Draws the answer that `asking` promises. One that cannot be drawn counts as no answer.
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
    const since = `This is how things stood at ${clock(this.heardAt / 1000, age / 1000)}, ${duration(age / 3.6e6)} ago.`;
    setText(byId("stale-since"), this.isStale && this.heardAt ? since : "");
    byId("stale").hidden = !this.isStale;
    byId("sign-in").hidden = !isLockedOut;
    document.body.classList.toggle("is-stale", this.isStale || this.isOld);
  }
}

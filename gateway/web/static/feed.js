// Requests to the gateway, and polling it.

const GIVE_UP_MS = 20000;
const RETRY_MS = 1000;

export class Refusal extends Error {
  constructor(status, text) {
    super(text.trim().replace(/^\d+ [^:]*: /, ""));
    this.status = status;
  }
}

// Once the token for viewing is refused, nothing more is asked: each request could prompt for it.
export let isLockedOut = false;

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
    Object.assign(this, { load, everyMs, isBusy: false, isDueAgain: false, timer: null });
    document.addEventListener("visibilitychange", () => this.soon());
  }

  soon(afterMs = 0) {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.run(), afterMs);
  }

  async run() {
    this.timer = null;
    if (document.hidden || isLockedOut) return;
    this.isDueAgain = this.isBusy;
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
    if (this.isDueAgain) this.soon();
    else if (!this.timer && waitMs < Infinity) this.soon(waitMs);
  }
}

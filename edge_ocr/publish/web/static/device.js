// The scanning page's link to the device, which holds the pages. It keeps the newest state, and makes the user's edits.

import { request, sleep } from "./request.js";

const POLL_MS = 600;
const PATIENCE_MS = 8000;
const RETRY_MS = 1000;
const TRIES = 4;

/** Make a request that is safe to repeat, and repeat it a few times if no answer comes. */
export async function insist(path, method = "GET", body = undefined, patienceMs = PATIENCE_MS) {
  for (let tries = 1; ; tries++) {
    try {
      return await request(path, method, body, patienceMs);
    } catch (error) {
      if (error.status && error.status !== 429) throw error;
      if (tries === TRIES) throw error.status ? error : new Error("The device did not answer.");
      await sleep(RETRY_MS);
    }
  }
}

export class Device {
  state = null;
  /** Why the device cannot be reached, or "". */
  fault = "";
  isFinished = false;
  #changes = Promise.resolve(true);

  /** `changed(stateBefore)` and `failed(message)` are called back. */
  constructor({ changed, failed }) {
    this.changed = changed;
    this.failed = failed;
  }

  /** Take the state from any answer, unless a later one has overtaken it. */
  update(next) {
    const before = this.state;
    if (before?.run !== next.run || next.serial > before.serial) this.state = next;
    this.fault = "";
    this.changed(before);
  }

  /**
   * Make edits one at a time, in order. `describe()` gives the request's path, method and body when its turn comes.
   * Resolves to whether it worked.
   */
  change(describe) {
    const run = async () => {
      try {
        this.update(await insist(...describe()));
        return true;
      } catch (error) {
        this.failed(error.status ? error.message : `${error.message} That may not have been done.`);
        return false;
      }
    };
    return (this.#changes = this.#changes.then(run));
  }

  /** Resolves once the edits made so far are over. */
  settled() {
    return this.#changes;
  }

  async follow() {
    while (!this.isFinished) {
      try {
        if (!document.hidden) this.update(await request("state", "GET", undefined, PATIENCE_MS));
      } catch (error) {
        this.fault = error.status ? error.message : "The device cannot be reached.";
        this.changed(this.state);
      }
      await sleep(POLL_MS);
    }
  }
}

// Text outside the regions is not read, so now and then the device is asked to read the whole frame once.

import { addHtml, byId } from "./dom.js";
import { request } from "./request.js";
import { sentence } from "./words.js";

const SETTLE_MS = 1500;
const AGAIN_MS = 10000;

export class Survey {
  /** The lines that lie outside every region. */
  outside = [];
  #dueAt = 0;
  #askedAt = 0;
  #asking = false;

  /** Ask again once the regions have been left alone for a moment, or `now`. */
  invalidate(now = false) {
    this.#dueAt = now ? 0 : Date.now() + SETTLE_MS;
  }

  show({ regions, lines, name, camera }) {
    if (!regions.length || camera !== "ok") {
      this.#take({ outside: [], advice: [] });
      return this.invalidate();
    }
    const troubled = byId("advice").children.length || regions.some((region) => !region.when && !lines.some((line) => line.region === region.name));
    if (troubled) this.#dueAt = Math.min(this.#dueAt, this.#askedAt + AGAIN_MS);
    if (this.#asking || Date.now() < this.#dueAt) return;
    [this.#asking, this.#askedAt, this.#dueAt] = [true, Date.now(), Infinity];
    request(`survey?${new URLSearchParams({ camera: name ?? "" })}`)
      .then((found) => this.#take(found), () => this.invalidate())
      .finally(() => (this.#asking = false));
  }

  #take({ outside, advice }) {
    this.outside = outside;
    byId("advice").replaceChildren();
    for (const { text, cure } of advice) addHtml(addHtml(byId("advice"), "li", "", `${sentence(text)} `), "b", "", sentence(cure));
  }
}

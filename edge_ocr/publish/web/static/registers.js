// The part of a region's card that offers a sensor for each register of a display that shows several in turn.

import { addHtml, keepOnly, setText } from "./dom.js";
import { request, sleep } from "./request.js";

const LOOK_EVERY_MS = 400;
const PATIENCE_MS = 90000;

export class Registers {
  #rows = new Map();

  /** `path()` is the region's address, and `send(work)` runs a change to the regions. */
  constructor(box, path, send) {
    this.box = box;
    this.path = path;
    this.list = box.querySelector("ul");
    this.hint = box.querySelector(".progress");
    this.take = box.querySelector(".take");
    this.take.addEventListener("click", () => {
      const codes = [...this.list.querySelectorAll(":checked")].map(({ value }) => value);
      send(() => request(`${path()}/registers`, "PUT", { codes }));
    });
    box.querySelector(".dismiss").addEventListener("click", () => (box.hidden = true));
  }

  /** Show the offer, and keep watching the display until it is taken or dismissed. */
  async offer() {
    if (!this.box.hidden) return;
    this.box.hidden = false;
    const began = Date.now();
    while (this.box.isConnected && !this.box.hidden) {
      const found = document.hidden ? null : await request(`${this.path()}/registers`, "POST").catch(() => null);
      if (found) this.#show(found);
      if (!this.#rows.size && Date.now() - began > PATIENCE_MS) {
        return setText(this.hint, "No code was found beside the value. To keep one of the values, give it a Min and a Max under More rules.");
      }
      await sleep(LOOK_EVERY_MS);
    }
  }

  #show(found) {
    keepOnly(this.#rows, found.map(({ code }) => code), (code) => {
      const row = addHtml(this.list, "li", "");
      const label = addHtml(row, "label", "check");
      Object.assign(addHtml(label, "input", ""), { type: "checkbox", checked: true, value: code });
      addHtml(label, "b", "", code);
      addHtml(label, "span", "");
      return row;
    });
    for (const [index, { code, value }] of found.entries()) {
      const row = this.#rows.get(code);
      setText(row.querySelector("span"), value);
      if (this.list.children[index] !== row) this.list.children[index].before(row);
    }
    setText(this.hint, found.length ? "Wait until all that you want have come round." : "Watching the display…");
    this.take.disabled = !found.length;
  }
}

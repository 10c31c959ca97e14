// The regions panel: each region's present value, and its form. Every edit takes effect at once.

import { bounds } from "./captions.js";
import { clockTime } from "./clock.js";
import { byId, copier, keepOnly, setText } from "./dom.js";
import { change, request, showValue, valueOf } from "./request.js";

// Around a tapped line, in its own heights: room for the camera to shift, and for one more digit.
const MARGIN = [0.7, 0.35];
const UNNAMED = /^region\d+$/;
const NO_METER = { unit: null, decimals: null, increasing: null, max_change_per_hour: null, device_class: null };

/** A first guess at the rules of a line that reads `text`. The form shows them, to be changed. */
function guessRules(text) {
  if (/^\d\d?:\d\d(:\d\d)?( ?[AP]M)?$/i.test(text)) return { preset: "clock" };
  if (/^\d{1,4}([-./])\d\d?\1\d{1,4}$/.test(text)) return { preset: "date" };
  const [, digits, unit] = text.match(/^(-?\d[\d .,]*?) ?(kWh|m3|m³|°C|kg|bar)?$/) ?? [];
  if (!digits) return {};
  const counter = /^0 ?\d/.test(digits) || ["kWh", "m3", "m³"].includes(unit);
  return { preset: counter ? "counter" : "number", increasing: counter, unit: unit?.replace("3", "³") };
}

export class Regions {
  #cards = new Map();
  #update = { names: [], regions: [] };
  #added = null;

  /** `changed()` is called after each edit. */
  constructor(changed) {
    this.changed = changed;
    copier(byId("copy-toml"), () => byId("toml").textContent);
  }

  show(update) {
    const { regions, toml, values, events } = (this.#update = update);
    // Not `update.names`, which covers all cameras and may be a frame newer than these regions.
    const names = regions.map((region) => region.name);
    for (const [name, card] of [...this.#cards]) {
      // A renamed region keeps its card, and so the focus.
      if (names.includes(name) || !names.includes(card.dataset.next)) continue;
      this.#cards.delete(name);
      this.#cards.set((card.dataset.name = card.dataset.next), card);
    }
    keepOnly(this.#cards, names, (name) => this.#create(name));
    for (const region of regions) {
      const card = this.#cards.get(region.name);
      for (const field of card.querySelectorAll(".rules [name]")) showValue(field, region[field.name]);
      card.classList.toggle("is-meter", region.meter);
      this.#showValue(card, region, values.find((value) => value.region === region.name));
      for (const event of events) if (event.region === region.name) this.#showRefusal(card, event);
    }
    byId("no-regions").hidden = regions.length > 0;
    byId("config").hidden = regions.length === 0;
    if (!getSelection().containsNode(byId("toml"), true) || getSelection().isCollapsed) setText(byId("toml"), toml);
  }

  /** Give a region a new shape, or make one if there is no `name`. */
  shape(name, shape) {
    if (name) return this.#send(() => request(`regions/${encodeURIComponent(name)}`, "PUT", shape));
    let number = 1;
    while (this.#update.names.includes(`region${number}`)) number++;
    this.#added = `region${number}`;
    return this.#send(() => request(`regions/region${number}`, "PUT", { ...shape, camera: this.#update.name }));
  }

  /** Make a region around a line. */
  surround({ polygon, text }) {
    const [left, top, right, bottom] = bounds(polygon);
    const [dx, dy] = MARGIN.map((share) => share * Math.min(right - left, bottom - top));
    const [x, y] = [Math.max(left - dx, 0), Math.max(top - dy, 0)];
    const box = [x, y, Math.min(right + dx, this.#update.width) - x, Math.min(bottom + dy, this.#update.height) - y];
    return this.shape(undefined, { box: box.map(Math.round), ...guessRules(text) });
  }

  #showValue(card, region, value) {
    setText(card.querySelector("h3"), region.title ?? region.name);
    setText(card.querySelector("output"), value ? (value.value ?? value.text) : "–");
    setText(card.querySelector(".unit"), region.unit ?? "");
    setText(card.querySelector("time"), value ? `since ${clockTime(value.time)}` : "no value yet");
  }

  #showRefusal(card, event) {
    if (!["settled", "rejected", "status"].includes(event.type)) return;
    card.querySelector(".refusal").hidden = event.type !== "rejected";
    setText(card.querySelector(".refusal"), `Rejected at ${clockTime(event.unix_time)}: ${event.reason}`);
  }

  #create(name) {
    const card = byId("region-form").content.firstElementChild.cloneNode(true);
    card.dataset.name = card.dataset.current = name;
    // Asked for late, because an earlier request may be changing the name.
    const path = () => `regions/${encodeURIComponent(card.dataset.current)}`;
    card.addEventListener("submit", (event) => event.preventDefault());
    card.querySelector(".rules").addEventListener("change", ({ target }) => {
      if (!target.reportValidity()) return;
      const changes = this.#changes(card, target);
      if (changes.name) card.dataset.next = changes.name;
      this.#send(async () => {
        await request(path(), "PUT", changes);
        if (changes.name) card.dataset.current = changes.name;
      });
    });
    card.querySelector(".remove").addEventListener("click", () => this.#send(() => request(path(), "DELETE")));
    card.querySelector(".correction form").addEventListener("submit", async ({ target }) => {
      if (!(await this.#send(() => request(`${path()}/value`, "PUT", { value: target.elements.value.value })))) return;
      target.reset();
      target.parentNode.open = false;
    });
    byId("region-forms").append(card);
    if (name === this.#added) {
      this.#added = null;
      card.querySelector(".settings").open = true;
      card.querySelector(".rules").scrollIntoView({ block: "nearest", behavior: "smooth" });
    }
    return card;
  }

  /** The edit of one field, with what follows from it. */
  #changes(card, field) {
    const value = valueOf(field);
    if (field.name === "preset" && !["counter", "number"].includes(value)) return { preset: value, ...NO_METER };
    if (field.name === "preset") return { preset: value, increasing: value === "counter" };
    if (field.name !== "title" || !UNNAMED.test(card.dataset.current)) return { [field.name]: value };
    // A name that was ever chosen stays, since Home Assistant and the history know the region by it.
    const name = (value ?? "").toLowerCase().match(/[\p{L}\p{N}]+/gu)?.join("_");
    return name && !this.#update.names.includes(name) ? { title: value, name } : { title: value };
  }

  #send(work) {
    return change(byId("region-error"), work).finally(this.changed);
  }
}

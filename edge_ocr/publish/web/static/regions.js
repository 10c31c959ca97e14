// The regions panel: each region's present value, and its form. Edits go into the device's draft.

import { clockTime } from "./clock.js";
import { byId, copier, keepOnly, setText } from "./dom.js";
import { isText, regionOfDisplay, regionOfLine } from "./guess.js";
import { Registers } from "./registers.js";
import { change, request, showValue, valueOf } from "./request.js";
import { plain, sentence } from "./words.js";

const UNNAMED = /^region\d+$/;
const NO_COUNTER = { digits: null, dials: null };
const NO_METER = { ...NO_COUNTER, unit: null, decimals: null, increasing: null, max_change_per_hour: null, device_class: null };

const pathOf = (name) => `regions/${encodeURIComponent(name)}`;
const figures = (text) => text.replace(/\D/g, "").replace(/^0+/, "");

function say(element, text) {
  element.hidden = !text;
  setText(element, text || "");
}

export class Regions {
  /** The card whose dials are being tapped, if any. */
  dialCard = null;
  #cards = new Map();
  #registers = new WeakMap();
  #update = { names: [], regions: [] };
  #added = null;

  /** `changed()` is called after each edit, and `dialling()` when the tapping of dials begins or ends. */
  constructor(changed, dialling = () => {}) {
    [this.changed, this.dialling] = [changed, dialling];
    copier(byId("copy-toml"), () => byId("toml").textContent);
  }

  /** `draft` is what the device says of its unsaved changes, if it can be set up. */
  show(update, draft = null) {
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
    if (this.dialCard?.isConnected === false) this.tapDials(null);
    for (const region of regions) {
      const card = this.#cards.get(region.name);
      const value = values.find((value) => value.region === region.name);
      this.#showRules(card, region, draft);
      this.#showValue(card, region, value);
      this.#showQuestions(card, region, value, draft);
      for (const event of events) if (event.region === region.name) this.#showRefusal(card, event);
    }
    byId("no-regions").hidden = regions.length > 0;
    byId("config").hidden = regions.length === 0;
    if (!getSelection().containsNode(byId("toml"), true) || getSelection().isCollapsed) setText(byId("toml"), toml);
  }

  /** Give a region a new shape, or make one if there is no `name`. */
  shape(name, shape) {
    return this.#send(() => (name ? request(pathOf(name), "PUT", shape) : this.#add(shape)));
  }

  /** Make a region of the display at a point, or else of the `line` there. `lines` are all that are in view. */
  tap([x, y], line, lines) {
    return this.#send(async () => {
      const query = new URLSearchParams({ camera: this.#update.name ?? "", x, y });
      const display = line && isText(line) ? null : await request(`fit/display?${query}`).catch(() => null);
      if (display?.preset) return this.#add(regionOfDisplay(display, line, lines));
      if (!line) throw new Error("No number was found there. Tap its middle, or press Add a region and drag a box around it.");
      return this.#add(regionOfLine(line, this.#update));
    });
  }

  /** Let taps on the picture add dials to this card's region, or with null stop that. */
  tapDials(card) {
    this.dialCard?.querySelector(".add-dials").setAttribute("aria-pressed", false);
    (this.dialCard = card)?.querySelector(".add-dials").setAttribute("aria-pressed", true);
    this.dialling(Boolean(card));
  }

  addDial([x, y]) {
    const card = this.dialCard;
    return this.#send(async () => {
      const hub = await request(`fit/dial?${new URLSearchParams({ camera: this.#update.name ?? "", x, y })}`);
      const dials = [...card.dials, hub];
      if (card.dials.some(([x, y]) => Math.hypot(x - hub[0], y - hub[1]) < 8)) throw new Error("That dial is in the list already.");
      await request(pathOf(card.dataset.current), "PUT", { dials, preset: "counter", increasing: true });
      card.dials = dials;
    }, byId("tap-error"));
  }

  #add(table) {
    let number = 1;
    while (this.#update.names.includes(`region${number}`)) number++;
    this.#added = `region${number}`;
    return request(pathOf(this.#added), "PUT", { ...table, camera: this.#update.name });
  }

  #showRules(card, region, draft) {
    for (const field of card.querySelectorAll(".rules [name]")) showValue(field, region[field.name]);
    card.classList.toggle("is-meter", region.meter);
    card.classList.toggle("is-counter", region.preset === "counter");
    card.classList.toggle("is-code", this.#update.regions.some(({ when }) => when?.[region.name]));
    // While dials are being tapped, the card's own list may be ahead of the device's next update.
    if (card !== this.dialCard) card.dials = region.dials ?? [];
    card.querySelector(".clear-dials").hidden = !region.dials;
    const kind = region.sensor_class ? `as ${region.sensor_class.replaceAll("_", " ")}` : "without a class, so not in its Energy dashboard";
    setText(card.querySelector(".sensor-class"), `${sentence(region.class_fault ?? "")} Home Assistant will list it ${kind}.`.trim());
    card.querySelector(".rescaled").hidden = !draft?.rescaled.includes(region.name);
    card.querySelector(".really-used").hidden = !region.increasing || Boolean(draft?.unsaved && !draft.saved_names[region.name]);
  }

  #showValue(card, region, value) {
    const { stale, seen, reason, flow } = region.state ?? {};
    setText(card.querySelector("h3"), region.title ?? region.name);
    setText(card.querySelector(".present output"), value ? (value.value ?? value.text) : "–");
    setText(card.querySelector(".unit"), region.unit ?? "");
    setText(card.querySelector("time"), value ? `since ${clockTime(value.time)}` : "no value yet");
    card.classList.toggle("is-stale", Boolean(stale));
    const readAt = Math.max(seen ?? 0, value?.time ?? 0);
    const since = readAt ? `Not read since ${clockTime(readAt)}.` : "Not read yet.";
    const explained = [".refusal", ".registers"].some((part) => !card.querySelector(part).hidden);
    const why = sentence(plain(reason ?? ""));
    say(card.querySelector(".stale"), stale ? `${since} ${why}` : !explained && why);
    say(card.querySelector(".flow"), flow && !stale && `Now ${Number(flow[0].toPrecision(3))} ${flow[1] ?? "an hour"}`);
  }

  #showQuestions(card, region, value, draft) {
    const asks = value?.value && draft?.unconfirmed.includes(region.name) && card.querySelector(".registers").hidden;
    card.querySelector(".confirm").hidden = !asks;
    card.shown = asks ? value : null;
    if (asks) setText(card.querySelector(".confirm p"), `Does the meter show ${value.value}${region.unit ? ` ${region.unit}` : ""}?`);
    if (region.state?.cycling && !region.when && !card.wasOffered) {
      card.wasOffered = true;
      this.#registers.get(card).offer();
    }
  }

  #showRefusal(card, event) {
    if (!["settled", "rejected", "status"].includes(event.type)) return;
    say(card.querySelector(".refusal"), event.type === "rejected" && `Rejected at ${clockTime(event.unix_time)}: ${plain(event.reason)}`);
  }

  #create(name) {
    const card = byId("region-form").content.firstElementChild.cloneNode(true);
    card.dataset.name = card.dataset.current = name;
    // Asked for late, because an earlier request may be changing the name.
    const path = () => pathOf(card.dataset.current);
    const on = (selector, type, act) => card.querySelector(selector).addEventListener(type, act);
    card.addEventListener("submit", (event) => event.preventDefault());
    on(".rules", "change", ({ target }) => {
      if (!target.reportValidity()) return;
      const changes = this.#changes(card, target);
      if (changes.name) card.dataset.next = changes.name;
      this.#send(async () => {
        await request(path(), "PUT", changes);
        if (changes.name) card.dataset.current = changes.name;
      });
    });
    on(".remove", "click", () => this.#remove(card, path));
    on(".add-dials", "click", () => this.tapDials(card === this.dialCard ? null : card));
    on(".clear-dials", "click", () => this.#send(() => request(path(), "PUT", { dials: (card.dials = []) })));
    on(".yes", "click", () => this.#send(() => request(`${path()}/value`, "PUT", { value: card.shown.value })));
    on(".no", "click", () => {
      card.querySelector(".correction").open = true;
      card.querySelector(".correction input").focus();
    });
    on(".correction form", "submit", ({ target }) => this.#correct(card, path, target));
    const registers = new Registers(card.querySelector(".registers"), path, (work) => this.#send(work));
    this.#registers.set(card, registers);
    on(".find-registers", "click", () => registers.offer());
    byId("region-forms").append(card);
    if (name === this.#added) {
      this.#added = null;
      card.querySelector(".settings").open = true;
      card.scrollIntoView({ block: "nearest", behavior: "smooth" });
    }
    return card;
  }

  async #remove(card, path) {
    const [row, title] = [byId("removed"), card.querySelector("h3").textContent];
    if (!(await this.#send(() => request(path(), "DELETE")))) return;
    setText(row.firstElementChild, `${title} was removed.`);
    row.hidden = false;
    row.lastElementChild.onclick = async () => (row.hidden = await this.#send(() => request(`${path()}/restore`, "POST")));
  }

  async #correct(card, path, form) {
    const [typed, really_used] = [form.elements.value.value.trim(), form.elements.really_used.checked];
    // A first value with the right digits and the point in another place needs other decimals, and not another value.
    const decimals = typed.match(/[.,](\d+)$/)?.[1].length;
    const movesPoint = card.shown && !card.dials.length && decimals && figures(typed) === figures(card.shown.value);
    const correct = async () => {
      if (movesPoint) await request(path(), "PUT", { decimals });
      await request(`${path()}/value`, "PUT", { value: typed, really_used });
    };
    if (!(await this.#send(correct, form.querySelector(".fault")))) return;
    form.reset();
    form.parentNode.open = false;
  }

  /** The edit of one field, with what follows from it. */
  #changes(card, field) {
    const value = valueOf(field);
    if (field.name === "preset" && !["counter", "number"].includes(value)) return { preset: value, ...NO_METER };
    if (field.name === "preset") return { preset: value, increasing: value === "counter", ...(value === "counter" ? {} : NO_COUNTER) };
    if (field.name === "stale_after_s") return { stale_after_s: value && Number(value) };
    if (field.name !== "title" || !UNNAMED.test(card.dataset.current)) return { [field.name]: value };
    // A name that was ever chosen stays, since programs know the region by it.
    const name = (value ?? "").toLowerCase().match(/[\p{L}\p{N}]+/gu)?.join("_");
    return name && !this.#update.names.includes(name) ? { title: value, name } : { title: value };
  }

  #send(work, alert = byId("region-error")) {
    return change(alert, work).finally(this.changed);
  }
}

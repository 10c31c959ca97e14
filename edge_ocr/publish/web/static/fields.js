// The fields panel: add a field by a tap, change its settings, and see the record fill in.

import { addHtml, byId, keepOnly, setText } from "./dom.js";
import { FoundOutlines } from "./item.js";
import { change, request, showValue, valueOf } from "./request.js";

/** @typedef {{name: string, label?: string | string[], preset?: string, pattern?: string, barcode?: boolean | string, required?: boolean}} Field */
/** @typedef {{width: number, height: number, name: string | null, fields: Field[], item: import("./item.js").Item | null}} Update */

const STATES = {
  show: "Waiting for an item",
  closer: "Too small: bring it closer",
  centre: "Partly out of the picture",
  still: "Reading…",
  uncover: "Not every field can be read",
  thanks: "Record complete",
  sorry: "It left with fields missing",
};

/**
 * The settings that a change to a form's control stands for.
 * @param {HTMLInputElement} control
 */
function changesOf(control) {
  const value = valueOf(control);
  if (control.name === "label") return { label: value && value.split("|").map((/** @type {string} */ one) => one.trim()) };
  if (control.name !== "kind") return { [control.name]: value };
  return value === "barcode" ? { barcode: true, preset: null } : { barcode: null, preset: value };
}

export class Fields {
  /** @type {Map<string, HTMLElement>} */
  #cards = new Map();
  #outlines = new FoundOutlines(byId("found"));

  /**
   * Add the field at a point of a picture.
   * @param {[number, number]} shares The point, as shares of the picture's width and height.
   * @param {Blob} picture
   * @param {Update} update The last one. The new field is shown at once, since a paused page gets no other.
   */
  tap([x, y], picture, update) {
    return change(byId("tap-error"), async () => {
      const { fields, found } = await request(`fields?x=${x}&y=${y}`, "POST", picture);
      const scaled = (/** @type {[number, number][]} */ polygon) => polygon.map(([x, y]) => [x * update.width, y * update.height]);
      const rows = [...(update.item?.fields ?? []), ...found.map((row) => ({ ...row, polygon: row.polygon && scaled(row.polygon) }))];
      this.show(Object.assign(update, { fields, item: { prompt: "still", fields: rows } }));
    });
  }

  /** @param {Update} update */
  show(update) {
    const { fields, item } = update;
    this.#outlines.show(update);
    keepOnly(this.#cards, fields.map(({ name }) => name), (/** @type {string} */ name) => this.#card(name));
    for (const [index, field] of fields.entries()) {
      const [card, list] = [this.#cards.get(field.name), byId("field-cards")];
      if (list.children[index] !== card) list.insertBefore(card, list.children[index]);
      this.#showValues(card, field, item?.fields ?? [], fields);
      this.#showSettings(card, field);
    }
    byId("no-fields").hidden = Boolean(item);
    byId("item-state").hidden = !item;
    byId("item-state").dataset.prompt = item?.prompt ?? "";
    setText(byId("item-state").firstElementChild, STATES[item?.prompt] ?? "");
    byId("open-kiosk").search = update.name ? new URLSearchParams({ camera: update.name }) : "";
  }

  /**
   * @param {HTMLElement} card
   * @param {Field} field
   * @param {import("./item.js").ItemField[]} rows
   * @param {Field[]} fields
   */
  #showValues(card, field, rows, fields) {
    // A whole passport's zone is one field with a row for each of its parts.
    const own = rows.filter(({ name }) => name === field.name);
    const shown = own.length ? own : rows.filter(({ name }) => !fields.some((other) => other.name === name));
    const list = card.querySelector("dl");
    if (list.children.length !== 2 * shown.length) {
      list.replaceChildren();
      for (const _ of shown) for (const tag of ["dt", "dd"]) addHtml(list, tag, "");
    }
    for (const [index, { name, text, settled }] of shown.entries()) {
      const [term, value] = [list.children[2 * index], list.children[2 * index + 1]];
      setText(term, name);
      setText(value, text ?? "–");
      value.className = text === null ? "" : settled ? "settled" : "unsure";
    }
  }

  /**
   * @param {HTMLElement} card
   * @param {Field} field
   */
  #showSettings(card, field) {
    const values = { ...field, label: [field.label ?? []].flat().join(" | "), kind: field.barcode ? "barcode" : field.preset, required: field.required ?? true };
    for (const control of card.querySelectorAll("input, select")) showValue(control, values[control.getAttribute("name")]);
  }

  /** @param {string} name */
  #card(name) {
    const card = byId("field-card").content.firstElementChild.cloneNode(true);
    const [path, form] = [`fields/${encodeURIComponent(name)}`, card.querySelector("form")];
    form.addEventListener("submit", (/** @type {Event} */ event) => event.preventDefault());
    form.addEventListener("change", async (/** @type {{target: HTMLInputElement}} */ { target }) => {
      const changes = changesOf(target);
      if (!target.reportValidity() || (await change(byId("field-error"), () => request(path, "PUT", changes)))) return;
      delete target.dataset.shown; // it was refused, so the form shows the device's value again
    });
    card.querySelector(".remove").addEventListener("click", () => change(byId("field-error"), () => request(path, "DELETE")));
    return card;
  }
}

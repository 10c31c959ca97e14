// The history panel: a chart of each meter, and the readings with their crops, newest first.

import { Chart } from "./chart.js";
import { clockTime } from "./clock.js";
import { addHtml, byId, keepOnly, setText } from "./dom.js";
import { change, request } from "./request.js";
import { addCorrection, showExamples } from "./teaching.js";
import { plain } from "./words.js";

// A display may change many times a second. The charts also move on as time does.
const [SOONEST_MS, LATEST_MS] = [1000, 60000];
const TYPES = { settled: "Accepted", rejected: "Rejected", set: "Set by hand", withdrawn: "Taken out", record: "Record" };

export class History {
  #rows = new Map();
  #charts = new Map();
  #regions = [];
  #camera = "";
  #spanS = 86400;
  #shown = { key: null, at: 0 };
  #loading = false;

  constructor() {
    byId("older").addEventListener("click", () => this.#loadReadings(Math.min(...this.#rows.keys())));
    byId("spans").addEventListener("click", ({ target }) => {
      if (!target.value) return;
      for (const button of byId("spans").children) button.setAttribute("aria-pressed", button === target);
      this.#spanS = Number(target.value);
      this.#loadCharts();
    });
  }

  /** Forget the rows, because a watch that was started again may number its readings anew. */
  clear() {
    keepOnly(this.#rows, []);
    this.#shown = { key: null, at: 0 };
  }

  /** The history is that of the saved regions, so with a `draft` each goes by the name that it was saved with. */
  async show({ history, regions, name }, draft = null) {
    if (draft?.unsaved) {
      const continued = regions.filter(({ name }) => draft.saved_names[name] && !draft.rescaled.includes(name));
      regions = continued.map((region) => ({ ...region, name: draft.saved_names[region.name] }));
    }
    this.#camera = name ?? "";
    const names = (some) => some.map(({ name }) => name).join();
    if (history !== null && names(regions) !== names(this.#regions)) showExamples();
    this.#regions = regions;
    const key = JSON.stringify([history, regions.map(({ name, title, unit, meter }) => [name, title, unit, meter])]);
    const waited = Date.now() - this.#shown.at;
    if (history === null || this.#loading || waited < (key === this.#shown.key ? LATEST_MS : SOONEST_MS)) return;
    [this.#loading, this.#shown] = [true, { key, at: Date.now() }];
    await Promise.all([this.#loadReadings(), this.#loadCharts()]).catch(() => (this.#shown.key = null));
    this.#loading = false;
  }

  async #loadReadings(before) {
    const { readings, more, kept } = await request(`history?${new URLSearchParams({ camera: this.#camera, ...(before && { before }) })}`);
    const ids = readings.map(({ id }) => id);
    // The list keeps its length as new readings come, and has no gap.
    // A row that is being corrected stays, however many come after it.
    const open = [...this.#rows.keys()].filter((id) => this.#rows.get(id).querySelector("form"));
    const joined = before || this.#rows.has(ids.at(-1)) ? [...new Set([...ids, ...this.#rows.keys()])] : ids;
    const length = before ? Infinity : Math.max(this.#rows.size - open.length, ids.length);
    const wanted = [...new Set([...joined.sort((a, b) => b - a).slice(0, length), ...open])];
    keepOnly(this.#rows, wanted, (id) => this.#row(readings.find((reading) => reading.id === id)));
    for (const { id, type } of readings) if (this.#rows.has(id)) this.#showType(this.#rows.get(id), type);
    wanted.forEach((id, index) => {
      const [list, row] = [byId("readings"), this.#rows.get(id)];
      if (list.children[index] !== row) list.insertBefore(row, list.children[index]);
    });
    byId("history").hidden = !wanted.length;
    byId("older").hidden = !more;
    byId("not-kept").hidden = kept;
  }

  #row(reading) {
    if (reading.type === "record") reading = { ...reading, text: Object.values(JSON.parse(reading.text)).join(" · ") };
    const row = byId("reading-row").content.firstElementChild.cloneNode(true);
    row.dataset.id = reading.id;
    if (reading.crop) {
      const picture = { loading: "lazy", alt: `The picture that was read as ${reading.text}`, src: `history/${reading.id}.jpg` };
      Object.assign(addHtml(row.querySelector(".crop"), "img", ""), picture);
    }
    const title = this.#regions.find(({ name }) => name === reading.region)?.title ?? reading.region;
    const read = reading.value !== null && reading.value !== reading.text && `read as ${reading.text}`;
    setText(row.querySelector("b"), reading.value === null ? reading.text || "–" : `${reading.value} ${reading.unit ?? ""}`);
    setText(row.querySelector("small"), [title, read, reading.reason && plain(reading.reason)].filter(Boolean).join(" · "));
    setText(row.querySelector("time"), clockTime(reading.time));
    addCorrection(row, reading);
    if (reading.value !== null && reading.type !== "rejected") {
      const button = addHtml(row.querySelector(".actions"), "button", "withdraw");
      button.addEventListener("click", async () => {
        const isOut = row.dataset.type === "withdrawn";
        const done = await change(byId("history-error"), () => request(`history/${reading.id}/withdrawn`, isOut ? "DELETE" : "PUT"));
        if (done) this.#showType(row, !isOut ? "withdrawn" : reading.confidence === null ? "set" : "settled");
      });
    }
    return row;
  }

  #showType(row, type) {
    row.dataset.type = type;
    setText(row.querySelector(".type"), TYPES[type] ?? type);
    const button = row.querySelector(".withdraw");
    if (button) setText(button, type === "withdrawn" ? "Put back" : "Take out");
  }

  async #loadCharts() {
    const meters = this.#regions.filter((region) => region.meter);
    keepOnly(this.#charts, meters.map(({ name }) => name), () => new Chart(byId("charts")));
    byId("spans").hidden = !meters.length;
    for (const region of meters) {
      const series = await request(`history/series/${encodeURIComponent(region.name)}?span_s=${this.#spanS}`);
      this.#charts.get(region.name)?.show(region, series);
    }
  }
}

// The regions panel: a form for each region, and all of them as TOML. Every edit takes effect at once.

import { byId, copier, keepOnly, setText } from "./dom.js";

export class Regions {
  #forms = new Map();
  #requests = Promise.resolve();

  constructor() {
    copier(byId("copy-toml"), () => byId("toml").textContent);
  }

  show({ regions, toml }) {
    keepOnly(this.#forms, regions.map((region) => region.name), (name) => this.#create(name));
    for (const region of regions) {
      for (const input of this.#forms.get(region.name).querySelectorAll("input")) {
        // The default shows through only until the user types, so an edit under way is left alone.
        const value = String(region[input.name] ?? "");
        if (input.defaultValue === value) continue;
        input.defaultValue = value;
        if (input !== document.activeElement) input.value = value;
      }
    }
    byId("no-regions").hidden = regions.length > 0;
    byId("config").hidden = regions.length === 0;
    if (!getSelection().containsNode(byId("toml"), true) || getSelection().isCollapsed) setText(byId("toml"), toml);
  }

  /** Give a region a new shape, or make one if there is no `name`. */
  shape(name, shape) {
    let number = 1;
    while (this.#forms.has(`region${number}`)) number++;
    this.#send("PUT", () => name ?? `region${number}`, shape);
  }

  #create(name) {
    const form = byId("region-form").content.firstElementChild.cloneNode(true);
    form.addEventListener("submit", (event) => event.preventDefault());
    form.addEventListener("change", ({ target }) => {
      if (!target.reportValidity()) return;
      const value = target.value === "" ? null : target.type === "number" ? target.valueAsNumber : target.value;
      this.#send("PUT", () => name, { [target.name]: value }).then((done) => {
        if (done && target.name === "name") name = value;
      });
    });
    form.querySelector("button").addEventListener("click", () => this.#send("DELETE", () => name));
    return byId("region-forms").appendChild(form);
  }

  /** Requests go one at a time, and `name` is asked for late because an earlier one may be changing it. */
  #send(method, name, changes) {
    const request = async () => {
      let fault = "";
      try {
        const reply = await fetch(`regions/${encodeURIComponent(name())}`, { method, body: JSON.stringify(changes) });
        if (!reply.ok) fault = await reply.text();
      } catch {
        fault = "The device cannot be reached.";
      }
      byId("region-error").hidden = !fault;
      setText(byId("region-error"), fault);
      return !fault;
    };
    return (this.#requests = this.#requests.then(request));
  }
}

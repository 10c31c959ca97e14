// The OBS panel: the overlay's addresses, and the button that makes a region of each number on a scoreboard.

import { addHtml, byId, copier, keepOnly, setText } from "./dom.js";
import { change, request } from "./request.js";

function addAddress([title, query]) {
  const row = addHtml(byId("obs-addresses"), "li", "");
  const href = new URL(`overlay${query.length ? "?" : ""}${new URLSearchParams(query)}`, location.href).href;
  Object.assign(addHtml(row, "a", "", title), { href, target: "_blank" });
  copier(addHtml(row, "button", "", "Copy address"), () => href);
  return row;
}

export class Obs {
  #rows = new Map();
  #camera = "";

  /** `changed()` is called when regions have been added. */
  constructor(changed) {
    byId("find-scoreboard").addEventListener("click", () => {
      setText(byId("scoreboard-result"), "");
      change(byId("scoreboard-error"), async () => {
        const names = await request(`fit/scoreboard?${new URLSearchParams({ camera: this.#camera })}`, "POST");
        setText(byId("scoreboard-result"), `Added ${names.join(", ")}. Check that each box has room for its longest number, and press Save.`);
        changed();
      });
    });
  }

  /** The overlay shows only the saved set-up, so while the draft `isUnsaved` its addresses are held back. */
  show({ regions, name }, isUnsaved) {
    this.#camera = name ?? "";
    const names = regions.map((region) => region.name);
    const addresses = [
      ["Text in place", name ? [["camera", name]] : []],
      ...(names.length > 1 ? [["All regions in a row", names.map((one) => ["region", one])]] : []),
      ...names.map((one) => [one, [["region", one]]]),
    ];
    const key = JSON.stringify(addresses);
    keepOnly(this.#rows, addresses.map((_, index) => `${index} ${key}`), (id) => addAddress(addresses[parseInt(id)]));
    byId("obs-addresses").hidden = isUnsaved;
    byId("obs-unsaved").hidden = !isUnsaved;
  }
}

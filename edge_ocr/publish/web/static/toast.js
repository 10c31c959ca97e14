// Short messages that go away by themselves. One that offers Undo has its own line, so no other can take that away.

import { addHtml, byId } from "./dom.js";

const SHOWN_MS = 6000;
const UNDO_MS = 15000;

/** Show a message in place of the last one. With `undo`, it has a button that calls that. */
export function toast(message, undo = null) {
  const kind = undo ? "undo" : "plain";
  byId("toast").querySelector(`.${kind}`)?.remove();
  const line = addHtml(byId("toast"), "p", kind);
  addHtml(line, "span", "", message);
  if (undo) {
    addHtml(line, "button", "", "Undo").onclick = () => {
      line.remove();
      undo();
    };
  }
  setTimeout(() => line.remove(), undo ? UNDO_MS : SHOWN_MS);
}

export const clearToasts = () => byId("toast").replaceChildren();

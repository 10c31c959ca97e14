// The event log, newest first.

import { clockTime } from "./clock.js";
import { addHtml } from "./dom.js";
import { plain } from "./words.js";

const MAX_ROWS = 500;

export function addEvents(list, events) {
  for (const event of events) {
    const row = document.createElement("li");
    row.dataset.type = event.type;
    addHtml(row, "span", "time", clockTime(event.unix_time));
    addHtml(row, "span", "type", event.type);
    const text = addHtml(row, "span", "text", event.text ?? event.message);
    const note = [event.camera, event.region, event.reason && plain(event.reason)].filter(Boolean).join(": ");
    if (note) addHtml(text, "small", "", note);
    addHtml(row, "span", "confidence", "confidence" in event ? `${Math.round(100 * event.confidence)}%` : "");
    list.prepend(row);
  }
  while (list.children.length > MAX_ROWS) list.lastChild.remove();
}

// The event log, newest first.

import { clockTime } from "./clock.js";
import { addHtml } from "./dom.js";
import { plain } from "./words.js";

const MAX_ROWS = 500;

/** A record's values on one line. */
const listed = (fields = {}) => Object.values(fields).map(({ text }) => text).join(" · ");

export function addEvents(list, events) {
  for (const event of events) {
    const row = document.createElement("li");
    row.dataset.type = event.type;
    row.classList.toggle("in-region", "region" in event);
    addHtml(row, "span", "time", clockTime(event.unix_time));
    addHtml(row, "span", "type", event.type);
    const text = addHtml(row, "span", "text", event.text ?? event.message ?? listed(event.fields));
    const note = [event.camera, event.region, event.reason && plain(event.reason), event.missing?.length && `missing: ${event.missing.join(", ")}`].filter(Boolean).join(": ");
    if (note) addHtml(text, "small", "", note);
    addHtml(row, "span", "confidence", "confidence" in event ? `${Math.round(100 * event.confidence)}%` : "");
    list.prepend(row);
  }
  while (list.children.length > MAX_ROWS) list.lastChild.remove();
}

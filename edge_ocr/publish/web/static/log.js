// The event log, newest first.

import { addHtml } from "./dom.js";

const MAX_ROWS = 500;

function clock(seconds) {
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  const two = (value) => String(Math.floor(value)).padStart(2, "0");
  if (hours) return `${hours}:${two(minutes)}:${two(seconds % 60)}`;
  return `${minutes}:${two(seconds % 60)}.${Math.floor(seconds * 10) % 10}`;
}

export function addEvents(list, events) {
  for (const event of events) {
    const row = document.createElement("li");
    row.dataset.type = event.type;
    addHtml(row, "span", "time", clock(event.time));
    addHtml(row, "span", "type", event.type);
    const text = addHtml(row, "span", "text", event.text ?? event.message);
    const note = [event.region, event.reason].filter(Boolean).join(": ");
    if (note) addHtml(text, "small", "", note);
    addHtml(row, "span", "confidence", "confidence" in event ? `${Math.round(100 * event.confidence)}%` : "");
    list.prepend(row);
  }
  while (list.children.length > MAX_ROWS) list.lastChild.remove();
}

// Requests to the device.

import { setText } from "./dom.js";

/** Resolves to the answer, parsed if it is JSON. Rejects with the one line that the device gave as its reason. */
export async function request(path, method = "GET", body = undefined) {
  const reply = await fetch(path, { method, body: JSON.stringify(body) }).catch(() => {
    throw new Error("The device cannot be reached.");
  });
  if (!reply.ok) throw new Error((await reply.text()).trim());
  return reply.headers.get("Content-Type").includes("json") ? reply.json() : reply.text();
}

let changes = Promise.resolve();

/** Run changes one at a time, in order, so that Save follows every edit. A failure is shown in `alert`. */
export function change(alert, work) {
  const run = async () => {
    const fault = await work().then(() => "", (error) => error.message);
    alert.hidden = !fault;
    setText(alert, fault);
    return !fault;
  };
  return (changes = changes.then(run));
}

/** What a form's field holds, as the config would have it. An empty one is null. */
export function valueOf(field) {
  if (field.type === "checkbox") return field.checked;
  if (field.value.trim() === "") return null;
  return field.type === "number" ? field.valueAsNumber : field.value;
}

/** Show the device's value in a field, but only when it changes, so that an edit under way is left alone. */
export function showValue(field, value) {
  const text = String(value ?? "");
  if (field.dataset.shown === text) return;
  field.dataset.shown = text;
  if (field.type === "checkbox") field.checked = Boolean(value);
  else if (field.tagName === "SELECT") {
    if (![...field.options].some((option) => option.value === text)) field.add(new Option(text, text));
    field.value = text;
  } else if (field !== document.activeElement) field.value = text;
}

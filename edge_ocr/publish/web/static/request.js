// Requests to the device.

import { setText } from "./dom.js";
import { plain, sentence } from "./words.js";

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** Take the token out of the address bar and the history. The page's cookie stands for it. */
export function forgetToken() {
  const url = new URL(location.href);
  url.searchParams.delete("token");
  history.replaceState(null, "", url);
}

/**
 * Sends `body` as JSON, or as it is if it is a Blob. Resolves to the answer, parsed if it is JSON.
 * Rejects with the one line that the device gave as its reason, and its `status`.
 */
export async function request(path, method = "GET", body = undefined, patienceMs = null) {
  const signal = patienceMs && AbortSignal.timeout(patienceMs);
  const reply = await fetch(path, { method, body: body instanceof Blob ? body : JSON.stringify(body), signal }).catch(() => {
    throw new Error("The device cannot be reached.");
  });
  if (!reply.ok) {
    const reason = reply.status === 401 ? "The token has changed: open the address that edge-ocr shows now." : await reply.text();
    throw Object.assign(new Error(reason.trim()), { status: reply.status });
  }
  const type = reply.headers.get("Content-Type");
  return type.includes("json") ? reply.json() : type.startsWith("text/") ? reply.text() : reply.blob();
}

let changes = Promise.resolve();

/** Run changes one at a time, in order, so that Save follows every edit. A failure is shown in `alert`. */
export function change(alert, work) {
  const run = async () => {
    const fault = await work().then(() => "", (error) => sentence(plain(error.message)));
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

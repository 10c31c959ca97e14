// Teaching: a form under each reading's crop for its right text, and the list of the examples that were taught.

import { addHtml, byId, keepOnly, setText } from "./dom.js";
import { request } from "./request.js";

const rows = new Map();

/** Send a request, with `button` disabled meanwhile, and show its answer or its failure in `output`. */
async function send(button, output, ...what) {
  button.disabled = true;
  output.className = "hint";
  setText(output, "Teaching…");
  try {
    setText(output, (await request(...what)).message);
  } catch (error) {
    output.className = "failed";
    setText(output, error.message);
  }
  button.disabled = false;
  await showExamples();
}

/** Add the form to a row of the history, if the reading has a picture and a region. */
export function addCorrection(row, reading) {
  if (!reading.crop || reading.region === null) return;
  const opener = addHtml(row.querySelector(".actions"), "button", "teach-opener", "Misread?");
  opener.setAttribute("aria-expanded", false);
  opener.addEventListener("click", () => {
    const open = row.querySelector("form");
    opener.setAttribute("aria-expanded", !open);
    if (open) return open.remove();
    const form = row.appendChild(byId("teach-form").content.firstElementChild.cloneNode(true));
    Object.assign(form.querySelector("img"), { src: `history/${reading.id}.jpg` });
    form.text.value = reading.text;
    form.text.focus();
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      const body = { text: form.text.value };
      send(form.querySelector("button"), form.querySelector("output"), `history/${reading.id}/text`, "PUT", body);
    });
  });
}

export async function showExamples() {
  const examples = await request("examples").catch(() => null);
  if (!examples) return;
  const byPath = new Map(examples.map((one) => [`examples/${encodeURIComponent(one.region)}/${one.key}`, one]));
  keepOnly(rows, [...byPath.keys()], (path) => {
    const { region, text } = byPath.get(path);
    const row = addHtml(byId("example-list"), "li", "");
    Object.assign(addHtml(row, "img", ""), { loading: "lazy", alt: `The picture of ${text}`, src: `${path}.jpg` });
    const what = addHtml(row, "div", "what");
    addHtml(what, "b", "", text);
    addHtml(what, "small", "hint", region);
    const button = addHtml(row, "button", "", "Remove");
    button.addEventListener("click", () => send(button, byId("example-result"), path, "DELETE"));
    return row;
  });
  byId("examples").hidden = !examples.length;
  setText(byId("example-count"), examples.length);
}

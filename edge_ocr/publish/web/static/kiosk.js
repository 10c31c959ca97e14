// The screen for the person at a kiosk. docs/kiosks.md lists its options.

import { addHtml, byId, keepOnly, setText } from "./dom.js";
import { FoundOutlines, PROMPTS } from "./item.js";
import { Link } from "./link.js";
import { forgetToken } from "./request.js";

const WORDS = { ...PROMPTS, offline: "Out of service", unset: "Not set up yet: no fields have been saved" };
const ONE_COLUMN_ROWS = 5;

const options = new URLSearchParams(location.search);
const outlines = new FoundOutlines(byId("found"));
/** @type {Map<string, HTMLElement>} */
const rows = new Map();

forgetToken();
document.documentElement.lang = options.get("lang") ?? "en";
byId("stage").classList.toggle("mirrored", options.has("mirror"));
byId("values").hidden = options.has("private");
byId("full-screen").hidden = !document.fullscreenEnabled;
byId("full-screen").addEventListener("click", () => document.documentElement.requestFullscreen());

/**
 * Say what to do, and list the values. Only those that have settled are shown, since people believe what they see.
 * @param {keyof typeof WORDS} prompt
 * @param {import("./item.js").ItemField[]} fields
 */
function show(prompt, fields) {
  document.body.dataset.prompt = prompt;
  setText(byId("prompt"), options.get(prompt) ?? WORDS[prompt]);
  const listed = fields.filter(({ required, settled }) => required || settled);
  byId("values").style.setProperty("--columns", fields.length > ONE_COLUMN_ROWS ? 2 : 1);
  keepOnly(rows, listed.map(({ name }) => name), () => {
    const row = addHtml(byId("values"), "div", "");
    for (const tag of ["dt", "dd"]) addHtml(row, tag, "");
    return row;
  });
  for (const { name, label, text, settled } of listed) {
    setText(rows.get(name).firstElementChild, label);
    setText(rows.get(name).lastElementChild, settled ? text : "");
  }
}

new Link({ video: 1, kiosk: 1, camera: options.get("camera") ?? "" }, {
  /**
   * @param {{width: number, height: number, camera: string, item: import("./item.js").Item | null}} update
   * @param {Blob | null} jpeg
   */
  async updated(update, jpeg) {
    if (jpeg) {
      const [picture, video] = [await createImageBitmap(jpeg), byId("video")];
      [video.width, video.height] = [picture.width, picture.height];
      video.getContext("bitmaprenderer").transferFromImageBitmap(picture);
      byId("stage").style.setProperty("--shape", `${update.width} / ${update.height}`);
    }
    outlines.show(update);
    if (update.camera !== "ok") show("offline", []);
    else show(update.item?.prompt ?? "unset", update.item?.fields ?? []);
  },
  lost: () => show("offline", []),
});

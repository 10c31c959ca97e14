// The camera page of a watch: this device's own picture, with the text that was read in it on top.

import { addHtml, byId, isPressed, keepOnly, setText, toggle } from "./dom.js";
import { Drift, thumbnail } from "./drift.js";
import { Lines } from "./lines.js";
import { forgetToken } from "./request.js";
import { Sender } from "./sender.js";
import { toast } from "./toast.js";

const MAX_CODES = 3;
const CONTROLS = { CR: "\r", LF: "\n", HT: "\t" }; // as a code's text spells them

const camera = new URLSearchParams(location.search).get("camera");
const lines = new Lines(byId("lines"));
const drift = new Drift(byId("video"), (shift) => lines.shift(shift));
const chips = new Map();
let shown = [];

const sureLines = () => shown.filter((line) => line.settled);
const withLineBreaks = (code) => code.replace(/<(CR|LF|HT)>/g, (_, name) => CONTROLS[name]);
const textOf = (line) => (line.symbology ? withLineBreaks(line.text) : line.text);

function copy(text, message) {
  navigator.clipboard.writeText(text).then(() => toast(message), () => toast("The browser does not allow copying."));
}

function addChip() {
  const chip = addHtml(byId("codes"), "button", "filled");
  addHtml(chip, "small", "");
  const text = addHtml(chip, "span", "");
  chip.onclick = () => copy(text.textContent, "Code copied");
  return chip;
}

function show(update, frame = null) {
  shown = update.lines;
  lines.show(update);
  drift.anchor(shown.length ? frame : null);
  const codes = shown.filter((line) => line.symbology).slice(0, MAX_CODES);
  keepOnly(chips, codes.map((code) => code.id), addChip);
  for (const code of codes) {
    const [kind, text] = chips.get(code.id).children;
    setText(kind, code.symbology);
    setText(text, textOf(code));
  }
  byId("copy").disabled = !sureLines().length;
  const isHeld = isPressed(byId("hold"));
  const advice = isHeld ? "Press on the text to select it" : "";
  setText(byId("hint"), shown.length ? advice : isHeld ? "No text here" : "Point the camera at some text");
}

// A held picture is still sent, so that its text settles and stays in view for the socket's clients.
const hold = toggle(byId("hold"), (held) => {
  if (held) return byId("video").pause();
  getSelection().removeAllRanges();
  if (byId("video").paused) byId("video").play().catch(() => {});
});
byId("video").onplay = () => hold(false);
// Text that moves cannot be selected with a finger.
byId("lines").onpointerdown = (event) => event.target.closest(".line") && hold(true);
toggle(byId("in-place"), (on) => byId("lines").classList.toggle("boxes-only", !on));
byId("copy").onclick = () => copy(sureLines().map(textOf).join("\n"), "Text copied");

forgetToken();
new Sender({ answered: show, note: thumbnail, lost: () => show({ lines: [] }), query: () => (camera ? { camera } : {}) }).want(true);

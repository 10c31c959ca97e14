// A line at the foot of the screen that goes away by itself.

import { byId, setText } from "./dom.js";

const SHOWN_MS = 6000;
let timer;

/** With `undo`, the line has a button that calls it. */
export function toast(message, undo = null) {
  const box = byId("toast");
  const [text, button] = box.children;
  setText(text, message);
  box.hidden = false;
  button.hidden = !undo;
  button.onclick = () => {
    box.hidden = true;
    undo();
  };
  clearTimeout(timer);
  timer = setTimeout(() => (box.hidden = true), SHOWN_MS);
}

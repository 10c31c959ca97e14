// The transparent view, for OBS: the text in place, or the texts of the named regions. docs/streaming.md lists its options.

import { addHtml, byId, setText } from "./dom.js";
import { Lines } from "./lines.js";
import { Link } from "./link.js";

const options = new URLSearchParams(location.search);
const lines = new Lines(byId("lines"));
const boxes = options.getAll("region").map((name) => {
  const box = addHtml(byId("regions"), "div", "region");
  box.dataset.name = name;
  return box;
});

byId("lines").classList.toggle("boxes-only", options.has("boxes"));
byId("lines").classList.toggle("settled-only", options.has("settled"));

function show({ texts = [], ...update }) {
  if (update.lines) lines.show({ width: update.width, height: update.height, lines: update.lines });
  boxes.forEach((box, index) => setText(box, texts[index] ?? ""));
}

// The token is passed on because an embedded browser may keep no cookies.
new Link([...options].filter(([name]) => ["token", "camera", "region"].includes(name)), {
  updated: (update) => {
    byId("refused").hidden = true;
    show(update);
  },
  lost: (status) => {
    if (status === 401) byId("refused").hidden = false;
    show({ lines: [] });
  },
});

// The transparent view, for OBS. docs/live-page.md lists its options.

import { byId } from "./dom.js";
import { Lines } from "./lines.js";
import { Link } from "./link.js";

const options = new URLSearchParams(location.search);
const lines = new Lines(byId("lines"));

byId("lines").classList.toggle("boxes-only", options.has("boxes"));
byId("lines").classList.toggle("settled-only", options.has("settled"));

// The token is passed on because an embedded browser may keep no cookies.
new Link([...options].filter(([name]) => ["token", "camera"].includes(name)), {
  updated: (update) => lines.show(update),
  lost: () => lines.clear(),
});

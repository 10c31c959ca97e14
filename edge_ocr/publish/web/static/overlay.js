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
  updated: (update) => {
    byId("refused").hidden = true;
    lines.show(update);
  },
  lost: (status) => {
    if (status === 401) byId("refused").hidden = false;
    lines.clear();
  },
});

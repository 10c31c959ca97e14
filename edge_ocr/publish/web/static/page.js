// The live page.

import { byId, copier, isPressed, setText, toggle } from "./dom.js";
import { Lines } from "./lines.js";
import { Link } from "./link.js";
import { addEvents } from "./log.js";
import { Outlines } from "./outlines.js";
import { Regions } from "./regions.js";

const STATES = { live: "Live", paused: "Paused", fault: "No picture", offline: "Offline" };

// The cookie has the token now. Keep it out of bookmarks and off the screen.
history.replaceState(null, "", location.pathname);

const video = byId("video");
const lines = new Lines(byId("lines"));
const regions = new Regions();
const outlines = new Outlines(byId("outlines"), (name, shape) => {
  setDrawing(false);
  setPaused(false);
  regions.shape(name, shape);
});
const link = new Link({ video: 1 }, { opened: () => byId("log").replaceChildren(), lost, updated });

const setPaused = toggle(byId("pause"), (paused) => {
  link.pause(paused);
  if (paused && byId("state").dataset.state === "live") showState("paused");
});
const setDrawing = toggle(byId("draw"), (drawing) => {
  outlines.setDrawing(drawing);
  if (!drawing) return;
  setPaused(false); // a region is placed in the present frame, so that is the one to draw on
  byId("stage").scrollIntoView({ block: "nearest" });
});
toggle(byId("boxes"), (on) => byId("lines").classList.toggle("boxes-only", on));
toggle(byId("every-event"), (on) => byId("log").classList.toggle("all", on));
copier(byId("copy-text"), () => lines.text());
addEventListener("keydown", (event) => event.key === "Escape" && setDrawing(false));

// Text that slides under the mouse is hard to select, so the picture holds still while the button is down.
byId("lines").addEventListener("pointerdown", () => link.pause(true));
for (const end of ["pointerup", "pointercancel", "contextmenu", "blur"]) {
  addEventListener(end, () => link.pause(isPressed(byId("pause"))));
}

function showState(state, notice = "") {
  byId("state").dataset.state = state;
  setText(byId("state"), STATES[state]);
  byId("notice").hidden = !notice;
  setText(byId("notice"), notice);
}

function showFigures({ fps, cpu_percent, memory_bytes }, shown) {
  const settled = shown.filter((line) => line.settled).length;
  setText(byId("fps"), fps.toFixed(1));
  setText(byId("cpu"), `${Math.round(cpu_percent)}%`);
  setText(byId("memory"), `${Math.round(memory_bytes / 1e6)} MB`);
  setText(byId("settled-count"), settled);
  setText(byId("unsure-count"), shown.length - settled);
}

async function updated(update, jpeg) {
  if (jpeg) {
    const picture = await createImageBitmap(jpeg);
    [video.width, video.height] = [picture.width, picture.height];
    video.getContext("bitmaprenderer").transferFromImageBitmap(picture);
    byId("stage").style.setProperty("--shape", `${update.width} / ${update.height}`);
  }
  lines.show(update);
  outlines.show(update);
  regions.show(update);
  addEvents(byId("log"), update.events);
  showFigures(update.statistics, update.lines);
  const { problem } = update.statistics;
  showState(problem ? "fault" : isPressed(byId("pause")) ? "paused" : "live", problem);
}

async function lost() {
  lines.clear();
  setPaused(false);
  showState("offline", "No connection to edge-ocr watch. Trying again…");
  for (const gauge of byId("gauges").querySelectorAll("dd")) setText(gauge, "–");
  // A restart may have brought a new token, and only a new page can ask for it.
  const reply = await fetch("health").catch(() => null);
  if (reply?.status === 401) location.reload();
}

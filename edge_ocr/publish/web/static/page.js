// The live page.

import { Captions, bounds } from "./captions.js";
import { addHtml, byId, copier, isPressed, setText, toggle } from "./dom.js";
import { History } from "./history.js";
import { Lines } from "./lines.js";
import { Link } from "./link.js";
import { addEvents } from "./log.js";
import { Outlines } from "./outlines.js";
import { Regions } from "./regions.js";
import { Setup } from "./setup.js";
import { Survey } from "./survey.js";

const STATES = { live: "Live", paused: "Paused", fault: "No picture", offline: "Offline" };

const camera = new URLSearchParams(location.search).get("camera");
const addressOf = (name) => location.pathname + (name ? `?${new URLSearchParams({ camera: name })}` : "");
// The cookie has the token now. Keep it out of bookmarks and off the screen.
history.replaceState(null, "", addressOf(camera));

let shown = { lines: [], regions: [], names: [] };
const video = byId("video");
const lines = new Lines(byId("lines"), { clearance: 0.15 });
const captions = new Captions(byId("captions"));
const setup = new Setup(camera);
const survey = new Survey();
const readings = new History();
const regions = new Regions(() => {
  survey.invalidate();
  setup.refresh();
});
const outlines = new Outlines(
  byId("outlines"),
  (name, shape) => placeRegion(() => regions.shape(name, shape)),
  ([x, y]) => {
    const holds = ([left, top, right, bottom]) => left <= x && x <= right && top <= y && y <= bottom;
    const line = (shown.regions.length ? survey.outside : shown.lines).find(({ polygon }) => holds(bounds(polygon)));
    if (line) placeRegion(() => regions.surround(line));
  },
);
const link = new Link({ video: 1, camera: camera ?? "" }, { opened, lost, updated });

const setPaused = toggle(byId("pause"), (paused) => {
  link.pause(paused);
  if (paused && byId("state").dataset.state === "live") showState("paused");
});
const setDrawing = toggle(byId("draw"), (drawing) => {
  outlines.setDrawing(drawing);
  showNextStep(); // at once, since it moves the picture
  if (!drawing) return;
  survey.invalidate(true);
  setPaused(false); // a region is placed in the present frame, so that is the one to draw on
  byId("stage").scrollIntoView({ block: "nearest" });
});
toggle(byId("in-place"), (on) => byId("lines").classList.toggle("boxes-only", !on));
toggle(byId("every-event"), (on) => byId("log").classList.toggle("all", on));
copier(byId("copy-text"), () => lines.text());
addEventListener("keydown", (event) => event.key === "Escape" && setDrawing(false));

// Text that slides under the mouse is hard to select, so the picture holds still while the button is down.
byId("lines").addEventListener("pointerdown", () => link.pause(true));
for (const end of ["pointerup", "pointercancel", "contextmenu", "blur"]) {
  addEventListener(end, () => link.pause(isPressed(byId("pause"))));
}

byId("lines").addEventListener("click", ({ target }) => {
  const line = shown.lines.find(({ id }) => String(id) === target.closest(".line")?.dataset.id);
  // With the text in place, a click is the start of a selection.
  if (!line || shown.regions.length || isPressed(byId("in-place")) || !getSelection().isCollapsed) return;
  placeRegion(() => regions.surround(line));
});

function placeRegion(send) {
  setDrawing(false);
  setPaused(false);
  if (setup.state?.first_run) [byId("camera-setup").open, byId("broker-setup").open] = [false, true];
  send();
}

/** What to do next, until the watch is set up. */
function nextStep() {
  if (isPressed(byId("draw"))) return "Tap a line, or drag a box around the text.";
  if (!setup.state) return "";
  if (!setup.camera.source) return "Step 1 of 3: choose a camera.";
  if (!setup.state.first_run) return "";
  if (!shown.names.length) return "Step 2 of 3: aim the camera, then tap the number that you want to read.";
  return "Step 3 of 3: name it, give Home Assistant's broker if you have one, and press Save.";
}

function showNextStep() {
  byId("next-step").hidden = !nextStep();
  setText(byId("next-step"), nextStep());
}

function showCameras({ cameras, name }) {
  const tabs = byId("camera-tabs");
  tabs.hidden = cameras.length < 2;
  if (tabs.textContent === cameras.join("")) return;
  tabs.replaceChildren();
  for (const other of cameras) Object.assign(addHtml(tabs, "a", "", other), { href: addressOf(other), ariaCurrent: other === name });
}

function opened() {
  byId("log").replaceChildren();
  readings.clear();
  setup.refresh();
}

function showState(state, notice = "") {
  byId("state").dataset.state = state;
  setText(byId("state"), STATES[state]);
  byId("notice").hidden = !notice;
  setText(byId("notice"), notice);
}

function showFigures({ fps, cpu_percent, memory_bytes }, inView) {
  const settled = inView.filter((line) => line.settled).length;
  setText(byId("fps"), fps.toFixed(1));
  setText(byId("cpu"), `${Math.round(cpu_percent)}%`);
  setText(byId("memory"), `${Math.round(memory_bytes / 1e6)} MB`);
  setText(byId("settled-count"), settled);
  setText(byId("unsure-count"), inView.length - settled);
}

async function updated(update, jpeg) {
  if (jpeg) {
    const picture = await createImageBitmap(jpeg);
    [video.width, video.height] = [picture.width, picture.height];
    video.getContext("bitmaprenderer").transferFromImageBitmap(picture);
    byId("stage").style.setProperty("--shape", `${update.width} / ${update.height}`);
  }
  shown = update;
  for (const part of [lines, captions, outlines, regions, survey, readings]) part.show(update);
  outlines.showOutside(isPressed(byId("draw")) || byId("advice").children.length ? survey.outside : null);
  byId("stage").classList.toggle("no-regions", !update.regions.length);
  showNextStep();
  showCameras(update);
  addEvents(byId("log"), update.events);
  showFigures(update.statistics, update.lines);
  const problem = update.problem || (update.camera === "ok" ? "" : "Waiting for the camera…");
  showState(problem ? "fault" : isPressed(byId("pause")) ? "paused" : "live", problem);
}

async function lost() {
  lines.clear();
  captions.clear();
  setPaused(false);
  showState("offline", "No connection to edge-ocr watch. Trying again…");
  for (const gauge of byId("gauges").querySelectorAll("dd")) setText(gauge, "–");
  // A restart may have brought a new token, and only a new page can ask for it.
  const reply = await fetch("health").catch(() => null);
  if (reply?.status === 401) location.reload();
}

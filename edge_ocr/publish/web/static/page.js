// The live page.

import { Captions, bounds } from "./captions.js";
import { byId, copier, isPressed, setText, toggle } from "./dom.js";
import { Fields } from "./fields.js";
import { addressOf, showHeader, showState } from "./header.js";
import { History } from "./history.js";
import { Lines } from "./lines.js";
import { Link } from "./link.js";
import { addEvents } from "./log.js";
import { Obs } from "./obs.js";
import { Outlines } from "./outlines.js";
import { Regions } from "./regions.js";
import { Setup } from "./setup.js";
import { Survey } from "./survey.js";

const camera = new URLSearchParams(location.search).get("camera");
// The cookie has the token now. Keep it out of bookmarks and off the screen.
history.replaceState(null, "", addressOf(camera));

let shown = { lines: [], regions: [], names: [], fields: [] };
let shownJpeg = null;
const video = byId("video");
const lines = new Lines(byId("lines"), { clearance: 0.15 });
const captions = new Captions(byId("captions"));
const setup = new Setup(camera);
const survey = new Survey();
const readings = new History();
const fields = new Fields();
const obs = new Obs(() => survey.invalidate());
const regions = new Regions(
  () => survey.invalidate(),
  (dialling) => {
    outlines.setDialling(dialling);
    byId("tap-error").hidden = true;
    showNextStep();
    if (dialling) scrollTo(0, 0);
  },
);
const outlines = new Outlines(
  byId("outlines"),
  (name, shape) => placeRegion(() => regions.shape(name, shape)),
  (point) => (regions.dialCard ? regions.addDial(point) : tap(point)),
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
  setPicking(false);
  survey.invalidate(true);
  setPaused(false); // a region is placed in the present frame, so that is the one to draw on
  byId("stage").scrollIntoView({ block: "nearest" });
});
const setPicking = toggle(byId("add-field"), (picking) => {
  byId("stage").classList.toggle("picking", picking);
  byId("tap-error").hidden = true;
  if (picking) setDrawing(false);
  showNextStep();
  if (picking) byId("stage").scrollIntoView({ block: "nearest" });
});
byId("fields-done").addEventListener("click", () => setPicking(false));
byId("stage").addEventListener("click", async (event) => {
  if (!isPressed(byId("add-field")) || !shownJpeg) return;
  const [x, y] = outlines.point(event);
  const within = (share) => Math.min(Math.max(share, 0), 1);
  await fields.tap([within(x / shown.width), within(y / shown.height)], shownJpeg, shown);
  await setup.refresh(); // a paused page gets no updates
});
toggle(byId("in-place"), (on) => byId("lines").classList.toggle("boxes-only", !on));
toggle(byId("every-event"), (on) => byId("log").classList.toggle("all", on));
copier(byId("copy-text"), () => lines.text());
byId("dials-done").addEventListener("click", () => regions.tapDials(null));
addEventListener("keydown", ({ key }) => {
  if (key !== "Escape") return;
  setDrawing(false);
  setPicking(false);
  regions.tapDials(null);
});

// Text that slides under the mouse is hard to select, so the picture holds still while the button is down.
byId("lines").addEventListener("pointerdown", () => link.pause(true));
for (const end of ["pointerup", "pointercancel", "contextmenu", "blur"]) {
  addEventListener(end, () => link.pause(isPressed(byId("pause"))));
}

byId("lines").addEventListener("click", (event) => {
  // With the text in place, a click is the start of a selection.
  if (shown.regions.length || shown.fields.length || isPressed(byId("in-place")) || !getSelection().isCollapsed) return;
  tap(outlines.point(event));
});

function tap([x, y]) {
  const inView = shown.regions.length ? survey.outside : shown.lines;
  const holds = ([left, top, right, bottom]) => left <= x && x <= right && top <= y && y <= bottom;
  // The bounds of tilted lines overlap, so the line is the one whose middle is nearest.
  const distance = ([left, top, right, bottom]) => Math.hypot(x - (left + right) / 2, y - (top + bottom) / 2);
  const near = inView.filter(({ polygon }) => holds(bounds(polygon)));
  const [line] = near.sort((a, b) => distance(bounds(a.polygon)) - distance(bounds(b.polygon)));
  placeRegion(() => regions.tap([x, y], line, inView));
}

function placeRegion(send) {
  setDrawing(false);
  setPaused(false);
  if (setup.state?.first_run) [byId("camera-setup").open, byId("broker-setup").open] = [false, !setup.state.broker.url];
  send();
}

/** What to do next, until the watch is set up. */
function nextStep() {
  if (regions.dialCard) return "Tap the middle of each dial, the largest step first: ×0.1, then ×0.01, and so on.";
  if (isPressed(byId("draw"))) return "Tap a number, or drag a box around the text.";
  if (isPressed(byId("add-field"))) return "Show an item, and tap each label or value that you want. Pause holds the picture.";
  if (!setup.state) return "";
  if (!setup.camera.source) return "Step 1 of 3: choose a camera.";
  if (!setup.state.first_run) return setup.state.unsaved ? "These changes show only here until you press Save." : "";
  if (shown.fields.length) return "Step 3 of 3: check the values of the fields, and press Save.";
  if (!shown.names.length) return "Step 2 of 3: aim the camera, then tap the number that you want to read. For tickets and labels, press Add fields.";
  return `Step 3 of 3: check the value, name it, ${setup.state.broker.url ? "" : "give Home Assistant's broker if you have one, "}and press Save.`;
}

function showNextStep() {
  byId("next-step").hidden = !nextStep();
  setText(byId("next-step").firstElementChild, nextStep());
  byId("dials-done").hidden = !regions.dialCard;
  byId("fields-done").hidden = !isPressed(byId("add-field"));
}

function opened() {
  byId("log").replaceChildren();
  readings.clear();
  setup.refresh();
}

async function updated(update, jpeg) {
  await setup.follow(update.setup);
  if (jpeg) {
    shownJpeg = jpeg;
    const picture = await createImageBitmap(jpeg);
    [video.width, video.height] = [picture.width, picture.height];
    video.getContext("bitmaprenderer").transferFromImageBitmap(picture);
    byId("stage").style.setProperty("--shape", `${update.width} / ${update.height}`);
  }
  shown = update;
  for (const part of [lines, captions, outlines, survey, fields]) part.show(update);
  for (const part of [regions, readings]) part.show(update, setup.state);
  obs.show(update, Boolean(setup.state?.unsaved));
  setup.hasRegions = update.regions.length > 0;
  outlines.showOutside(isPressed(byId("draw")) || byId("advice").children.length ? survey.outside : null);
  byId("stage").classList.toggle("no-regions", !update.regions.length && !update.fields.length);
  byId("field-panel").hidden = !setup.state;
  document.body.classList.toggle("has-fields", Boolean(update.item));
  showNextStep();
  showHeader(update);
  addEvents(byId("log"), update.events);
  const settled = update.lines.filter((line) => line.settled).length;
  setText(byId("settled-count"), settled);
  setText(byId("unsure-count"), update.lines.length - settled);
  const problem = update.problem || (update.camera === "ok" ? "" : "Waiting for the camera…");
  const isStale = update.regions.some(({ state }) => state?.stale);
  showState(problem ? "fault" : isPressed(byId("pause")) ? "paused" : isStale ? "stale" : "live", problem);
}

function lost(status) {
  lines.clear();
  captions.clear();
  setPaused(false);
  showState("offline", "No connection to edge-ocr watch. Trying again…");
  if (status === 401) location.reload(); // only a new page can ask for the new token
}

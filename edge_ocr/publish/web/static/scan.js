// The scanning page. The device holds all of its state, and the address's fragment names the screen:
// #camera, #camera/ID to retake a page, #pages, #page/ID and #corners/ID.

import { CornerEditor, WHOLE_PICTURE } from "./corner-editor.js";
import { byId, setText } from "./dom.js";
import { numbersOf, PageList, pictureOf, showPicture, wordsOf } from "./page-list.js";
import { forgetToken, request, sleep } from "./request.js";
import { Sender } from "./sender.js";
import { toast } from "./toast.js";

const POLL_MS = 600;
const PATIENCE_MS = 15000;
const DOWNLOAD_MS = 60000;
const SWIPE_PX = 60;
const HINTS = {
  searching: "Show a page, and hold it still",
  holding: "Hold still…",
  captured: "Got it. Show the next page",
  no_text: "No text found. Tap to take it anyway",
};

let state = null;
let screen = { name: "", id: null };
let isFinished = false;
let changes = Promise.resolve();
let changeCount = 0;

const go = (fragment) => (location.hash = fragment);
const goInstead = (fragment) => location.replace(`#${fragment}`);
const pageCount = () => state.pages.reduce((total, page) => total + Math.max(1, page.pages), 0);
const counted = (count) => `${count} page${count === 1 ? "" : "s"}`;
const holding = () => (screen.id ? { hold: "" } : {});

/** Make changes one at a time, in order. Resolves to whether this one worked. */
function change(path, method, body) {
  const run = async () => {
    changeCount++;
    try {
      update(await request(path, method, body), true);
      return true;
    } catch (error) {
      if (error.status === 429) return sleep(1000).then(run);
      toast(error.message);
      return false;
    } finally {
      changeCount++;
    }
  };
  return (changes = changes.then(run));
}

function update(next, isOurs = false) {
  if (state && next.failures > state.failures) toast(next.problem);
  if (state && screen.name === "camera" && !isOurs && next.pages.length > state.pages.length) flash();
  state = next;
  draw();
}

function flash() {
  if (!matchMedia("(prefers-reduced-motion)").matches) byId("flash").animate({ opacity: [0.7, 0] }, 300);
  if (navigator.userActivation?.hasBeenActive) navigator.vibrate?.(30);
}

function draw() {
  const [wanted, number] = location.hash.slice(1).split("/");
  const index = state.pages.findIndex((page) => page.id === Number(number));
  const isLive = ["browser", "camera"].includes(state.source);
  const known = { camera: state.source, pages: true, page: index >= 0, corners: index >= 0 };
  const name = isFinished ? "finished" : known[wanted] ? wanted : !wanted && state.source ? "camera" : "pages";
  const before = screen;
  screen = { name, id: state.pages[index]?.id ?? null, index };
  if (name !== before.name && name !== "pages") byId("toast").hidden = true;
  for (const section of document.querySelectorAll("section")) section.hidden = section.id !== `${name}-screen`;
  sender.want(name === "camera" && state.source === "browser");
  if (name === "camera") drawCamera(isLive);
  else if (name === "pages") drawPages();
  else if (name === "page") drawPage(state.pages[index]);
  else if (name === "corners" && (before.name !== name || before.id !== screen.id)) {
    editor.open(pictureOf(state.pages[index], "picture"), request(`pages/${screen.id}/corners`)).catch((error) => toast(error.message));
  }
}

function drawCamera(isLive) {
  const [last, isRetake, isBrowser] = [state.pages.at(-1), screen.id !== null, state.source === "browser"];
  setText(byId("camera-title"), isRetake ? `Retake page ${numbersOf(state.pages)[screen.index]}` : "Scan");
  byId("video").hidden = !isBrowser;
  byId("view").hidden = isBrowser;
  byId("automatic").hidden = isRetake || !isLive;
  byId("automatic").setAttribute("aria-pressed", state.automatic);
  byId("cancel-retake").hidden = !isRetake;
  byId("outline").dataset.phase = state.phase;
  const hint = !isLive ? "Looking for pages in the video…" : state.automatic && !isRetake ? HINTS[state.phase || "searching"] : "Tap to take the page";
  setText(byId("hint"), hint);
  if (!isBrowser) {
    byId("notice").hidden = !state.camera_problem;
    setText(byId("notice-text"), state.camera_problem);
  }
  const image = byId("stack").firstChild;
  image.hidden = !last;
  if (last) showPicture(image, pictureOf(last, "thumbnail"));
  setText(byId("count"), pageCount());
}

function drawPages() {
  const isBusy = state.importing || state.pages.some((page) => !page.ready);
  setText(byId("name"), state.name);
  setText(byId("summary"), counted(pageCount()) + (isBusy ? ", working…" : ""));
  byId("empty").hidden = state.pages.length > 0 || isBusy;
  byId("download").disabled = byId("finish").disabled = isBusy || !state.pages.length;
  list.show(state.pages);
}

function drawPage(page) {
  setText(byId("page-title"), `Page ${numbersOf(state.pages)[screen.index]} of ${pageCount()}`);
  setText(byId("page-words"), wordsOf(page));
  showPicture(byId("preview"), pictureOf(page, "preview"));
  byId("preview").parentElement.classList.toggle("busy", !page.ready);
  byId("previous").disabled = screen.index === 0;
  byId("next").disabled = screen.index === state.pages.length - 1;
}

function drawOutline(corners, width = 1, height = 1) {
  byId("outline").setAttribute("viewBox", `0 0 ${width} ${height}`);
  const points = corners?.map(([x, y]) => [x * width, y * height]);
  byId("outline").firstChild.setAttribute("d", points ? `M${points.join(" ")}Z` : "");
}

const sender = new Sender({
  photos: true,
  query: holding,
  lost: () => drawOutline(null),
  async answered({ outline, wanted_photo: wanted }) {
    drawOutline(outline, byId("video").videoWidth, byId("video").videoHeight);
    if (wanted && sender.hasLargerPhotos) change(`pages/${wanted}/photo`, "PUT", await sender.photo());
  },
});

const list = new PageList(byId("pages"), {
  opened: (id) => go(`page/${id}`),
  moved: (id, index) => change(`pages/${id}/index`, "PUT", { index }),
});

const editor = new CornerEditor(byId("corners"), byId("loupe"), (isValid) => (byId("apply-corners").disabled = !isValid));

/** Add a page, or retake the one that the screen names. */
async function take(query, photo) {
  const { id, name } = screen;
  const worked = await change(`pages${id ? `/${id}` : ""}?${new URLSearchParams(query)}`, id ? "PUT" : "POST", photo);
  if (worked && id && name === "camera") history.back();
}

function choosePhotos() {
  byId("files").multiple = !screen.id;
  byId("files").click();
}

function turnPage(step) {
  const page = state.pages[screen.index + step];
  if (page) goInstead(`page/${page.id}`);
}

async function setCorners(corners) {
  if (await change(`pages/${screen.id}/corners`, "PUT", { corners })) history.back();
}

/** The page fetches the PDF itself, so that a failure is shown, and no download manager meets the certificate. */
async function download() {
  const href = URL.createObjectURL(await request("scan.pdf"));
  Object.assign(document.createElement("a"), { href, download: state.name }).click();
  setTimeout(() => URL.revokeObjectURL(href), DOWNLOAD_MS);
}

const clicks = {
  automatic: () => change("automatic", "PUT", { on: !state.automatic }),
  async shutter() {
    flash();
    if (state.source !== "browser") take({ view: "" });
    else if (sender.hasPicture) take({}, await sender.photo());
  },
  import: choosePhotos,
  stack: () => go("pages"),
  "cancel-retake": () => history.back(),
  add: () => (state.source ? go("camera") : choosePhotos()),
  download: () => download().catch((error) => toast(error.message)),
  finish: () => byId("confirm-finish").showModal(),
  async "really-finish"() {
    if (!(isFinished = await change("finish", "POST"))) return;
    setText(byId("finished-text"), `${state.name} has ${counted(pageCount())}. You can close this page.`);
    draw();
  },
  "to-pages": () => goInstead("pages"),
  previous: () => turnPage(-1),
  next: () => turnPage(1),
  retake: () => (["browser", "camera"].includes(state.source) ? go(`camera/${screen.id}`) : choosePhotos()),
  crop: () => go(`corners/${screen.id}`),
  rotate: () => change(`pages/${screen.id}/rotate`, "POST"),
  async delete() {
    const { id } = screen;
    if (!(await change(`pages/${id}`, "DELETE"))) return;
    goInstead("pages");
    toast("Page deleted", () => change(`pages/${id}/restore`, "POST"));
  },
  "cancel-corners": () => history.back(),
  "find-corners": () => setCorners(null),
  "whole-picture": () => editor.corners && (editor.corners = WHOLE_PICTURE),
  "apply-corners": () => setCorners(editor.corners),
};
for (const [id, action] of Object.entries(clicks)) byId(id).onclick = action;

byId("files").onchange = ({ target }) => {
  for (const file of target.files) take({ name: file.name }, file);
  target.value = "";
};
byId("preview").onpointerdown = (start) => {
  byId("preview").onpointerup = ({ clientX }) => Math.abs(clientX - start.clientX) > SWIPE_PX && turnPage(Math.sign(start.clientX - clientX));
};
addEventListener("hashchange", () => state && draw());

async function followState() {
  while (!isFinished) {
    const count = changeCount;
    try {
      const next = document.hidden ? null : await request("state", "GET", undefined, PATIENCE_MS);
      if (next && count === changeCount) update(next); // or it may be older than a change's answer
      byId("offline").hidden = true;
    } catch (error) {
      byId("offline").hidden = isFinished;
      setText(byId("offline"), `${error.message} The pages taken are kept.`);
    }
    await sleep(POLL_MS);
  }
}

/** Show the picture of a source that the device has itself. */
async function followView() {
  while (!isFinished) {
    const paced = sleep(1000 / (state?.view_fps ?? 10));
    if (screen.name === "camera" && state.source !== "browser" && !document.hidden) {
      try {
        const reply = await fetch(`view?${new URLSearchParams(holding())}`, { signal: AbortSignal.timeout(PATIENCE_MS) });
        const picture = await createImageBitmap(await reply.blob());
        const { width, height } = picture;
        Object.assign(byId("view"), { width, height }).getContext("2d").drawImage(picture, 0, 0);
        picture.close();
        drawOutline(JSON.parse(reply.headers.get("Outline")), width, height);
      } catch {
        drawOutline(null); // there is no picture, and the state says why
        await sleep(POLL_MS);
      }
    }
    await paced;
  }
}

forgetToken();
followState();
followView();

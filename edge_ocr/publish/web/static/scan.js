// The scanning page. The device holds the pages, and the outbox the photos that have not reached it yet.
// The address's fragment names the screen: #camera, #camera/ID to retake a page, #pages, #page/ID, #corners/ID and #saved.

import { CornerEditor, WHOLE_PICTURE } from "./corner-editor.js";
import { Device, insist } from "./device.js";
import { addHtml, byId, keepOnly, setText } from "./dom.js";
import { newShotName, Outbox, upload } from "./outbox.js";
import { numbersOf, PageList, pictureOf, showPicture, wordsOf } from "./page-list.js";
import { forgetToken, sleep } from "./request.js";
import { Screens } from "./screens.js";
import { Sender } from "./sender.js";
import { progressOf, ShotList } from "./shot-list.js";
import { clearToasts, toast } from "./toast.js";

const VIEW_PATIENCE_MS = 15000;
const VIEW_RETRY_MS = 600;
const PDF_PATIENCE_MS = 300000;
const DOUBLE_TAP_MS = 700;
const REACTION_MS = 1000; // a tap this soon after a page was taken automatically was meant for that same page
const SWIPE_PX = 60;
const HINTS = {
  searching: "Show a page, and hold it still",
  holding: "Hold still…",
  no_text: "No text found. Tap to take it anyway",
  not_kept: "This page is not in the scan. Tap to take it",
};

let screen = { name: "", id: null, index: -1 };
let lastTapAt = -Infinity;
let savingDocument = null;
let finished = null; // once the command has ended: what to say, and the PDF with its name
let downloadAddress = "";
const arrivals = new Map(); // when each page was first shown, by its id
const problemRows = new Map();

const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
const pageCount = () => device.state.pages.reduce((total, page) => total + Math.max(1, page.pages), 0);
const pageOf = (id) => device.state.pages.find((page) => page.id === id);
const isLive = () => ["browser", "camera"].includes(device.state.source);
const holding = () => (screen.id ? { hold: "" } : {});
const change = (...request) => device.change(() => request);

const device = new Device({ changed, failed: toast });
const screens = new Screens(draw, () => (screen.id ? `${screen.name}/${screen.id}` : screen.name));
const outbox = new Outbox({
  changed: draw,
  arrived: (state) => device.update(state),
  refused() {
    const names = outbox.shots.filter((shot) => shot.refusal).map((shot) => shot.name ?? "a photo");
    toast(`Not added: ${names.join(", ")}. The list of pages says why.`);
  },
});
const sender = new Sender({
  photos: true,
  query: holding,
  isPaused: () => outbox.waiting.length > 0, // or a page that is taken automatically would overtake them
  lost: () => drawOutline(null),
  async answered({ outline, wanted_photo: wanted }) {
    drawOutline(outline, byId("video").videoWidth, byId("video").videoHeight);
    if (!wanted || !sender.hasLargerPhotos) return;
    // The device has this page already, as a frame, so nothing is lost if the sharper photo does not get through.
    const send = (photo) => upload({ id: newShotName(), sent: 0 }, photo, `pages/${wanted}/photo`, "PUT");
    sender.photo().then(send).catch(() => {});
  },
});
const list = new PageList(byId("pages"), {
  opened: (id) => screens.open(`page/${id}`),
  moved: (id, index) => change(`pages/${id}/index`, "PUT", { index }),
});
const shotList = new ShotList(byId("shots"), outbox, (shot) => {
  outbox.retry(shot, { document: device.state.document, replaces: pageOf(shot.replaces)?.id, seen: undefined });
});
const editor = new CornerEditor(byId("corners"), byId("loupe"), (isValid) => (byId("apply-corners").disabled = !isValid));

function changed(before) {
  const { state } = device;
  if (!state) return draw();
  const failures = before ? state.failures - before.failures : 0;
  if (failures > 0) toast(failures > 1 ? `${failures} things went wrong. The list of pages has them.` : state.problem);
  const fresh = state.pages.filter((page) => !arrivals.has(page.id));
  for (const page of fresh) arrivals.set(page.id, before ? performance.now() : -Infinity);
  if (before && state.pages.length > before.pages.length && screen.name === "camera" && !outbox.waiting.length) flash();
  if (savingDocument && state.saved?.document === savingDocument) {
    savingDocument = null;
    screens.swap("saved");
  }
  draw();
}

function flash() {
  if (!matchMedia("(prefers-reduced-motion)").matches) byId("flash").animate({ opacity: [0.7, 0] }, 300);
  if (navigator.userActivation?.hasBeenActive) navigator.vibrate?.(30);
}

function draw() {
  const { state } = device;
  drawConnection();
  if (!state) return;
  const [wanted, number] = location.hash.slice(1).split("/");
  const index = state.pages.findIndex((page) => page.id === Number(number));
  const known = { camera: state.source, pages: true, page: index >= 0, corners: index >= 0, saved: state.saved };
  const name = finished ? "saved" : known[wanted] ? wanted : !wanted && state.source ? "camera" : "pages";
  const before = screen;
  screen = { name, id: state.pages[index]?.id ?? null, index };
  if (name !== before.name) {
    lastTapAt = -Infinity; // a tap after a visit to another screen is never the second half of a double tap
    if (name !== "pages") clearToasts();
    for (const section of document.querySelectorAll("section")) section.hidden = section.id !== `${name}-screen`;
    byId(`${name}-screen`).querySelector(".messages").append(byId("offline"), byId("toast"));
  }
  sender.want(name === "camera" && state.source === "browser");
  if (name === "camera") drawCamera(state);
  else if (name === "pages") drawPages(state);
  else if (name === "page") drawPage(state, state.pages[index]);
  else if (name === "saved") drawSaved(state);
  else if (before.name !== name || before.id !== screen.id) {
    editor.open(pictureOf(state.pages[index], "picture"), insist(`pages/${screen.id}/corners`)).catch((error) => toast(error.message));
  }
}

function drawConnection() {
  const { length } = outbox.waiting;
  const where = outbox.isStored ? "on this phone" : "in this tab, so keep it open";
  const kept = length ? `${counted(length, "photo")} will wait ${where}.` : "The pages taken are kept.";
  byId("offline").hidden = !device.fault || device.isFinished;
  setText(byId("offline"), `${device.fault} ${kept}`);
}

/** What is happening to the page in view, or to the photos taken. */
function cameraHint(state) {
  const { waiting } = outbox;
  if (device.fault) return state.source === "browser" ? "Tap to take a page. It is sent later" : "";
  if (waiting.length) return `Sending ${counted(waiting.length, "photo")}… ${progressOf(waiting[0])}`;
  if (!isLive()) return "Looking for pages in the video…";
  if (!state.automatic || screen.id) return "Tap to take the page";
  if (state.saved_in_view) return "Already in the last document. Tap to take it again";
  const number = numbersOf(state.pages)[state.pages.findIndex((page) => page.id === state.page_in_view)];
  if (number) return state.phase === "captured" ? `Got it: page ${number}. Show the next` : `Already taken as page ${number}`;
  return HINTS[state.phase] ?? HINTS.searching;
}

function drawCamera(state) {
  const [last, isRetake, isBrowser] = [state.pages.at(-1), screen.id !== null, state.source === "browser"];
  setText(byId("camera-title"), isRetake ? `Retake page ${numbersOf(state.pages)[screen.index]}` : "Scan");
  byId("video").hidden = !isBrowser;
  byId("view").hidden = isBrowser;
  byId("automatic").hidden = isRetake || !isLive();
  byId("automatic").setAttribute("aria-pressed", state.automatic);
  byId("cancel-retake").hidden = !isRetake;
  byId("outline").classList.toggle("taken", Boolean(pageOf(state.page_in_view)));
  setText(byId("hint"), cameraHint(state));
  if (!isBrowser) {
    byId("notice").hidden = !state.camera_problem;
    setText(byId("notice-text"), state.camera_problem);
  }
  const image = byId("stack").firstChild;
  image.hidden = !last;
  if (last) showPicture(image, pictureOf(last, "thumbnail"));
  setText(byId("count"), pageCount());
  byId("unsent").hidden = !outbox.shots.length;
  byId("unsent").classList.toggle("refused", outbox.shots.length > outbox.waiting.length);
  setText(byId("unsent"), `+${outbox.shots.length}`);
}

function drawPages(state) {
  const { length: waiting } = outbox.waiting;
  const isWorking = state.importing || state.pages.some((page) => !page.ready);
  const status = savingDocument ? ", saving…" : waiting ? `, ${waiting} still to send` : isWorking ? ", working…" : "";
  setText(byId("name"), state.can_name ? "New document" : state.name);
  setText(byId("summary"), counted(pageCount(), "page") + status);
  setText(byId("finish"), state.can_name ? "Save" : "Finish");
  byId("empty").hidden = state.pages.length + outbox.shots.length > 0 || isWorking;
  byId("last-saved").hidden = !state.saved;
  setText(byId("last-saved"), `Last saved: ${state.saved?.name}`);
  byId("download").disabled = byId("finish").disabled = Boolean(status) || !state.pages.length;
  keepOnly(problemRows, state.problems, (problem) => addHtml(byId("problems"), "li", "", problem));
  list.show(state.pages);
  shotList.show(Boolean(device.fault));
}

function drawPage(state, page) {
  const isRetaken = outbox.waiting.some((shot) => shot.replaces === page.id);
  setText(byId("page-title"), `Page ${numbersOf(state.pages)[screen.index]} of ${pageCount()}`);
  setText(byId("page-words"), isRetaken ? "the new photo is still to send" : wordsOf(page));
  showPicture(byId("preview"), pictureOf(page, "preview"));
  byId("preview").parentElement.classList.toggle("busy", !page.ready || isRetaken);
  byId("original").setAttribute("aria-pressed", page.original);
  byId("previous").disabled = screen.index === 0;
  byId("next").disabled = screen.index === state.pages.length - 1;
}

function drawSaved(state) {
  setText(byId("finished-title"), finished ? "Scan finished" : "Saved");
  setText(byId("finished-text"), finished?.text ?? `${state.saved.name} has ${counted(state.saved.pages, "page")}.`);
  byId("new-scan").hidden = Boolean(finished);
  byId("finish-after-saving").hidden = Boolean(finished) || !state.can_finish || state.pages.length > 0;
}

function drawOutline(corners, width = 1, height = 1) {
  byId("outline").setAttribute("viewBox", `0 0 ${width} ${height}`);
  const points = corners?.map(([x, y]) => [x * width, y * height]);
  byId("outline").firstChild.setAttribute("d", points ? `M${points.join(" ")}Z` : "");
}

/** Add a page from the camera, or retake the one that the screen names. */
async function shoot({ timeStamp }) {
  if (timeStamp - lastTapAt < DOUBLE_TAP_MS) return;
  lastTapAt = timeStamp;
  const [{ id }, { document, source }] = [screen, device.state];
  const seen = Math.max(0, ...[...arrivals].filter(([, time]) => time < timeStamp - REACTION_MS).map(([page]) => page));
  if (source === "browser") {
    if (!sender.hasPicture) return toast("The camera has no picture yet.");
    outbox.add(sender.photo(), { document, seen, replaces: id ?? undefined });
    flash();
  } else {
    const query = new URLSearchParams({ view: "", shot: newShotName(), document, seen });
    if (!(await change(`pages${id ? `/${id}` : ""}?${query}`, id ? "PUT" : "POST"))) return;
  }
  if (id) screens.swap(`page/${id}`);
}

function choosePhotos() {
  byId("files").multiple = !screen.id;
  byId("files").click();
}

function turnPage(step) {
  const page = device.state.pages[screen.index + step];
  if (page) screens.swap(`page/${page.id}`);
}

async function setCorners(corners) {
  const { id } = screen;
  if (await change(`pages/${id}/corners`, "PUT", { corners })) screens.swap(`page/${id}`);
}

/** The page fetches a PDF itself, so that a failure is shown, and no download manager meets the certificate. */
async function fetchPdf(isSaved) {
  await device.settled();
  toast("Fetching the PDF…");
  const { name } = isSaved ? device.state.saved : device.state;
  const blob = await insist(isSaved ? "saved.pdf" : "scan.pdf", "GET", undefined, PDF_PATIENCE_MS);
  byId("toast").querySelector(".plain")?.remove();
  return { blob, name };
}

function download({ blob, name }) {
  URL.revokeObjectURL(downloadAddress);
  downloadAddress = URL.createObjectURL(blob);
  Object.assign(document.createElement("a"), { href: downloadAddress, download: name }).click();
}

function askToSave() {
  const { can_name: canName, name } = device.state;
  const refused = outbox.shots.length;
  byId("naming").hidden = !canName;
  byId("finishing").hidden = byId("really-finish").hidden = canName;
  Object.assign(byId("document-name"), { value: "", placeholder: name.replace(/\.pdf$/, "") });
  setText(byId("save"), canName ? "Save" : "Save, and scan another");
  setText(byId("left-out"), refused ? `${counted(refused, "photo")} could not be added, and will not be in it.` : "");
  byId("confirm-finish").showModal();
}

/** The saved screen opens when any state shows the document as saved, so a lost answer does not matter. */
async function save() {
  savingDocument = device.state.document;
  draw();
  await change("save", "POST", { document: savingDocument, name: byId("document-name").value });
  savingDocument = null;
  draw();
}

/** End the command. The PDF is fetched first, so that it can still be downloaded afterwards. */
async function finish(isSaved) {
  const pdf = await fetchPdf(isSaved);
  const pages = counted(isSaved ? device.state.saved.pages : pageCount(), "page");
  const end = await insist("finish", "POST").then(
    () => "You can close this page.",
    (error) => (error.status ? Promise.reject(error) : "The device no longer answers."),
  );
  finished = { ...pdf, text: `${pdf.name} has ${pages}. ${end}` };
  device.isFinished = true;
  draw();
}

const clicks = {
  automatic: () => change("automatic", "PUT", { on: !device.state.automatic }),
  shutter: shoot,
  import: choosePhotos,
  stack: () => screens.open("pages"),
  "cancel-retake": () => screens.swap(`page/${screen.id}`),
  add: () => (device.state.source ? screens.open("camera") : choosePhotos()),
  download: () => fetchPdf(false).then(download),
  finish: askToSave,
  "not-yet": () => byId("confirm-finish").close(),
  save,
  "really-finish": () => finish(false),
  "last-saved": () => screens.open("saved"),
  "download-saved": async () => download(finished ?? (await fetchPdf(true))),
  "new-scan": () => screens.swap(device.state.source ? "camera" : "pages"),
  "finish-after-saving": () => finish(true),
  "to-pages": () => screens.swap("pages"),
  previous: () => turnPage(-1),
  next: () => turnPage(1),
  retake: () => (isLive() ? screens.open(`camera/${screen.id}`) : choosePhotos()),
  crop: () => screens.open(`corners/${screen.id}`),
  rotate() {
    const { id } = screen;
    device.change(() => [`pages/${id}/rotate`, "POST", { to: (pageOf(id)?.rotation ?? 0) + 90 }]);
  },
  original: () => change(`pages/${screen.id}/original`, "PUT", { on: !pageOf(screen.id).original }),
  async delete() {
    const { id } = screen;
    if (!(await change(`pages/${id}`, "DELETE"))) return;
    if (location.hash === `#page/${id}`) screens.swap("pages");
    toast("Page deleted", () => change(`pages/${id}/restore`, "POST"));
  },
  "cancel-corners": () => screens.swap(`page/${screen.id}`),
  "find-corners": () => setCorners(null),
  "whole-picture": () => editor.corners && (editor.corners = WHOLE_PICTURE),
  "apply-corners": () => setCorners(editor.corners),
};
for (const [id, action] of Object.entries(clicks)) {
  byId(id).onclick = (event) => void Promise.resolve(action(event)).catch((error) => toast(error.message));
}

byId("files").onchange = ({ target }) => {
  const { id } = screen;
  for (const file of target.files) outbox.add(file, { document: device.state.document, name: file.name, replaces: id ?? undefined });
  target.value = "";
  if (id) screens.swap(`page/${id}`);
};
byId("preview").onpointerdown = (start) => {
  byId("preview").onpointerup = ({ clientX }) => Math.abs(clientX - start.clientX) > SWIPE_PX && turnPage(Math.sign(start.clientX - clientX));
};
addEventListener("beforeunload", (event) => outbox.waiting.length && event.preventDefault());

/** Show the picture of a source that the device has itself. */
async function followView() {
  while (!device.isFinished) {
    const paced = sleep(1000 / (device.state?.view_fps ?? 10));
    if (screen.name === "camera" && device.state.source !== "browser" && !document.hidden) {
      try {
        const reply = await fetch(`view?${new URLSearchParams(holding())}`, { signal: AbortSignal.timeout(VIEW_PATIENCE_MS) });
        const picture = await createImageBitmap(await reply.blob());
        const { width, height } = picture;
        Object.assign(byId("view"), { width, height }).getContext("2d").drawImage(picture, 0, 0);
        picture.close();
        drawOutline(JSON.parse(reply.headers.get("Outline")), width, height);
      } catch {
        drawOutline(null); // there is no picture, and the state says why
        await sleep(VIEW_RETRY_MS);
      }
    }
    await paced;
  }
}

forgetToken();
device.follow();
followView();

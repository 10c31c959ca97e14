// The camera and broker panels, Save and Discard.

import { addHtml, byId, setText } from "./dom.js";
import { addressOf } from "./header.js";
import { change, request, showValue, valueOf } from "./request.js";

const FOCUS_EVERY_MS = 500;
const PATIENCE_MS = 10000;
// Blur, in pixels, at the two ends of the sharpness bar.
const [SOFTEST, SHARPEST] = [8, 0.5];

function cameraSetting(field) {
  const value = valueOf(field);
  if (typeof value !== "string") return value;
  if (field.name !== "light") return Number(value);
  const parts = value.trim().split(/\s+/);
  return parts.length > 1 ? parts : parts[0];
}

export class Setup {
  /** What the device last said of its settings; null if it cannot be set up. */
  state = null;
  hasRegions = false;
  #revision = null;
  #camera;
  #cameras = [];
  #brokerEdited = false;
  #bestFocus = 0;

  constructor(camera) {
    this.#camera = camera;
    byId("save").addEventListener("click", () => this.#finish("setup/save", () => ({ broker: this.#brokerEdited ? this.#broker() : null })));
    byId("discard").addEventListener("click", () => this.#finish("setup/discard", () => ({})));
    byId("camera-setup").addEventListener("toggle", ({ target }) => target.open && this.#listCameras());
    byId("camera-form").addEventListener("submit", async (event) => {
      event.preventDefault();
      if (await this.#choose(event.target.elements.source.value.trim())) event.target.reset();
    });
    byId("aim-form").addEventListener("submit", (event) => event.preventDefault());
    byId("aim-form").addEventListener("change", ({ target }) => {
      if (target.reportValidity()) this.#changeCamera({ [target.name]: cameraSetting(target) });
    });
    byId("broker-form").addEventListener("input", () => this.#editBroker());
    byId("broker-form").addEventListener("submit", (event) => this.#testBroker(event));
    this.#measureFocus();
  }

  get camera() {
    return this.state?.cameras.find(({ name }) => name === this.#camera) ?? this.state?.cameras[0];
  }

  get unsaved() {
    return Boolean(this.state?.unsaved || this.#brokerEdited);
  }

  /** Ask again if the set-up has changed, on this page or on another. */
  async follow(revision) {
    if (revision === this.#revision) return;
    this.#revision = revision;
    await this.refresh();
  }

  async refresh() {
    this.#show(await request("setup", "GET", undefined, PATIENCE_MS).catch(() => this.state));
  }

  #show(state) {
    if (!(this.state = state)) return;
    const { camera } = this;
    byId("camera-setup").hidden = byId("broker-setup").hidden = byId("save").hidden = false;
    byId("camera-setup").open ||= !camera.source;
    byId("aim-form").hidden = !camera.source;
    byId("lens").hidden = !camera.source?.startsWith("picamera");
    document.body.classList.toggle("no-camera", !camera.source);
    const label = this.#cameras.find(({ source }) => source === camera.source)?.label;
    setText(byId("camera-summary"), label ?? camera.source?.split("/").at(-1) ?? "none yet");
    for (const button of byId("camera-list").querySelectorAll("button")) {
      button.setAttribute("aria-pressed", button.value === camera.source);
    }
    for (const field of byId("aim-form").elements) showValue(field, camera[field.name] || (field.name === "rotation" ? 0 : null));
    setText(byId("broker-summary"), state.broker.url || "not set up");
    const { url, username, password, device } = byId("broker-form").elements;
    showValue(url, state.broker.url);
    showValue(username, state.broker.username);
    showValue(device, state.device);
    password.placeholder = state.broker.has_password ? "unchanged" : "";
    Object.assign(byId("save"), { className: this.unsaved ? "primary" : "", title: state.file ?? "" });
    setText(byId("save"), !state.saved || this.unsaved ? "Save" : state.file ? "Saved" : "In use");
    byId("discard").hidden = !this.unsaved;
    byId("no-file").hidden = Boolean(state.file) || !state.saved;
  }

  async #listCameras() {
    this.#cameras = await request("setup/cameras").catch(() => []);
    byId("camera-list").replaceChildren();
    for (const { source, label } of this.#cameras) {
      const button = Object.assign(addHtml(byId("camera-list"), "button", "", label), { type: "button", value: source });
      button.addEventListener("click", () => this.#choose(source));
    }
    if (this.#cameras.length === 1) addHtml(byId("camera-list"), "p", "hint", "No camera is plugged in.");
    this.#show(this.state);
  }

  /** Use a camera. If that would put another out of use, ask first whether it is to be a second one. */
  async #choose(source) {
    if (source === this.camera.source) return true;
    const question = byId("camera-question");
    if (!this.camera.source || (this.state.first_run && !this.hasRegions)) return this.#changeCamera({ source });
    question.returnValue = "";
    question.showModal();
    await new Promise((resolve) => question.addEventListener("close", resolve, { once: true }));
    if (question.returnValue !== "add") return question.returnValue === "replace" && this.#changeCamera({ source });
    return change(byId("camera-error"), async () => {
      const { name } = await request("setup/cameras", "POST", { source });
      location.assign(addressOf(name));
    });
  }

  #changeCamera(changes) {
    this.#bestFocus = 0;
    const body = { name: this.camera.name, ...changes };
    return change(byId("camera-error"), async () => this.#show(await request("setup/camera", "PUT", body)));
  }

  async #measureFocus() {
    if (byId("camera-setup").open && this.camera?.source && !document.hidden) {
      const query = new URLSearchParams({ camera: this.camera.name ?? "" });
      const { blur_px: blur, sharp_px: sharp } = await request(`focus?${query}`).catch(() => ({}));
      const known = typeof blur === "number";
      const share = known ? Math.min(Math.max(Math.log(SOFTEST / blur) / Math.log(SOFTEST / SHARPEST), 0.02), 1) : 0;
      this.#bestFocus = Math.max(this.#bestFocus, share);
      const word = !known ? "nothing to focus on" : blur <= sharp ? "sharp" : blur <= 2 * sharp ? "a little soft" : "blurred";
      setText(byId("focus-word"), (byId("focus").dataset.word = word));
      byId("focus-bar").style.width = `${100 * share}%`;
      byId("focus-best").style.left = `${100 * this.#bestFocus}%`;
    }
    setTimeout(() => this.#measureFocus(), FOCUS_EVERY_MS);
  }

  #editBroker() {
    this.#brokerEdited = true;
    setText(byId("broker-result"), "");
    this.#show(this.state);
  }

  #broker() {
    return Object.fromEntries(new FormData(byId("broker-form")));
  }

  async #testBroker(event) {
    event.preventDefault();
    const say = (className, textContent) => Object.assign(byId("broker-result"), { className: `most ${className}`, textContent });
    say("hint", "Connecting…");
    await request("setup/test-broker", "POST", this.#broker()).then(
      ({ message }) => say("good", message),
      ({ message }) => say("fault", message),
    );
  }

  /** Save or discard. `body()` is asked for late, when the edits before it are done. */
  #finish(path, body) {
    change(byId("save-error"), async () => {
      const state = await request(path, "POST", body());
      this.#brokerEdited = false;
      byId("broker-form").elements.password.value = "";
      byId("camera-setup").open = byId("broker-setup").open = false;
      byId("removed").hidden = true;
      setText(byId("broker-result"), "");
      for (const settings of document.querySelectorAll(".region .settings")) settings.open = false;
      // Every field shows the device's value again, and no longer an edit that was refused.
      document.activeElement.blur();
      for (const field of document.querySelectorAll("[data-shown]")) delete field.dataset.shown;
      this.#show(state);
    });
  }
}

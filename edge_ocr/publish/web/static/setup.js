// The camera and broker panels, and Save.

import { addHtml, byId, setText } from "./dom.js";
import { change, request, showValue, valueOf } from "./request.js";

const FOCUS_EVERY_MS = 500;
// Blur, in pixels, at the two ends of the sharpness bar.
const [SOFTEST, SHARPEST] = [8, 0.5];

export class Setup {
  /** What the device last said of its settings; null if it cannot be set up. */
  state = null;
  #camera;
  #cameras = [];
  #brokerEdited = false;
  #bestFocus = 0;

  constructor(camera) {
    this.#camera = camera;
    byId("save").addEventListener("click", () => this.#save());
    byId("camera-setup").addEventListener("toggle", ({ target }) => target.open && this.#listCameras());
    byId("camera-form").addEventListener("submit", async (event) => {
      event.preventDefault();
      if (await this.#changeCamera({ source: event.target.elements.source.value.trim() })) event.target.reset();
    });
    byId("aim-form").addEventListener("submit", (event) => event.preventDefault());
    byId("aim-form").addEventListener("change", ({ target }) => {
      const value = valueOf(target);
      if (target.reportValidity()) this.#changeCamera({ [target.name]: typeof value === "string" ? +value : value });
    });
    byId("broker-form").addEventListener("input", () => this.#editBroker());
    byId("broker-form").addEventListener("submit", (event) => this.#testBroker(event));
    this.#measureFocus();
  }

  get camera() {
    return this.state?.cameras.find(({ name }) => name === this.#camera) ?? this.state?.cameras[0];
  }

  get unsaved() {
    return Boolean(this.state?.file && (this.state.unsaved || this.#brokerEdited));
  }

  async refresh() {
    this.#show(await request("setup").catch(() => this.state));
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
    const { url, username, password } = byId("broker-form").elements;
    showValue(url, state.broker.url);
    showValue(username, state.broker.username);
    password.placeholder = state.broker.has_password ? "unchanged" : "";
    Object.assign(byId("save"), { className: this.unsaved ? "primary" : "", title: state.file ?? "" });
    setText(byId("save"), state.saved && !this.unsaved ? "Saved" : "Save");
  }

  async #listCameras() {
    this.#cameras = await request("setup/cameras").catch(() => []);
    byId("camera-list").replaceChildren();
    for (const { source, label } of this.#cameras) {
      const button = Object.assign(addHtml(byId("camera-list"), "button", "", label), { type: "button", value: source });
      button.addEventListener("click", () => this.#changeCamera({ source }));
    }
    if (this.#cameras.length === 1) addHtml(byId("camera-list"), "p", "hint", "No camera is plugged in.");
    this.#show(this.state);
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

  #save() {
    change(byId("save-error"), async () => {
      const state = await request("setup/save", "POST", { broker: this.#brokerEdited ? this.#broker() : null });
      this.#brokerEdited = false;
      const { url, password } = byId("broker-form").elements;
      [url.value, password.value] = [state.broker.url, ""];
      byId("camera-setup").open = byId("broker-setup").open = false;
      for (const settings of document.querySelectorAll(".region .settings")) settings.open = false;
      this.#show(state);
    });
  }
}

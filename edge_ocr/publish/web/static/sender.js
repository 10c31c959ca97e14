// This device's camera, and the sending of its frames. One is under way at a time, and it is always the newest.

import { byId, isPressed, setText } from "./dom.js";
import { request, sleep } from "./request.js";

const RETRY_MS = 1000;
const PATIENCE_MS = 15000;
const FRAME_QUALITY = 0.8;
const PHOTO_QUALITY = 0.92;
const REASONS = {
  NotAllowedError: "This page may not use the camera. Allow it in the browser's settings for this site.",
  NotFoundError: "This device has no camera.",
  NotReadableError: "Another app is using the camera.",
};

/** Needs the elements video, torch, flip, and notice with its text and its button. */
export class Sender {
  #video = byId("video");
  // Each kind of picture reuses one canvas: iPhones have limited the memory of all canvases, counting discarded ones.
  #frameCanvas = document.createElement("canvas");
  #photoCanvas = document.createElement("canvas");
  #id = Math.random().toString(36).slice(2);
  #track = null;
  #run = 0;
  #wakeLock = null;
  #device = null;
  #wanted = false;

  /**
   * `answered(reply, noted)` gets the answer to each frame, and what `note(canvas)` gave for that frame. `lost()`
   * is called when there is none, and `query()` adds to each request. No frames are sent while `isPaused()`.
   * With `photos`, the camera runs at its largest size, and stays
   * usable while the device is out of reach.
   */
  constructor({ answered, lost, query, note = (_canvas) => null, isPaused = () => false, photos = false }) {
    Object.assign(this, { answered, note, lost, query, isPaused, photos });
    byId("torch").onclick = () => this.#light(!isPressed(byId("torch")));
    byId("flip").onclick = () => this.#flip();
    byId("notice-button").onclick = () => this.#open();
    document.addEventListener("visibilitychange", () => (this.#wanted && !document.hidden ? this.#open() : this.#close()));
  }

  /** The camera is on only while it is wanted and the page is shown. */
  want(wanted) {
    if (wanted === this.#wanted) return;
    this.#wanted = wanted;
    if (wanted) this.#open();
    else this.#close();
  }

  get hasPicture() {
    return this.#track !== null && this.#video.readyState >= HTMLMediaElement.HAVE_CURRENT_DATA;
  }

  /** Whether a photo would be much larger than a frame. */
  get hasLargerPhotos() {
    return Math.max(this.#video.videoWidth, this.#video.videoHeight) > 1.2 * this.limits.long_px;
  }

  /** Resolves to a JPEG of what the camera shows at the time of the call. */
  async photo() {
    const jpeg = await this.#encode(this.#photoCanvas, Infinity, PHOTO_QUALITY);
    if (!jpeg) throw new Error("the browser is short of memory.");
    return jpeg;
  }

  #encode(canvas, longPx, quality) {
    const { videoWidth, videoHeight } = this.#video;
    const zoom = Math.min(1, longPx / Math.max(videoWidth, videoHeight));
    const [width, height] = [Math.round(videoWidth * zoom), Math.round(videoHeight * zoom)];
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    const context = canvas.getContext("2d");
    context.imageSmoothingQuality = "high";
    context.drawImage(this.#video, 0, 0, width, height);
    return new Promise((resolve) => canvas.toBlob(resolve, "image/jpeg", quality));
  }

  #say(message, button = "") {
    byId("notice").hidden = !message;
    byId("notice-button").hidden = !button;
    setText(byId("notice-text"), message);
    setText(byId("notice-button"), button);
    if (message) this.lost();
  }

  #close() {
    this.#run++;
    this.#track?.stop();
    this.#wakeLock?.then((lock) => lock?.release());
    this.#track = this.#wakeLock = null;
  }

  async #open() {
    this.#close();
    const run = this.#run;
    if (!navigator.mediaDevices) return this.#say("A browser gives its camera only to an https:// address, or to localhost.");
    this.#say("Starting the camera. Allow it, if the browser asks.");
    try {
      if (!this.photos) await this.#askLimits();
      const [width, height] = this.photos ? [4096, 3072] : [this.limits.long_px, (this.limits.long_px * 9) / 16];
      const which = this.#device ? { deviceId: { exact: this.#device } } : { facingMode: "environment" };
      const [track] = (await navigator.mediaDevices.getUserMedia({ video: { ...which, width, height } })).getTracks();
      if (run !== this.#run) return track.stop();
      this.#track = track;
      track.onended = () => this.#fail("The camera has stopped.");
      this.#video.srcObject = new MediaStream([track]);
      await this.#video.play();
      this.#wakeLock = navigator.wakeLock?.request("screen").catch(() => null);
      byId("torch").hidden = !track.getCapabilities?.().torch;
      byId("torch").setAttribute("aria-pressed", false);
      byId("flip").hidden = (await this.#cameras()).length < 2;
    } catch (error) {
      this.#device = null;
      if (run === this.#run) this.#fail(REASONS[error.name] ?? error.message);
      return;
    }
    this.#say("");
    this.#send(run);
  }

  async #askLimits() {
    this.limits = await request(`camera/frames?${new URLSearchParams(this.query())}`, "GET", undefined, PATIENCE_MS);
  }

  #fail(message, button = "Try again") {
    this.#close();
    this.#say(message, button);
  }

  async #send(run) {
    let [take, quality] = [{ take: "" }, FRAME_QUALITY];
    while (run === this.#run) {
      const paced = sleep(1000 / (this.limits?.fps ?? Infinity));
      try {
        if (!this.limits) await this.#askLimits();
        if (this.isPaused()) this.lost();
        const jpeg = this.hasPicture && !this.isPaused() && (await this.#encode(this.#frameCanvas, this.limits.long_px, quality));
        if (jpeg?.size > this.limits.max_bytes) quality *= 0.8;
        else if (jpeg) {
          const query = new URLSearchParams({ ...this.query(), sender: this.#id, ...take });
          const noted = this.note(this.#frameCanvas);
          const reply = await request(`camera/frames?${query}`, "POST", jpeg, PATIENCE_MS);
          if (run !== this.#run) return;
          take = {};
          this.#say("");
          this.answered(reply, noted);
        }
      } catch (error) {
        if (run !== this.#run) return;
        if (error.status === 409) return this.#fail(error.message, "Use this one");
        if (this.photos && (!error.status || error.status === 401)) this.lost();
        else if (error.status === 401) return this.#fail(error.message, "");
        else if (error.status !== 429) this.#say(`${error.message} Trying again.`);
        await sleep(RETRY_MS);
      }
      await paced;
    }
  }

  async #cameras() {
    return (await navigator.mediaDevices.enumerateDevices()).filter((device) => device.kind === "videoinput");
  }

  async #flip() {
    const ids = (await this.#cameras()).map((camera) => camera.deviceId);
    this.#device = ids[(ids.indexOf(this.#track?.getSettings().deviceId) + 1) % ids.length];
    this.#open();
  }

  #light(on) {
    const pressed = () => byId("torch").setAttribute("aria-pressed", on);
    this.#track?.applyConstraints({ advanced: [{ torch: on }] }).then(pressed, () => {});
  }
}

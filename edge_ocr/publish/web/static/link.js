// The WebSocket. The page asks for each update, so a hidden, paused or slow page costs the device nothing.

const RETRY_MS = 1000;
// The server answers within two seconds even when it has no news.
const SILENCE_MS = 10000;

export class Link {
  #socket;
  #silence;
  #asking = false;
  #paused = false;

  /** `opened()`, `lost()` and `updated(update, jpeg)` are called back. `jpeg` is a Blob, or null for no new frame. */
  constructor(query, { opened = () => {}, lost, updated }) {
    const url = new URL(`live?${new URLSearchParams(query)}`, location.href);
    url.protocol = url.protocol.replace("http", "ws");
    Object.assign(this, { url, opened, lost, updated });
    document.addEventListener("visibilitychange", () => this.#ask());
    this.#connect();
  }

  pause(paused) {
    this.#paused = paused;
    this.#ask();
  }

  #connect() {
    const socket = (this.#socket = new WebSocket(this.url));
    socket.binaryType = "arraybuffer";
    socket.onclose = () => this.#reconnect();
    socket.onmessage = (message) => this.#receive(new Uint8Array(message.data));
    socket.onopen = () => {
      this.opened();
      this.#ask();
    };
  }

  #reconnect() {
    clearTimeout(this.#silence);
    this.#socket.onclose = this.#socket.onmessage = null;
    this.#socket.close();
    this.#asking = false;
    this.lost();
    setTimeout(() => this.#connect(), RETRY_MS);
  }

  #ask() {
    if (this.#asking || this.#paused || document.hidden || this.#socket.readyState !== WebSocket.OPEN) return;
    this.#asking = true;
    this.#silence = setTimeout(() => this.#reconnect(), SILENCE_MS);
    this.#socket.send("next");
  }

  async #receive(bytes) {
    clearTimeout(this.#silence);
    const end = bytes.indexOf(10);
    const jpeg = end + 1 < bytes.length ? new Blob([bytes.subarray(end + 1)], { type: "image/jpeg" }) : null;
    try {
      await this.updated(JSON.parse(new TextDecoder().decode(bytes.subarray(0, end))), jpeg);
    } finally {
      this.#asking = false;
      this.#ask();
    }
  }
}

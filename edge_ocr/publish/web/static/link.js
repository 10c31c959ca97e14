// The page's link to the device. It asks for each update, so a hidden, paused or slow page costs the device nothing.
//
// The link is a WebSocket. Until one has opened, each failure is followed by a try with plain requests, because
// Safari opens no WebSocket past a certificate's warning, and some proxies pass none on.

const RETRY_MS = 1000;
// The server answers within two seconds even when it has no news.
const SILENCE_MS = 10000;

export class Link {
  #socket = null;
  #socketsWork = false;
  #poll = null; // the address of plain requests, while they are in use
  #silence;
  #asking = false;
  #paused = false;
  #resume = () => {};

  /**
   * `opened()`, `lost(status)` and `updated(update, jpeg)` are called back. `status` is that of the device's refusal,
   * if there was one. `jpeg` is a Blob, or null for no new frame.
   */
  constructor(query, { opened = () => {}, lost, updated }) {
    Object.assign(this, { query: new URLSearchParams(query), opened, lost, updated });
    document.addEventListener("visibilitychange", () => this.#ask());
    this.#connect();
  }

  pause(paused) {
    this.#paused = paused;
    if (!paused) this.#resume();
    this.#ask();
  }

  #connect() {
    const url = new URL(`live?${this.query}`, location.href);
    url.protocol = url.protocol.replace("http", "ws");
    const socket = (this.#socket = new WebSocket(url));
    socket.binaryType = "arraybuffer";
    socket.onclose = () => this.#socketFailed();
    socket.onmessage = (message) => this.#receive(new Uint8Array(message.data));
    socket.onopen = () => {
      clearTimeout(this.#silence);
      this.#socketsWork = true;
      this.opened();
      this.#ask();
    };
    this.#silence = setTimeout(() => this.#socketFailed(), SILENCE_MS);
  }

  async #socketFailed() {
    clearTimeout(this.#silence);
    this.#socket.onclose = this.#socket.onmessage = this.#socket.onopen = null;
    this.#socket.close();
    this.#asking = false;
    if (!this.#socketsWork) {
      this.#poll = `live/next?${this.query}&viewer=${Math.random().toString(36).slice(2)}`;
      return this.#ask();
    }
    this.lost();
    // A WebSocket does not say why it was refused, and a restart may have brought a new token.
    const reply = await fetch(`health?${this.query}`, { signal: AbortSignal.timeout(SILENCE_MS) }).catch(() => null);
    this.#retry(reply?.status);
  }

  #retry(status) {
    this.lost(status);
    setTimeout(() => this.#connect(), RETRY_MS);
  }

  #ask() {
    if (this.#asking || this.#paused || document.hidden) return;
    if (this.#poll) return this.#fetch();
    if (this.#socket.readyState !== WebSocket.OPEN) return;
    this.#asking = true;
    this.#silence = setTimeout(() => this.#socketFailed(), SILENCE_MS);
    this.#socket.send("next");
  }

  async #fetch() {
    this.#asking = true;
    const reply = await fetch(this.#poll, { signal: AbortSignal.timeout(SILENCE_MS) }).catch(() => null);
    const body = reply?.ok && (await reply.arrayBuffer().catch(() => null));
    if (!body) {
      [this.#poll, this.#asking] = [null, false];
      return this.#retry(reply?.status);
    }
    if (reply.status === 201) this.opened();
    await this.#receive(new Uint8Array(body));
  }

  async #receive(bytes) {
    clearTimeout(this.#silence);
    // An update that was asked for before the pause must not change what the user is pointing at.
    if (this.#paused) await new Promise((resume) => (this.#resume = resume));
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

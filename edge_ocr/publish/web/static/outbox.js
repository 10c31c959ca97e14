// Photos on their way to the device. Each is stored in the browser until the device says that it has it, so a cut or a
// reload loses none. Each has a name of its own, by which the device knows one that is sent twice.

import { request, sleep } from "./request.js";

const PIECE_BYTES = 256_000;
const PATIENCE_MS = 30000; // for one piece
const RETRY_MS = 1000;
const REFUSALS = [400, 404, 409, 413, 415]; // answers that sending the same again would not change

let lastTime = 0;

/** Names sort in the order in which they were made. */
export function newShotName() {
  lastTime = Math.max(Date.now(), lastTime + 1);
  return `${lastTime}-${Math.random().toString(36).slice(2)}`;
}

/** Send a photo piece by piece, from `shot.sent` on. Resolves to the device's state once it has all of it. */
export async function upload(shot, blob, path, method, query = {}, progressed = () => {}) {
  for (;;) {
    const where = new URLSearchParams({ ...query, shot: shot.id, offset: shot.sent, size: blob.size });
    const reply = await request(`${path}?${where}`, method, blob.slice(shot.sent, shot.sent + PIECE_BYTES), PATIENCE_MS);
    if (!("received" in reply)) return reply;
    shot.sent = reply.received;
    progressed();
  }
}

let database = null;

/** Run `work(details, bytes)` on the two stores, and resolve to its request's result once that is on disk. */
async function stored(mode, work) {
  database ??= new Promise((resolve, reject) => {
    const opening = indexedDB.open("edge-ocr-scan", 1);
    opening.onupgradeneeded = () => ["details", "bytes"].forEach((name) => opening.result.createObjectStore(name));
    opening.onsuccess = () => resolve(opening.result);
    opening.onerror = () => reject(opening.error);
  });
  try {
    const transaction = (await database).transaction(["details", "bytes"], mode, { durability: "strict" });
    const asked = work(transaction.objectStore("details"), transaction.objectStore("bytes"));
    return await new Promise((resolve, reject) => {
      transaction.oncomplete = () => resolve(asked.result);
      transaction.onabort = () => reject(transaction.error);
    });
  } catch (error) {
    database = null; // a browser may close the connection of a page in the background
    throw error;
  }
}

export class Outbox {
  /** In the order taken: `id`, `size`, the bytes `sent`, the device's `refusal` if any, and the details given to `add`. */
  shots = [];
  #unstored = new Map(); // promises of the photos that are only in memory, by their shots' ids
  #storing;
  #isSending = false;

  /** `changed()`, `arrived(state)` and `refused(shot)` are called back. */
  constructor({ changed, arrived, refused }) {
    this.changed = changed;
    this.arrived = arrived;
    this.refused = refused;
    this.#storing = stored("readonly", (details) => details.getAll()).then(
      (earlier) => {
        this.shots.unshift(...earlier.map((shot) => ({ ...shot, sent: 0, refusal: "" })));
        this.#send();
      },
      () => {},
    );
  }

  /** The shots that are still to arrive. */
  get waiting() {
    return this.shots.filter((shot) => !shot.refusal);
  }

  /** Whether every shot would outlive this page. A browser may be out of space, or allow no storage. */
  get isStored() {
    return this.#unstored.size === 0;
  }

  /**
   * Queue a photo, which is a Blob or the promise of one. `details` are the `document` that it is for, and perhaps a
   * file's `name`, the page that it `replaces`, and the last page `seen` before the shutter was tapped.
   */
  add(photo, details) {
    const shot = { ...details, id: newShotName(), size: 0, sent: 0, refusal: "" };
    this.shots.push(shot);
    this.#unstored.set(shot.id, photo);
    // One at a time, so that fifty files are not all in memory. Bytes, since Safari does not always store a Blob.
    const store = async () => {
      const data = await (await photo).arrayBuffer();
      shot.size = data.byteLength;
      await stored("readwrite", (all, bytes) => all.put(shot, shot.id) && bytes.put(data, shot.id));
      this.#unstored.delete(shot.id);
      this.changed();
    };
    this.#storing = this.#storing.then(store).catch(() => {});
    this.#send();
  }

  /** Resolves to a shot's photo, or to null if another tab has sent it. */
  async photo(shot) {
    if (this.#unstored.has(shot.id)) return this.#unstored.get(shot.id);
    const data = await stored("readonly", (_, bytes) => bytes.get(shot.id));
    return data ? new Blob([data]) : null;
  }

  /** Send a refused shot again, with some of its details changed. */
  retry(shot, details) {
    Object.assign(shot, details, { sent: 0, refusal: "" });
    this.#send();
  }

  remove(shot) {
    this.shots = this.shots.filter((other) => other !== shot);
    const erase = () => stored("readwrite", (all, bytes) => all.delete(shot.id) && bytes.delete(shot.id));
    this.#storing = this.#storing.then(erase).catch(() => {});
    this.#unstored.delete(shot.id);
    this.changed();
  }

  async #send() {
    this.changed();
    if (this.#isSending) return;
    this.#isSending = true;
    for (let shot; (shot = this.waiting[0]); this.changed()) {
      try {
        await this.#deliver(shot);
      } catch (error) {
        if (REFUSALS.includes(error.status)) {
          shot.refusal = error.message.replace(`${shot.name}: `, "");
          shot.isForEarlierDocument = error.status === 409;
          this.refused(shot);
        } else await sleep(RETRY_MS);
      }
    }
    this.#isSending = false;
  }

  async #deliver(shot) {
    const unreadable = (error) => Promise.reject(Object.assign(new Error(`The photo cannot be read: ${error.message}`), { status: 400 }));
    await this.#storing;
    const blob = await this.photo(shot).catch(unreadable);
    if (!blob) return this.remove(shot);
    await blob.slice(0, 1).arrayBuffer().catch(unreadable); // or a file that has gone would look like a network that has
    const { document, name, seen, replaces } = shot;
    const query = Object.fromEntries(Object.entries({ document, name, seen }).filter(([, value]) => value !== undefined));
    const state = await upload(shot, blob, replaces ? `pages/${replaces}` : "pages", replaces ? "PUT" : "POST", query, this.changed);
    this.arrived(state);
    this.remove(shot);
  }
}

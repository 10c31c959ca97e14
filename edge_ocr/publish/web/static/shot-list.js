// The photos that have not become pages: those on their way to the device, and those that it refused.

import { addHtml, keepOnly, setText } from "./dom.js";

const THUMBNAIL_PX = 96;

/** What is happening to the first shot that waits. */
export function progressOf(shot) {
  return shot.size && shot.sent ? `${Math.floor((100 * shot.sent) / shot.size)}%` : "";
}

export class ShotList {
  #rows = new Map();
  #drawing = Promise.resolve();

  /** `retried(shot)` is called back. */
  constructor(list, outbox, retried) {
    this.list = list;
    this.outbox = outbox;
    this.retried = retried;
  }

  show(isOffline) {
    const { shots, waiting } = this.outbox;
    keepOnly(this.#rows, shots, (shot) => this.#create(shot));
    for (const shot of shots) {
      const row = this.#rows.get(shot);
      const [, label, retry, remove] = row.children;
      const [, status, bar] = label.children;
      const isSending = shot === waiting[0] && !isOffline;
      row.classList.toggle("refused", Boolean(shot.refusal));
      setText(status, shot.refusal || (isSending ? `Sending… ${progressOf(shot)}` : "Waiting on this phone"));
      Object.assign(bar, { hidden: Boolean(shot.refusal), value: shot.size ? shot.sent / shot.size : 0 });
      setText(retry, shot.isForEarlierDocument ? "Add here" : "Retry");
      retry.hidden = remove.hidden = !shot.refusal;
    }
  }

  #create(shot) {
    const row = addHtml(this.list, "li", "");
    const canvas = addHtml(row, "canvas", "");
    const label = addHtml(row, "p", "");
    addHtml(label, "span", "", shot.name ?? (shot.replaces ? "Retaken photo" : "Photo"));
    addHtml(label, "small", "");
    addHtml(label, "progress", "");
    addHtml(row, "button", "").onclick = () => this.retried(shot);
    addHtml(row, "button", "danger", "Discard").onclick = () => this.outbox.remove(shot);
    const draw = async () => {
      if (!row.isConnected) return;
      const picture = await createImageBitmap(await this.outbox.photo(shot), { resizeWidth: THUMBNAIL_PX });
      Object.assign(canvas, { width: THUMBNAIL_PX, height: (THUMBNAIL_PX * picture.height) / picture.width });
      canvas.getContext("2d").drawImage(picture, 0, 0, canvas.width, canvas.height);
      picture.close();
    };
    this.#drawing = this.#drawing.then(draw).catch(() => {}); // a file that is no picture has no thumbnail
    return row;
  }
}

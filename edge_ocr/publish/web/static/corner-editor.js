// A picture with four handles to drag, and a loupe that shows what the finger hides.

import { addSvg, setAttributes } from "./dom.js";

const HANDLE_PX = 10;
const LOUPE_ZOOM = 2.5;
const KEY_STEP = 0.005;
const NAMES = ["Top left", "Top right", "Bottom right", "Bottom left"];
export const WHOLE_PICTURE = [[0, 0], [1, 0], [1, 1], [0, 1]];

const clamp = (share) => Math.min(1, Math.max(0, share));

export class CornerEditor {
  #picture = new Image();
  #corners = null;

  /** `changed(isValid)` is called back. Corners are shares of the picture's width and height. */
  constructor(svg, loupe, changed) {
    this.svg = svg;
    this.loupe = loupe;
    this.changed = changed;
    this.image = addSvg(svg, "image");
    this.shade = addSvg(svg, "path", { class: "shade" });
    this.outline = addSvg(svg, "polygon");
    this.handles = NAMES.map((name, index) => {
      const handle = addSvg(svg, "circle", { tabindex: 0, role: "button", "aria-label": `${name} corner` });
      handle.onpointerdown = (event) => this.#drag(index, event);
      handle.onkeydown = (event) => this.#step(index, event);
      return handle;
    });
    new ResizeObserver(() => this.#draw()).observe(svg.parentElement);
  }

  get corners() {
    return this.#corners;
  }

  set corners(corners) {
    this.#corners = corners.map((corner) => [...corner]);
    this.#draw();
  }

  /** `corners` is a promise. */
  async open(address, corners) {
    this.#corners = null;
    this.svg.style.visibility = "hidden";
    this.changed(false);
    this.#picture.src = address;
    const [found] = await Promise.all([corners, this.#picture.decode()]);
    const { naturalWidth: width, naturalHeight: height } = this.#picture;
    this.size = [width, height];
    this.svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
    setAttributes(this.image, { href: address, width, height });
    this.svg.style.visibility = "";
    this.corners = found;
  }

  #draw() {
    if (!this.#corners || !this.svg.clientWidth) return;
    const [width, height] = this.size;
    const points = this.#corners.map(([x, y]) => [x * width, y * height]);
    const r = HANDLE_PX / this.svg.getScreenCTM().a;
    this.shade.setAttribute("d", `M0 0H${width}V${height}H0Z M${points.join(" ")}Z`);
    this.outline.setAttribute("points", points.join(" "));
    points.forEach(([cx, cy], index) => setAttributes(this.handles[index], { cx, cy, r }));
    const isValid = points.every(([x, y], index) => {
      const [[x1, y1], [x2, y2]] = [points[(index + 1) % 4], points[(index + 2) % 4]];
      return (x1 - x) * (y2 - y1) - (y1 - y) * (x2 - x1) > 0;
    });
    this.svg.classList.toggle("crossed", !isValid);
    this.changed(isValid);
  }

  #step(index, event) {
    const step = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
    if (!step) return;
    event.preventDefault();
    this.#corners[index] = this.#corners[index].map((share, axis) => clamp(share + KEY_STEP * step[axis]));
    this.#draw();
  }

  #drag(index, start) {
    const [handle, from, scale] = [this.handles[index], this.#corners[index], this.svg.getScreenCTM().a];
    handle.setPointerCapture(start.pointerId);
    handle.onpointermove = (event) => {
      const shift = [event.clientX - start.clientX, event.clientY - start.clientY];
      this.#corners[index] = from.map((share, axis) => clamp(share + shift[axis] / scale / this.size[axis]));
      this.#draw();
      this.#magnify(this.#corners[index], scale);
    };
    handle.onpointerup = handle.onpointercancel = () => {
      handle.onpointermove = null;
      this.loupe.hidden = true;
    };
    this.#magnify(from, scale);
  }

  #magnify([x, y], scale) {
    this.loupe.hidden = false;
    this.loupe.classList.toggle("right", x < 0.5);
    const [context, side] = [this.loupe.getContext("2d"), this.loupe.width];
    const [width, height] = this.size.map((px) => (px * scale * LOUPE_ZOOM * side) / this.loupe.clientWidth);
    context.clearRect(0, 0, side, side);
    context.drawImage(this.#picture, side / 2 - x * width, side / 2 - y * height, width, height);
    context.fillStyle = "#34d399";
    context.fillRect(side / 2 - 24, side / 2 - 1, 48, 2);
    context.fillRect(side / 2 - 1, side / 2 - 24, 2, 48);
  }
}

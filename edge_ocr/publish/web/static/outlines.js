// Regions on the picture: draw a new one, move one by its name, resize one by its corner.

import { addSvg, keepOnly, setAttributes, setText } from "./dom.js";

// In screen pixels. Anything smaller was a click.
const MIN_DRAG = 6;

const boxCorners = ([x, y, width, height]) => [[x, y], [x + width, y], [x + width, y + height], [x, y + height]];

function boxBetween([x0, y0], [x1, y1]) {
  return [Math.min(x0, x1), Math.min(y0, y1), Math.abs(x1 - x0), Math.abs(y1 - y0)].map(Math.round);
}

function moved(region, dx, dy) {
  const shift = ([x, y]) => [Math.round(x + dx), Math.round(y + dy)];
  return region.box ? { box: [...shift(region.box), ...region.box.slice(2)] } : { polygon: region.corners.map(shift) };
}

/** A region's shape with its far corner at `point`. A tilted rectangle keeps its angle. */
function resized({ box, corners }, point) {
  if (box || corners.length !== 4) return { box: boxBetween(corners[0], point) };
  const [[x, y], [nextX, nextY]] = corners;
  const angle = Math.atan2(nextY - y, nextX - x);
  const [cos, sin, dx, dy] = [Math.cos(angle), Math.sin(angle), point[0] - x, point[1] - y];
  const level = boxCorners([0, 0, dx * cos + dy * sin, dy * cos - dx * sin]);
  return { polygon: level.map(([along, down]) => [x + along * cos - down * sin, y + along * sin + down * cos].map(Math.round)) };
}

export class Outlines {
  #shown = new Map();
  #regions = [];
  #size = [0, 0];
  #drag = null;
  #outside = null;

  /** `shaped(name, shape)` is called after a drag, with no `name` for a new region, and `tapped(point)` after a tap. */
  constructor(svg, shaped, tapped) {
    this.svg = svg;
    this.outside = addSvg(svg, "g", { class: "outside" });
    this.dials = addSvg(svg, "g", { class: "dials" });
    this.draft = addSvg(svg, "polygon", { class: "draft" });
    svg.addEventListener("pointerdown", (event) => this.#start(event));
    svg.addEventListener("pointermove", (event) => this.#move(event));
    svg.addEventListener("pointercancel", () => this.#end());
    svg.addEventListener("pointerup", () => {
      const drag = this.#end();
      if (drag && this.svg.classList.contains("dialling")) tapped(drag.start);
      else if (drag?.shape) shaped(drag.name, drag.shape);
      else if (drag && !drag.name) tapped(drag.start);
    });
    // Shapes inside an SVG ignore touch-action, so a finger on a handle would scroll the page.
    svg.addEventListener("touchstart", (event) => event.preventDefault(), { passive: false });
    new ResizeObserver(() => this.#draw()).observe(svg);
  }

  setDrawing(drawing) {
    this.svg.classList.toggle("drawing", drawing);
    this.#end();
  }

  /** While this is on, every touch is a tap on a dial. */
  setDialling(dialling) {
    this.svg.classList.toggle("dialling", dialling);
  }

  show({ width, height, regions }) {
    if (width) this.svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
    [this.#size, this.#regions] = [[width, height], regions];
    this.#draw();
  }

  /** Outline `lines` that are not being read, so that they can be tapped. */
  showOutside(lines) {
    if (lines === this.#outside) return;
    this.#outside = lines;
    this.outside.replaceChildren();
    for (const { polygon } of lines ?? []) addSvg(this.outside, "polygon", { points: polygon.join(" ") });
  }

  #draw() {
    const px = 1 / this.svg.getScreenCTM().a;
    this.svg.style.setProperty("--px", px);
    keepOnly(this.#shown, this.#regions.map((region) => region.name), (name) => this.#create(name));
    this.dials.replaceChildren();
    for (const { name, title, corners, dials = [], when } of this.#regions) {
      dials.forEach(([cx, cy], index) => {
        addSvg(this.dials, "circle", { cx, cy, r: 10 * px });
        addSvg(this.dials, "text", { x: cx, y: cy }).textContent = index + 1;
      });
      // The registers of one display share an outline, and their names would be drawn over each other.
      const first = this.#regions.find((other) => other.when && String(other.corners) === String(corners));
      this.#shown.get(name).classList.toggle("shared", Boolean(when) && first.name !== name);
      const [outline, label, corner] = this.#shown.get(name).children;
      const [[left, top], [right, bottom]] = [corners[0], corners[corners.length >> 1]];
      setText(label, title ?? name);
      outline.setAttribute("points", corners.join(" "));
      setAttributes(label, { x: Math.max(left, 4 * px), y: Math.max(top - 7 * px, 16 * px) });
      setAttributes(corner, { cx: right, cy: bottom, r: 6 * px });
    }
  }

  #create(name) {
    const group = addSvg(this.svg, "g", { "data-name": name });
    addSvg(group, "polygon");
    addSvg(group, "text", { class: "name" });
    addSvg(group, "circle", { class: "corner" });
    return group;
  }

  /** The point of the frame that a pointer's event is at. */
  point(event) {
    const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(this.svg.getScreenCTM().inverse());
    return [x, y].map((value, axis) => Math.min(Math.max(value, 0), this.#size[axis]));
  }

  #start(event) {
    if (event.button || !event.isPrimary) return;
    const start = this.point(event);
    const region = this.#regions.find(({ name }) => name === event.target.parentNode.dataset?.name);
    let shapeAt = (point) => (region ? resized(region, point) : { box: boxBetween(start, point) });
    if (event.target.matches(".name")) shapeAt = ([x, y]) => moved(region, x - start[0], y - start[1]);
    this.#drag = { name: region?.name, shapeAt, start, from: [event.clientX, event.clientY] };
    this.svg.setPointerCapture(event.pointerId);
    event.preventDefault();
  }

  #move(event) {
    const drag = this.#drag;
    if (!drag || !event.isPrimary) return;
    if (!drag.shape && Math.hypot(event.clientX - drag.from[0], event.clientY - drag.from[1]) < MIN_DRAG) return;
    drag.shape = drag.shapeAt(this.point(event));
    this.draft.setAttribute("points", (drag.shape.polygon ?? boxCorners(drag.shape.box)).join(" "));
  }

  #end() {
    const drag = this.#drag;
    this.#drag = null;
    this.draft.removeAttribute("points");
    return drag;
  }
}

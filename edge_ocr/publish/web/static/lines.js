// Draws each line's text along the line itself, in an SVG whose units are pixels of the frame.

import { bounds } from "./captions.js";
import { addSvg, keepOnly, setAttributes, setText } from "./dom.js";

// Shares of a line's height.
const FONT_SIZE = 0.88;
const MARGIN = 0.16;
const MAX_SPACING = 0.25;
// Of the frame's shorter side.
const CODE_FONT_SIZE = 0.04;

const ruler = document.createElement("canvas").getContext("2d");
const family = () => getComputedStyle(document.documentElement).getPropertyValue("--font");
const distance = ([x0, y0], [x1, y1]) => Math.hypot(x1 - x0, y1 - y0);
const sum = (values) => values.reduce((total, value) => total + value, 0);

/** The centre curve of a polygon that runs along the top edge and back along the bottom. */
function spine(polygon) {
  const ribs = polygon.slice(0, polygon.length >> 1).map((top, index) => [top, polygon.at(-1 - index)]);
  const points = ribs.map(([top, bottom]) => [(top[0] + bottom[0]) / 2, (top[1] + bottom[1]) / 2]);
  return {
    points,
    length: sum(points.slice(1).map((point, index) => distance(points[index], point))),
    height: sum(ribs.map((rib) => distance(...rib))) / ribs.length,
  };
}

/** The polygon, made longer at both ends by `share` of its height, so that its outline touches no letter. */
function lengthened(polygon, share) {
  const half = polygon.length >> 1;
  const inner = { 0: 1, [half - 1]: half - 2, [half]: half + 1, [polygon.length - 1]: polygon.length - 2 };
  const more = share * distance(polygon[0], polygon.at(-1));
  return polygon.map((point, index) => {
    const from = polygon[inner[index]];
    return from ? point.map((value, axis) => value + (more * (value - from[axis])) / (distance(from, point) || 1)) : point;
  });
}

/** The width of a text, in ems. */
function widthOf(text, weight) {
  ruler.font = `${weight} 100px ${family()}`;
  return ruler.measureText(text).width / 100;
}

class Line {
  constructor(svg, id, clearance) {
    this.clearance = clearance;
    this.group = addSvg(svg, "g", { "data-id": id });
    this.shading = addSvg(this.group, "linearGradient", { id: `ground-${id}`, gradientUnits: "userSpaceOnUse" });
    this.plate = addSvg(this.group, "polygon");
    this.path = addSvg(this.group, "path", { id: `spine-${id}`, fill: "none" });
    this.text = addSvg(this.group, "text");
    this.letters = addSvg(this.text, "textPath", { href: `#spine-${id}`, startOffset: "50%" });
  }

  show({ text, polygon, settled, symbology, ink, ground, bold = true }, frame) {
    this.group.setAttribute("class", `line ${settled ? "settled" : "unsure"}${symbology ? " code" : ""}${ink ? " painted" : ""}`);
    setText(this.letters, text);
    if (ink) this.#paint(ink, ground);
    const weight = bold ? 700 : 400;
    if (this.measured !== `${weight} ${text}`) [this.measured, this.ems] = [`${weight} ${text}`, widthOf(text, weight)];
    this.text.setAttribute("font-weight", weight);
    const drawn = `${polygon} ${this.measured}`;
    if (drawn === this.drawn) return;
    this.drawn = drawn;
    if (symbology) return this.#showCode(polygon, frame);
    const { points, length, height } = spine(polygon);
    const room = Math.max(length - 2 * MARGIN * height, length / 2);
    const { ems } = this;
    const size = Math.min(FONT_SIZE * height, room / ems);
    const spacing = Math.min((room - size * ems) / text.length, MAX_SPACING * height);
    this.plate.setAttribute("points", lengthened(polygon, this.clearance).join(" "));
    this.path.setAttribute("d", `M${points.join(" ")}`);
    const [[x1, y1], [x2, y2]] = [points[0], points.at(-1)];
    setAttributes(this.shading, { x1, y1, x2, y2 });
    setAttributes(this.text, { "font-size": size || 0, "letter-spacing": spacing || 0 });
  }

  #paint(ink, ground) {
    if (this.painted === `${ink} ${ground}`) return;
    this.painted = `${ink} ${ground}`;
    this.shading.replaceChildren();
    ground.forEach((colour, index) => addSvg(this.shading, "stop", { offset: (index + 0.5) / ground.length, "stop-color": colour }));
    this.group.style.setProperty("--plate", `url(#${this.shading.id})`);
    this.group.style.setProperty("--letters", ink);
  }

  /** A bar code stays visible, and its text is level beneath it, or above where there is no room. */
  #showCode(polygon, { width, height }) {
    const [left, top, right, bottom] = bounds(polygon);
    const { ems } = this;
    const size = Math.min(CODE_FONT_SIZE * Math.min(width, height), width / (ems + 2));
    const half = (size * (ems + 1)) / 2;
    const x = Math.min(Math.max((left + right) / 2, half), width - half);
    const y = bottom + 2 * size < height ? bottom + size : Math.max(top - size, size);
    this.plate.setAttribute("points", polygon.join(" "));
    this.path.setAttribute("d", `M${x - half},${y} ${x + half},${y}`);
    setAttributes(this.text, { "font-size": size, "letter-spacing": 0 });
  }

  remove() {
    this.group.remove();
  }
}

export class Lines {
  #shown = new Map();

  constructor(svg, { clearance = 0 } = {}) {
    Object.assign(this, { svg, clearance });
    document.addEventListener("copy", (event) => this.#copy(event));
  }

  /** Firefox would copy the selected lines with no breaks between them. */
  #copy(event) {
    const selection = getSelection();
    if (!selection.rangeCount || !this.svg.contains(selection.getRangeAt(0).commonAncestorContainer)) return;
    const texts = [...selection.getRangeAt(0).cloneContents().querySelectorAll("text")].map((text) => text.textContent);
    if (texts.length < 2) return;
    event.clipboardData.setData("text/plain", texts.join("\n"));
    event.preventDefault();
  }

  show({ width, height, lines }) {
    if (width) this.svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
    keepOnly(this.#shown, lines.map((line) => line.id), (id) => new Line(this.svg, id, this.clearance));
    lines.forEach((line) => this.#shown.get(line.id).show(line, { width, height }));
    // A selection runs in document order, so keep that the reading order. Moving a node would drop a selection.
    if (!getSelection().isCollapsed) return;
    lines.forEach((line, index) => {
      const { group } = this.#shown.get(line.id);
      if (this.svg.children[index] !== group) this.svg.insertBefore(group, this.svg.children[index]);
    });
  }

  /** Move all lines by [x, y], in shares of the frame's width, until the next `show`. */
  shift([x, y]) {
    const box = this.svg.viewBox.baseVal;
    if (box?.width) [box.x, box.y] = [-x * box.width, -y * box.width];
  }

  clear() {
    keepOnly(this.#shown, []);
  }

  text() {
    return [...this.svg.querySelectorAll("text")].map((text) => text.textContent).join("\n");
  }
}

// Each line's reading, beside the line and never over any line, so that the two can be compared.

import { addSvg, keepOnly, setAttributes, setText } from "./dom.js";

// In screen pixels.
const HEIGHT = 19;
const LETTER = 8.4;
const GAP = 4;
// More than this is a page of text, and has no room for captions.
const MAX_LINES = 40;

export function bounds(polygon) {
  const [xs, ys] = [polygon.map(([x]) => x), polygon.map(([, y]) => y)];
  return [Math.min(...xs), Math.min(...ys), Math.max(...xs), Math.max(...ys)];
}

const meet = (a, b) => a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3];

export class Captions {
  #shown = new Map();
  #update = { lines: [] };

  constructor(svg) {
    this.svg = svg;
    new ResizeObserver(() => this.show(this.#update)).observe(svg);
  }

  show(update) {
    const { width, height } = (this.#update = update);
    const lines = update.lines.length > MAX_LINES ? [] : update.lines;
    if (width) this.svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
    const px = 1 / this.svg.getScreenCTM().a;
    const taken = lines.map((line) => bounds(line.polygon));
    keepOnly(this.#shown, lines.map((line) => line.id), () => this.#create());
    lines.forEach((line, index) => {
      const [left, top, right, bottom] = taken[index];
      const [wide, high, gap] = [(LETTER * line.text.length + 10) * px, HEIGHT * px, GAP * px];
      const place = [[left, bottom + gap], [left, top - gap - high], [right + gap, top]]
        .map(([x, y]) => [x, y, x + wide, y + high])
        .find((box) => box[1] >= 0 && box[2] <= width && box[3] <= height && !taken.some((other) => meet(box, other)));
      const group = this.#shown.get(line.id);
      group.setAttribute("class", !place ? "crowded" : line.settled ? "sure" : "doubted");
      if (!place) return;
      taken.push(place);
      const [plate, text] = group.children;
      setAttributes(plate, { x: place[0], y: place[1], width: wide, height: high, rx: 4 * px });
      setAttributes(text, { x: place[0] + wide / 2, y: place[1] + high / 2, "font-size": 13.5 * px });
      setText(text, line.text);
    });
  }

  clear() {
    this.show({ lines: [] });
  }

  #create() {
    const group = addSvg(this.svg, "g");
    addSvg(group, "rect");
    addSvg(group, "text");
    return group;
  }
}

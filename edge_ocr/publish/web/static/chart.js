// One region's values over time. A value holds until the next one, so the line is drawn in steps.

import { clockTime } from "./clock.js";
import { addHtml, addSvg, setText } from "./dom.js";

// The drawing is stretched to fit, so its labels are HTML.
const [WIDTH, HEIGHT, MARGIN] = [1000, 100, 6];

const decimals = (text) => text.split(".")[1]?.length ?? 0;

export class Chart {
  #points = [];

  constructor(parent) {
    this.figure = addHtml(parent, "figure", "chart");
    const caption = addHtml(this.figure, "figcaption", "");
    [this.title, this.summary] = [addHtml(caption, "b", ""), addHtml(caption, "span", "hint")];
    const labels = (className) => {
      const axis = addHtml(this.figure, "div", className);
      return [addHtml(axis, "span", ""), addHtml(axis, "span", "")];
    };
    [this.high, this.low] = labels("y-axis");
    this.svg = addSvg(this.figure, "svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: "none", role: "img" });
    [this.area, this.line] = ["area", "steps"].map((name) => addSvg(this.svg, "path", { class: name }));
    [this.first, this.last] = labels("x-axis");
    this.svg.addEventListener("pointermove", (event) => this.#point(event));
    this.svg.addEventListener("pointerleave", () => setText(this.summary, this.overall));
  }

  show(region, { points, since, now, used }) {
    this.figure.hidden = !(this.#points = points).length;
    if (!points.length) return;
    const sorted = points.map(([, value]) => value).sort((a, b) => a - b);
    const [low, high, start] = [sorted[0], sorted.at(-1), Math.max(since, points[0][0])];
    const x = (time) => (WIDTH * Math.max(time - start, 0)) / Math.max(now - start, 1);
    const y = (value) => (high - low ? MARGIN + ((HEIGHT - 2 * MARGIN) * (high - value)) / (high - low) : HEIGHT / 2);
    const steps = `M0,${y(points[0][1])}${points.map(([time, value]) => `H${x(time)}V${y(value)}`).join("")}H${WIDTH}`;
    this.line.setAttribute("d", steps);
    this.area.setAttribute("d", `${steps}V${HEIGHT}H0Z`);
    [this.start, this.now, this.unit] = [start, now, region.unit ?? ""];
    this.overall = used !== null ? `${used.toFixed(decimals(high))} ${this.unit} used` : `${low} to ${high} ${this.unit}`;
    this.svg.setAttribute("aria-label", this.overall);
    const labels = { title: region.title ?? region.name, summary: this.overall, high, low, first: clockTime(start), last: "now" };
    for (const [name, text] of Object.entries(labels)) setText(this[name], text);
  }

  remove() {
    this.figure.remove();
  }

  #point({ clientX }) {
    const { left, width } = this.svg.getBoundingClientRect();
    const at = this.start + ((this.now - this.start) * (clientX - left)) / width;
    const [time, value] = this.#points.findLast(([time]) => time <= at) ?? this.#points[0];
    setText(this.summary, `${value} ${this.unit} at ${clockTime(time)}`);
  }
}

// The item in view, as the live page and the kiosk's screen both show it.

import { addSvg, keepOnly } from "./dom.js";

/**
 * @typedef {object} ItemField
 * @property {string} name
 * @property {string} label What to call it for people.
 * @property {boolean} required
 * @property {string | null} text The best value so far.
 * @property {boolean} settled
 * @property {[number, number][] | null} polygon Where the value is now, in pixels of the frame.
 *
 * @typedef {object} Item
 * @property {keyof typeof PROMPTS} prompt
 * @property {ItemField[]} fields
 */

export const PROMPTS = {
  show: "Show it to the camera",
  closer: "Bring it closer",
  centre: "Move it to the middle",
  still: "Hold still",
  uncover: "Check that nothing covers it",
  thanks: "Thank you",
  sorry: "Not all of it could be read. Please try again",
};

/** Outlines the values on the picture. */
export class FoundOutlines {
  /** @type {Map<string, SVGElement>} */
  #shown = new Map();

  /** @param {SVGSVGElement} svg */
  constructor(svg) {
    this.svg = svg;
  }

  /** @param {{width: number, height: number, item: Item | null}} update */
  show({ width, height, item }) {
    if (width) this.svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
    const placed = (item?.fields ?? []).filter(({ polygon }) => polygon);
    keepOnly(this.#shown, placed.map(({ name }) => name), () => addSvg(this.svg, "polygon"));
    for (const { name, polygon, settled } of placed) {
      this.#shown.get(name).setAttribute("points", polygon.join(" "));
      this.#shown.get(name).setAttribute("class", settled ? "settled" : "unsure");
    }
  }
}

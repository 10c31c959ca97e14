// A first guess at a new region's outline and rules, from what a tap landed on. Its form shows them, to be changed.

import { bounds } from "./captions.js";

// Around a tapped line, in its own heights: room for the camera to shift, and for one more digit.
const MARGIN = [0.7, 0.35];
// A ticket's number is shorter than this, and may fall.
const COUNTER_DIGITS = 5;
const METERED = ["kWh", "m³", "ft³", "gal"];

function unitIn(text) {
  if (/kWh/i.test(text)) return "kWh";
  if (/(^|[\d ])m[3³]($|[^/\w])|\d ?m$/.test(text)) return "m³"; // the small 3 is often lost
  return text.match(/(?:^|[\d ])(ft[3³]|gal|°C|°F|kg|bar)$/)?.[1].replace("3", "³");
}

function textRules(text) {
  if (/^\d\d?:\d\d(:\d\d)?( ?[AP]M)?$/i.test(text)) return { preset: "clock" };
  if (/^\d{1,4}([-./])\d\d?\1\d{1,4}$/.test(text)) return { preset: "date" };
  return null;
}

function countsUp(digits, unit) {
  return /^0 ?\d/.test(digits) || METERED.includes(unit) || new RegExp(`^\\d{${COUNTER_DIGITS},}$`).test(digits);
}

/** Whether a line is better read whole, as text, than as a meter's display. */
export const isText = ({ text }) => Boolean(textRules(text)) || /\p{L}{3}/u.test(text.replace(/kWh|bar|gal/gi, ""));

/** The region for a display that the device has fitted. `line` is the one that was tapped, and `lines` are all. */
export function regionOfDisplay({ polygon, text, digits, decimals, preset, unit: own }, line, lines) {
  const printed = lines.map((other) => unitIn(other.text)).find((unit) => METERED.includes(unit));
  const unit = own ?? unitIn(line?.text ?? text) ?? (preset === "counter" ? printed : null);
  const increasing = preset === "counter" || METERED.includes(unit);
  return { polygon: polygon.map((point) => point.map(Math.round)), preset, digits, decimals, unit, increasing };
}

/** The region around a whole line, in a frame of this size. */
export function regionOfLine({ polygon, text }, { width, height }) {
  const [left, top, right, bottom] = bounds(polygon);
  const [dx, dy] = MARGIN.map((share) => share * Math.min(right - left, bottom - top));
  const [x, y] = [Math.max(left - dx, 0), Math.max(top - dy, 0)];
  const box = [x, y, Math.min(right + dx, width) - x, Math.min(bottom + dy, height) - y].map(Math.round);
  const [, digits] = text.match(/^(-?\d[\d .,]*?) ?(kWh|m[3³]?|°C|kg|bar)?$/) ?? [];
  if (textRules(text) || !digits) return { box, ...textRules(text) };
  const increasing = countsUp(digits, unitIn(text));
  return { box, preset: increasing ? "counter" : "number", increasing, unit: unitIn(text) };
}

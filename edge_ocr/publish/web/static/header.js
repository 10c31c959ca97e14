// The bar at the top: the true state of this page's camera, of the other cameras and of the broker, and any warnings.

import { addHtml, byId, keepOnly, setText } from "./dom.js";
import { plain, sentence } from "./words.js";

const STATES = { live: "Live", paused: "Paused", stale: "Not reading", fault: "No picture", offline: "Offline" };
const CAMERA_STATES = { ok: "", stale: "not reading", waiting: "starting", lost: "no picture" };

const tabs = new Map();
const warnings = new Map();

export const addressOf = (camera) => location.pathname + (camera ? `?${new URLSearchParams({ camera })}` : "");

/** Show the state of this page's camera, with a `notice` over its picture. */
export function showState(state, notice = "") {
  byId("state").dataset.state = state;
  setText(byId("state"), STATES[state]);
  byId("notice").hidden = !notice;
  setText(byId("notice"), notice);
  if (state !== "offline") return;
  // Nothing is known of the rest either.
  byId("broker-state").hidden = byId("camera-tabs").hidden = true;
  for (const gauge of byId("gauges").querySelectorAll("dd")) setText(gauge, "–");
}

export function showHeader({ cameras, name, broker, statistics, warnings: messages }) {
  byId("camera-tabs").hidden = cameras.length < 2;
  keepOnly(tabs, cameras.map((camera) => camera.name), (other) => {
    const tab = Object.assign(addHtml(byId("camera-tabs"), "a", "lamp", other), { href: addressOf(other) });
    addHtml(tab, "small", "");
    return tab;
  });
  for (const camera of cameras) {
    const tab = Object.assign(tabs.get(camera.name), { ariaCurrent: camera.name === name });
    tab.dataset.state = { ok: "live", waiting: "connecting" }[camera.state] ?? "fault";
    setText(tab.lastChild, CAMERA_STATES[camera.state]);
  }

  const state = broker === "connecting" ? broker : broker ? "fault" : "live";
  Object.assign(byId("broker-state"), { hidden: broker === null }).dataset.state = state;
  setText(byId("broker-state"), state === "fault" ? "Broker lost" : "Broker");
  byId("broker-problem").hidden = state !== "fault";
  setText(byId("broker-problem"), state === "fault" ? `Nothing is reaching the broker: ${plain(broker)}. Values wait for it.` : "");

  keepOnly(warnings, messages, (message) => {
    const row = addHtml(byId("warnings"), "li", "");
    addHtml(row, "span", "", sentence(message));
    addHtml(row, "button", "", "Hide").onclick = () => (row.hidden = true);
    return row;
  });

  setText(byId("fps"), statistics.fps.toFixed(1));
  setText(byId("cpu"), `${Math.round(statistics.cpu_percent)}%`);
  setText(byId("memory"), `${Math.round(statistics.memory_bytes / 1e6)} MB`);
}

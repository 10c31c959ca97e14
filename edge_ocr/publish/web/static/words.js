// The device's messages, which name settings as the config does, in the words that the page uses.

const LABELS = {
  max_change_per_hour: "“Most change an hour”",
  stale_after_s: "“Warn if unread for”",
  recover_after_s: "the time for recovery",
  device_class: "“Home Assistant class”",
  decimals: "“Digits after the point”",
  "camera.light": "“Lamp”",
  "camera.focus": "“Distance”",
  "mqtt.device": "“Name of this device”",
};
const SETTING = new RegExp(`\`?\\b(${Object.keys(LABELS).join("|").replaceAll(".", "\\.")})\\b\`?(?= must|,|;|$)`, "g");
const percent = (share) => `${Math.round(100 * share)}%`;

export function plain(message) {
  return message
    .replace(/^region '[^']*': /, "")
    .replace(/confidence ([\d.]+) is below ([\d.]+)/, (_, has, needs) => `too unclear: ${percent(has)} sure, and ${percent(needs)} is needed`)
    .replace(SETTING, (_, name) => LABELS[name]);
}

export const sentence = (text) => text && `${text[0].toUpperCase()}${text.slice(1)}${/[.?…]$/.test(text) ? "" : "."}`;

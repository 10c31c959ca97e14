// Small helpers. Recognised text reaches the page only through textContent, never as markup.

/** @type {(id: string) => any} */
export const byId = (id) => document.getElementById(id);

export function setAttributes(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
}

export function addSvg(parent, tag, attributes = {}) {
  const element = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  setAttributes(element, attributes);
  return element;
}

export function addHtml(parent, tag, className, text = "") {
  return Object.assign(parent.appendChild(document.createElement(tag)), { className, textContent: text });
}

/** Writing the same text again would drop the user's selection. */
export function setText(element, text) {
  if (element.textContent !== String(text)) element.textContent = text;
}

/** Make `shown`, a Map, hold one entry for each of `keys`. Each entry has a remove() method. */
export function keepOnly(shown, keys, create) {
  const wanted = new Set(keys);
  for (const [key, entry] of shown) {
    if (wanted.has(key)) continue;
    shown.delete(key);
    entry.remove();
  }
  for (const key of wanted) if (!shown.has(key)) shown.set(key, create(key));
}

export const isPressed = (button) => button.getAttribute("aria-pressed") === "true";

/** Returns a function that sets the button as a click would. */
export function toggle(button, changed) {
  const press = (on) => {
    button.setAttribute("aria-pressed", on);
    changed(on);
  };
  button.addEventListener("click", () => press(!isPressed(button)));
  return press;
}

/** Make `button` copy what `text()` returns. */
export function copier(button, text) {
  const label = button.textContent;
  button.addEventListener("click", () => {
    // navigator.clipboard exists only on https and localhost, and a phone sees this page on neither.
    const fill = (event) => {
      event.clipboardData.setData("text/plain", text());
      event.preventDefault();
    };
    document.addEventListener("copy", fill);
    getSelection().selectAllChildren(button); // Safari copies only while something is selected
    button.textContent = document.execCommand("copy") ? "Copied" : "Cannot copy";
    document.removeEventListener("copy", fill);
    setTimeout(() => (button.textContent = label), 1200);
  });
}

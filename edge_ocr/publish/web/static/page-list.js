// The scan's pages as cards, which are reordered by dragging their grips or with the arrow keys.

import { addHtml, addSvg, keepOnly, setText } from "./dom.js";

const SCROLL_EDGE_PX = 60;
const SCROLL_STEP_PX = 10;

export const pictureOf = (page, kind) => `pages/${page.id}/${kind}.jpg?${page.revision}${page.ready ? "" : "-draft"}`;
export const wordsOf = (page) => (!page.ready ? "reading…" : page.words ? `${page.words} word${page.words > 1 ? "s" : ""}` : "no text");

export function showPicture(image, address) {
  if (image.getAttribute("src") === address) return;
  image.onerror = () => image.removeAttribute("src"); // so that it is asked for again once the network is back
  image.src = address;
}

/** Each capture's page numbers: "3", or "3–4" for a split book. */
export function numbersOf(pages) {
  let last = 0;
  return pages.map((page) => (page.pages > 1 ? `${last + 1}–${(last += page.pages)}` : `${++last}`));
}

export class PageList {
  #cards = new Map();
  #pages = [];
  #isDragging = false;

  /** `opened(id)` and `moved(id, index)` are called back. The second returns a promise. */
  constructor(list, { opened, moved }) {
    this.list = list;
    this.opened = opened;
    this.moved = moved;
  }

  show(pages) {
    this.#pages = pages;
    if (this.#isDragging) return;
    keepOnly(this.#cards, pages.map((page) => page.id), (id) => this.#create(id));
    const [numbers, focused] = [numbersOf(pages), document.activeElement];
    pages.forEach((page, index) => {
      const card = this.#cards.get(page.id);
      const [open, label, grip] = card.children;
      if (this.list.children[index] !== card) this.list.insertBefore(card, this.list.children[index]);
      open.classList.toggle("busy", !page.ready);
      open.setAttribute("aria-label", `Page ${numbers[index]}`);
      grip.setAttribute("aria-label", `Move page ${numbers[index]}`);
      showPicture(open.firstChild, pictureOf(page, "thumbnail"));
      setText(label.firstChild, numbers[index]);
      setText(label.lastChild, wordsOf(page));
    });
    if (focused !== document.activeElement) focused?.focus();
  }

  #create(id) {
    const card = addHtml(this.list, "li", "");
    const open = addHtml(card, "button", "open");
    Object.assign(addHtml(open, "img", ""), { alt: "", loading: "lazy", draggable: false });
    const label = addHtml(card, "p", "label");
    addHtml(label, "span", "");
    addHtml(label, "small", "");
    const grip = addHtml(card, "button", "grip");
    addSvg(addSvg(grip, "svg", { class: "icon" }), "use", { href: "static/icons.svg#grip" });
    open.onclick = () => this.opened(id);
    grip.onpointerdown = (event) => this.#drag(id, card, event);
    grip.onkeydown = (event) => {
      const step = { ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1 }[event.key];
      if (!step) return;
      event.preventDefault();
      this.moved(id, this.#indexOf(card) + step);
    };
    return card;
  }

  #indexOf(card) {
    return [...this.list.children].indexOf(card);
  }

  #drag(id, card, start) {
    if (this.#isDragging) return;
    const [scroller, box, from] = [this.list.parentElement, card.getBoundingClientRect(), this.#indexOf(card)];
    let pointer = start;
    const follow = () => {
      const [left, top] = [box.left + pointer.clientX - start.clientX, box.top + pointer.clientY - start.clientY];
      const distance = (other) => Math.hypot(other.getBoundingClientRect().left - left, other.getBoundingClientRect().top - top);
      card.style.translate = "";
      const cards = [...this.list.children];
      const index = cards.indexOf(cards.reduce((best, other) => (distance(other) < distance(best) ? other : best)));
      // The others are moved round it, because moving the card itself would end the touch.
      const at = cards.indexOf(card);
      if (index > at) card.before(...cards.slice(at + 1, index + 1));
      else card.after(...cards.slice(index, at));
      const place = card.getBoundingClientRect();
      card.style.translate = `${left - place.left}px ${top - place.top}px`;
    };
    const scrolling = setInterval(() => {
      const { top, bottom } = scroller.getBoundingClientRect();
      const way = (pointer.clientY > bottom - SCROLL_EDGE_PX) - (pointer.clientY < top + SCROLL_EDGE_PX);
      if (!way || pointer === start) return;
      card.style.translate = ""; // or it would lengthen the list without end
      scroller.scrollTop += way * SCROLL_STEP_PX;
      follow();
    }, 16);
    const grip = start.currentTarget;
    grip.setPointerCapture(start.pointerId);
    grip.onpointermove = (event) => {
      pointer = event;
      follow();
    };
    grip.onpointerup = grip.onpointercancel = async () => {
      clearInterval(scrolling);
      grip.onpointermove = grip.onpointerup = grip.onpointercancel = null;
      card.classList.remove("dragged");
      card.style.translate = "";
      if (this.#indexOf(card) !== from) await this.moved(id, this.#indexOf(card));
      this.#isDragging = false;
      this.show(this.#pages);
    };
    card.classList.add("dragged");
    this.#isDragging = true;
  }
}

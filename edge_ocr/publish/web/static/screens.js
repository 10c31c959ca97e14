// Moving between the screens of a page, which the address's fragment names, so that Back always leads somewhere else.

let isGoingBack = false;

export class Screens {
  /** `changed()` is called back after each move. `current()` gives the fragment of the screen that is shown. */
  constructor(changed, current) {
    this.changed = changed;
    this.current = current;
    addEventListener("popstate", () => {
      isGoingBack = false;
      changed();
    });
  }

  /** Open a screen on top of this one. If this one was opened from there, go back instead. */
  open(fragment) {
    if (this.#back(fragment) || fragment === this.current()) return;
    history.pushState({ from: this.current() }, "", `#${fragment}`);
    this.changed();
  }

  /** Leave this screen for another, and leave no step in the history for it. */
  swap(fragment) {
    if (this.#back(fragment)) return;
    history.replaceState(history.state, "", `#${fragment}`);
    this.changed();
  }

  #back(fragment) {
    if (!isGoingBack && history.state?.from === fragment) {
      isGoingBack = true; // a second tap must not go back twice
      history.back();
    }
    return isGoingBack;
  }
}

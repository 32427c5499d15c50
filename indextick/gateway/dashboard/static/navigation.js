// Where the user is: the selected and compared series, which the address keeps,
// and the view that a narrow screen shows.

import { byId, setAttribute } from "./parts/dom.js";

export const fragment = () => new URLSearchParams(location.hash.slice(1));

export class Navigation {
  index = null;
  compared = [];

  constructor(store) {
    this.store = store;
    for (const button of byId("views").children)
      button.addEventListener("click", () => this.show(button.dataset.view));
    this.show("series");
  }

  /** Goes where the address says. It is then written afresh, which takes a token out of it. */
  follow() {
    const index = fragment().get("series");
    if (index) this.compared = [...new Set(fragment().getAll("compare"))];
    if (index) this.open(index);
    else this.#writeAddress();
  }

  select(index) {
    this.index = index;
    this.store.changed();
    // Browsers limit how often the address may change, and a held arrow key would pass that limit.
    clearTimeout(this.settling);
    this.settling = setTimeout(() => this.#settle(), 150);
  }

  open(index) {
    this.index = index;
    this.#settle();
    this.show("detail");
  }

  compare(indices) {
    this.compared = [...new Set(indices)];
    this.#settle();
  }

  /** True while the keyboard steps through the list. The details wait for it to stop. */
  get moving() {
    return Boolean(this.settling);
  }

  show(view) {
    document.body.dataset.view = view;
    for (const button of byId("views").children)
      setAttribute(button, "aria-current", button.dataset.view === view);
    this.store.changed();
  }

  #settle() {
    clearTimeout(this.settling);
    this.settling = 0;
    this.#writeAddress();
    this.store.changed();
  }

  #writeAddress() {
    const fields = [["series", this.index], ...this.compared.map((index) => ["compare", index])];
    const address = this.index ? `#${new URLSearchParams(fields)}` : location.pathname;
    history.replaceState(null, "", address);
  }
}

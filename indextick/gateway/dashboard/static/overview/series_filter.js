// The search box and the flag buttons above the list.

import { list } from "../gateway/api.js";
import { Loader } from "../gateway/loader.js";
import { byId, make, setText } from "../parts/dom.js";
import { FLAGS, flagMark } from "../parts/flags.js";
import { grouped } from "../parts/format.js";
import { press, segment } from "../parts/tabs.js";

export class SeriesFilter {
  #flag = "";
  #search = "";

  constructor(store, onChange) {
    this.store = store;
    this.directory = new Loader(
      () => list("series"),
      (listings) => listings && store.takeIdentifiers(listings),
    );
    const choose = (flag) => {
      this.#flag = flag === this.#flag ? "" : flag;
      onChange();
    };
    const button = (flag) =>
      segment(flag, choose, {}, flag ? flagMark(flag) : "All", " ", make("span.tally"));
    byId("filters").append(...["", ...Object.keys(FLAGS)].map(button));
    byId("search").addEventListener("input", ({ target }) => {
      this.#search = target.value.trim();
      onChange();
    });
  }

  get isSet() {
    return Boolean(this.#search || this.#flag);
  }

  /** The rows that pass, in order of id. The buttons count those that the search found. */
  apply() {
    const { ordered, connections } = this.store;
    // The directory is large, so it is fetched only for someone who searches.
    if (this.#search) this.directory.refresh("directory", `${connections} ${ordered.length}`);
    const found = this.#search ? this.store.matching(this.#search) : ordered;
    const byFlag = Map.groupBy(found, (row) => row.flag).set("", found);
    for (const button of byId("filters").children)
      setText(button.lastChild, grouped(byFlag.get(button.value)?.length ?? 0));
    press(byId("filters"), this.#flag);
    return byFlag.get(this.#flag) ?? [];
  }
}

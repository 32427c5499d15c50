// What the next closes still wait for, as `indextick status` tells it.

import { get } from "../gateway/api.js";
import { Loader } from "../gateway/loader.js";
import { byId, make, redraw } from "../parts/dom.js";
import { counted, day, grouped, labelOf, moment } from "../parts/format.js";

const NAMES_SHOWN = 3;

export class NextCloses {
  #opened = new Set();

  constructor(store, navigation) {
    Object.assign(this, { store, navigation });
    this.loader = new Loader(
      () => get("next-closes"),
      (status, error) => this.#show(status, error),
      { gapMs: 3000 },
    );
  }

  draw() {
    const { link, connections, heartbeatAtMs } = this.store;
    if (link === "open") return this.loader.refresh(connections, heartbeatAtMs);
    this.#show(undefined, new Error("The next closes are not known without a connection."));
  }

  #show(status, error) {
    const caption = byId("closes-caption");
    const isStale = status?.current === false;
    const text = error?.message ?? (status ? summary(status) : "Loading…");
    redraw(caption, text, () => [text]);
    caption.classList.toggle("error", Boolean(error) || isStale);
    redraw(byId("closes-list"), status?.items ?? [], (items) => items.map((item) => this.#entry(item)));
  }

  #entry({ index, date, due, missing, stop, held }) {
    const [series] = this.store.siblingsOf(index);
    const onclick = () => this.navigation.open(series.index);
    const name = series ? make("button.link", { type: "button", onclick }, index) : make("b", {}, index);
    const when = due ? `due ${moment(Date.parse(due))}` : date && `${day(date)}, when its closes come`;
    const lacks = Object.entries(missing).map(([table, names]) => this.#lack(index, table, names));
    const troubles = [
      stop && `Cannot close: ${stop}`,
      held.length && `Held until released: ${held.map(day).join(", ")}`,
    ].filter(Boolean);
    return make(
      "li",
      {},
      make("div", {}, name, make("time", {}, when)),
      troubles.map((trouble) => make("p.error", {}, trouble)),
      lacks,
      !troubles.length &&
        !lacks.length &&
        make("p", { "data-direction": "up" }, "Lacks no input of its own."),
    );
  }

  #lack(index, table, names) {
    const label = `${labelOf(table)}: `;
    if (names.length <= NAMES_SHOWN) return make("p", {}, label, names.join(", "));
    const key = `${index} ${table}`;
    const ontoggle = ({ target }) => (target.open ? this.#opened.add(key) : this.#opened.delete(key));
    const first = `${names.slice(0, NAMES_SHOWN).join(", ")} and ${grouped(names.length - NAMES_SHOWN)} more`;
    return make(
      "details",
      { open: this.#opened.has(key) ? "" : null, ontoggle },
      make("summary", {}, label, first),
      names.slice(NAMES_SHOWN).join(", "),
    );
  }
}

function summary({ time, current, indices, waiting, items }) {
  return [
    !current && "Not current: a worker's saved state is stale.",
    `Waiting: ${grouped(waiting)} of ${counted(indices, "index", "indices")}`,
    time ? `as of ${moment(Date.parse(time))}.` : "so far.",
    items.length < indices && `These are the first ${grouped(items.length)}.`,
  ]
    .filter(Boolean)
    .join(" ");
}

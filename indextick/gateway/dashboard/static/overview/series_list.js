// The list of all series. Only the rows in view exist, so its length costs the browser nothing.

import { speak } from "../parts/announce.js";
import { arrange, byId, setAttribute, setText } from "../parts/dom.js";
import { counted } from "../parts/format.js";
import { Headings } from "../parts/table.js";
import { Families } from "./families.js";
import { SeriesFilter } from "./series_filter.js";
import { COLUMNS, SeriesRow } from "./series_row.js";

// As `.row` in overview.css.
const ROW_PX = 44;
const SPARE_ROWS = 6;

export class SeriesList {
  #rows = [];
  #drawn = new Map();
  #selected = null;
  // Worked out once for each drawing of the list, and not again while it scrolls.
  #faults = new Map();

  constructor(store, navigation) {
    this.store = store;
    this.navigation = navigation;
    this.grid = byId("grid");
    this.families = new Families(store);
    this.filter = new SeriesFilter(store, () => this.#restart());
    this.headings = new Headings(COLUMNS, "div", () => this.#restart());
    this.headings.sortBy(COLUMNS[0]);
    byId("grid-head").append(...this.headings.cells);
    this.grid.addEventListener("scroll", () => this.#drawRows());
    this.grid.addEventListener("keydown", (event) => event.target === this.grid && this.#onKey(event));
    byId("search").addEventListener("keydown", (event) => this.#onSearchKey(event));
    byId("grid-body").addEventListener("click", ({ target }) => {
      const row = target.closest(".row");
      const family = target.closest(".fold") && store.series.get(row.dataset.index).family;
      if (family) this.#setOpen(family, !this.families.isOpen(family));
      else if (row) navigation.open(row.dataset.index);
    });
    new ResizeObserver(() => this.#drawRows()).observe(this.grid);
  }

  draw() {
    const passing = this.filter.apply();
    const selected = this.store.series.get(this.navigation.index);
    const isNewlySelected = selected && selected.index !== this.#selected;
    if (isNewlySelected && selected.family && selected.family.head !== selected && !this.filter.isSet)
      this.families.setOpen(selected.family, true);
    // A row that moved just before a click would open the wrong series.
    const pointedAt = this.headings.column !== COLUMNS[0] && byId("grid-body").matches(":hover");
    const sort = pointedAt && matchMedia("(hover)").matches ? this.#asBefore() : (rows) => this.#sorted(rows);
    // Whoever searches or filters wants to see each match.
    this.#rows = this.filter.isSet ? sort(passing) : this.families.arrange(passing, sort);
    this.#faults.clear();
    setAttribute(this.grid, "aria-rowcount", this.#rows.length + 1);
    byId("grid-body").style.height = `${this.#rows.length * ROW_PX}px`;
    byId("series-empty").hidden = this.#rows.length > 0;
    setText(byId("series-empty"), this.#whyEmpty());
    if (isNewlySelected) this.#reveal((this.#selected = this.navigation.index));
    this.#drawRows();
  }

  #sorted(rows) {
    const { column, sign } = this.headings;
    return column === COLUMNS[0] && sign > 0 ? rows : this.headings.sorted(rows);
  }

  #asBefore() {
    const places = new Map(this.#rows.map((row, place) => [row.index, place]));
    const placeOf = (row) => places.get(row.index) ?? places.size;
    return (rows) => rows.toSorted((a, b) => placeOf(a) - placeOf(b));
  }

  #setOpen(family, open) {
    this.families.setOpen(family, open);
    this.draw();
    speak(
      `${family.id}, ${counted(family.rows.length, "series", "series")}, ${open ? "unfolded" : "folded"}`,
    );
  }

  /** How a row stands in its family: as its `head`, which may be `open`, or below that. */
  #foldOf(row) {
    const { family } = row;
    if (!family || this.filter.isSet) return null;
    if (family.head !== row) return { head: false };
    const open = this.families.isOpen(family);
    if (!open && !this.#faults.has(family)) this.#faults.set(family, this.families.faultsOf(family));
    return { head: true, open, count: family.rows.length, faults: this.#faults.get(family) };
  }

  /** The row that stands for the selected series: its family's, if that is folded. */
  get #active() {
    const { index } = this.navigation;
    const family = this.store.series.get(index)?.family;
    return family && !this.filter.isSet && !this.families.isOpen(family) ? family.head.index : index;
  }

  #whyEmpty() {
    if (this.store.series.size) return "No series matches.";
    if (this.store.link === "refused") return "Sign in to see the series.";
    return this.store.link === "open" ? "No series has been published yet." : "Waiting for the gateway…";
  }

  #restart() {
    this.grid.scrollTop = 0;
    this.#rows = [];
    this.draw();
    speak(counted(this.#rows.length, "series", "series"));
  }

  #drawRows() {
    const first = Math.max(0, Math.floor(this.grid.scrollTop / ROW_PX) - SPARE_ROWS);
    const inView = this.#rows.slice(
      first,
      first + Math.ceil(this.grid.clientHeight / ROW_PX) + 2 * SPARE_ROWS,
    );
    this.#drawn = new Map(inView.map(({ index }) => [index, this.#drawn.get(index) ?? new SeriesRow(index)]));
    inView.forEach((row, offset) => {
      const drawn = this.#drawn.get(row.index);
      drawn.show(row, this.store, this.#foldOf(row));
      drawn.element.style.top = `${(first + offset) * ROW_PX}px`;
      setAttribute(drawn.element, "aria-rowindex", first + offset + 2);
      setAttribute(drawn.element, "aria-selected", row.index === this.#active);
    });
    arrange(
      byId("grid-body"),
      [...this.#drawn.values()].map((drawn) => drawn.element),
    );
    setAttribute(this.grid, "aria-activedescendant", this.#drawn.get(this.#active)?.element.id);
  }

  #positionOf(index) {
    return this.#rows.findIndex((row) => row.index === index);
  }

  #reveal(index) {
    const top = this.#positionOf(index) * ROW_PX;
    const room = this.grid.clientHeight - byId("grid-head").offsetHeight - ROW_PX;
    if (top >= 0) this.grid.scrollTop = Math.min(top, Math.max(this.grid.scrollTop, top - room));
  }

  #onKey(event) {
    const at = this.#positionOf(this.#active);
    const family = !this.filter.isSet && this.#rows[at]?.family;
    const page = Math.floor(this.grid.clientHeight / ROW_PX) - 1;
    const moves = {
      ArrowUp: at - 1,
      ArrowDown: at + 1,
      PageUp: at - page,
      PageDown: at + page,
      Home: 0,
      End: Infinity,
    };
    if (event.key === "Enter" && at >= 0) {
      this.navigation.open(this.navigation.index);
      byId("detail").focus();
    } else if (family && ["ArrowLeft", "ArrowRight"].includes(event.key)) {
      event.preventDefault();
      this.#setOpen(family, event.key === "ArrowRight");
      this.#reveal(this.#active);
    } else if (event.key in moves && this.#rows.length) {
      event.preventDefault();
      const position = Math.max(0, Math.min(this.#rows.length - 1, moves[event.key]));
      this.navigation.select(this.#rows[position].index);
    }
  }

  #onSearchKey(event) {
    if (!["ArrowDown", "Enter"].includes(event.key)) return;
    event.preventDefault();
    if (!this.#rows.length) return byId("member-matches").querySelector("button")?.focus();
    this.navigation.select(this.#rows[0].index);
    this.grid.focus();
  }
}

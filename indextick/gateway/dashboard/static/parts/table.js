// A sortable table that is updated in place, and grows by a page at a time so that it stays quick.

import { arrange, make, setAttribute, setText } from "./dom.js";
import { direction, grouped, isAbsent } from "./format.js";

const PAGE = 200;
const collator = new Intl.Collator("en", { numeric: true });

/** Orders numbers and texts. What is absent goes last, whichever the `sign`. */
function compare(a, b, sign) {
  if (isAbsent(a) || isAbsent(b)) return isAbsent(a) - isAbsent(b);
  return sign * (typeof a === "number" ? a - b : collator.compare(a, b));
}

/** A column of the decimal in each row's field `name`, as `write` words it. */
export function numberColumn(label, name, write) {
  return { label, kind: "number", value: (row) => parseFloat(row[name]), text: (row) => write(row[name]) };
}

/** Column headings that sort. A column is `{label, kind}`; one of kind "number" starts with the largest. */
export class Headings {
  constructor(columns, tag, onSort) {
    this.columns = columns;
    this.column = null;
    this.sign = 1;
    this.cells = columns.map((column) => {
      const onclick = () => {
        this.sortBy(column);
        onSort();
      };
      const label = column.unsorted
        ? column.label
        : make("button", { type: "button", onclick }, column.label);
      return make(`${tag}.${column.kind ?? "text"}`, { role: "columnheader", title: column.hint }, label);
    });
  }

  sortBy(column) {
    this.sign = column === this.column ? -this.sign : column.kind === "number" ? -1 : 1;
    this.column = column;
    const order = this.sign > 0 ? "ascending" : "descending";
    this.cells.forEach((cell, place) =>
      setAttribute(cell, "aria-sort", this.columns[place] === column ? order : null),
    );
  }

  sorted(rows) {
    if (!this.column) return rows;
    const keyed = rows.map((row) => [this.column.value(row), row]);
    return keyed.sort((a, b) => compare(a[0], b[0], this.sign)).map(([, row]) => row);
  }
}

/**
 * A column also has `value(row)`, by which it sorts, and may have `text(row)`, `note(row)` for a quieter
 * second text, `signed` to be coloured by direction or `tone(row)` otherwise, `bar` to be drawn against the
 * largest value, and `open(row)` to be a button.
 */
export class Table {
  #rows = [];
  #limit = PAGE;

  constructor(label, columns, sortedBy = null) {
    this.columns = columns;
    this.headings = new Headings(columns, "th", () => this.show(this.#rows));
    if (sortedBy) this.headings.sortBy(columns.find((column) => column.label === sortedBy));
    this.body = make("tbody");
    this.more = make("button.more", { type: "button", onclick: () => this.#grow() });
    const head = make("thead", {}, make("tr", {}, this.headings.cells));
    this.element = make("div.table", {}, make("table", { "aria-label": label }, head, this.body), this.more);
  }

  show(rows) {
    this.#rows = rows;
    const shown = this.headings.sorted(rows).slice(0, this.#limit);
    const lines = shown.map((_, place) => this.body.children[place] ?? this.#line());
    this.columns.forEach((column, place) => {
      const largest = column.bar && rows.reduce((most, row) => Math.max(most, column.value(row) || 0), 0);
      shown.forEach((row, line) => fill(lines[line].children[place], column, row, largest));
    });
    arrange(this.body, lines);
    this.element.hidden = !rows.length;
    this.more.hidden = rows.length <= this.#limit;
    setText(this.more, `Show more (${grouped(rows.length - shown.length)} left)`);
  }

  #grow() {
    this.#limit += PAGE;
    this.show(this.#rows);
  }

  #line() {
    const text = (column) => (column.open ? make("button.link", { type: "button" }) : make("span"));
    const cell = (column) =>
      make(`td.${column.kind ?? "text"}${column.bar ? ".bar" : ""}`, {}, text(column), make("small"));
    return make("tr", {}, this.columns.map(cell));
  }
}

function fill(cell, column, row, largest) {
  setText(cell.firstChild, (column.text ?? column.value)(row) ?? "");
  setText(cell.lastChild, column.note?.(row) ?? "");
  if (column.signed) setAttribute(cell, "data-direction", direction(column.value(row)));
  if (column.tone) setAttribute(cell, "data-tone", column.tone(row));
  if (column.open) cell.firstChild.onclick = () => column.open(row);
  if (column.bar) cell.style.setProperty("--share", (column.value(row) / largest || 0).toFixed(3));
}

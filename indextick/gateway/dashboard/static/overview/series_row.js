// The columns of the series list, and one row of it.

import { definitionOf } from "../gateway/store.js";
import { byId, make, redraw, setAttribute, setText } from "../parts/dom.js";
import { flagMark } from "../parts/flags.js";
import { direction, grouped, signed, signedPercent } from "../parts/format.js";
import { freshness } from "./freshness.js";
import { drawSparkline, makeSparkline } from "./sparkline.js";

export const COLUMNS = [
  { label: "Series", kind: "name", value: (row) => row.rank },
  { label: "Trend", kind: "trend", unsorted: true, hint: "The day's ticks, or else the last closes" },
  { label: "Level", kind: "number", value: (row) => parseFloat(row.level) },
  {
    label: "Change",
    kind: "number",
    value: (row) => parseFloat(row.change_percent),
    hint: "From the previous close",
  },
  { label: "Flag", kind: "flagged", value: (row) => ({ U: 0, I: 1, A: 2 })[row.flag] },
  {
    label: "Age",
    kind: "number",
    value: (row) => -Date.parse(row.kind === "tick" ? row.time : row.date),
    hint: "Of the last tick",
  },
];

export const placesOf = (level) => level?.split(".")[1]?.length ?? 0;

export class SeriesRow {
  #spark = null;

  constructor(index) {
    const cell = (kind, ...children) => make(`div.${kind}`, { role: "gridcell" }, ...children);
    const pair = () => cell("number", make("span"), make("small"));
    this.name = make("small");
    this.trend = makeSparkline();
    [this.level, this.change, this.age, this.flag] = [pair(), pair(), pair(), cell("flagged")];
    // In two parts, so that a long id is cut short before its return type.
    const id = make("b", {}, make("span", {}, definitionOf(index)), index.slice(definitionOf(index).length));
    this.fold = make("span.folding");
    const naming = cell("name", id, make("div", {}, this.fold, this.name));
    const cells = [naming, cell("trend", this.trend), this.level, this.change, this.flag, this.age];
    this.element = make("div.row", { role: "row", id: `row-${index}`, "data-index": index }, cells);
  }

  show(row, store, fold) {
    redraw(this.fold, fold, () => (fold?.head ? foldButton(fold) : []));
    setAttribute(this.element, "data-fold", fold && (fold.head ? (fold.faults?.tone ?? "open") : "inside"));
    setText(this.name, row.name);
    setAttribute(this.name, "title", row.name);
    setPair(this.level, grouped(row.level), row.currency ?? "");
    setPair(
      this.change,
      signedPercent(row.change_percent),
      row.change ? signed(row.change, placesOf(row.level)) : "",
    );
    setAttribute(this.change, "data-direction", direction(row.change));
    setAttribute(this.element, "data-flag", row.flag);
    redraw(this.flag, row.flag ?? "", (flag) => [flag && flagMark(flag)]);
    const { text, note, warn } = freshness(row, store);
    setPair(this.age, text, note);
    this.age.classList.toggle("warn", warn);
    if (row.spark !== this.#spark) drawSparkline(this.trend, (this.#spark = row.spark) ?? []);
  }
}

function foldButton({ open, count, faults }) {
  // The list is one stop for the Tab key, and the arrow keys fold.
  const attributes = { type: "button", tabindex: -1, "aria-expanded": open, onmousedown: keepFocusInList };
  return [
    make("button.fold.tag", attributes, `${grouped(count)} series`),
    faults?.text &&
      make("strong.fault", { "data-tone": faults.tone, title: "Among the folded series" }, faults.text),
  ];
}

function keepFocusInList(event) {
  event.preventDefault();
  byId("grid").focus();
}

function setPair(cell, text, note) {
  setText(cell.firstChild, text);
  setText(cell.lastChild, note);
}

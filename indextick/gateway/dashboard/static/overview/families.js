// Folds the series of each family into the row of its first one.

import { definitionOf } from "../gateway/store.js";
import { grouped } from "../parts/format.js";
import { freshness } from "./freshness.js";

export class Families {
  #opened = new Set();

  constructor(store) {
    this.store = store;
  }

  isOpen(family) {
    return this.#opened.has(family.id);
  }

  setOpen(family, open) {
    if (open) this.#opened.add(family.id);
    else this.#opened.delete(family.id);
  }

  /** `rows` as `sort` orders them, with the rest of each open family below its head. */
  arrange(rows, sort) {
    const heads = sort(rows.filter((row) => !row.family || row.family.head === row));
    if (!this.#opened.size) return heads;
    const rest = ({ rows, head }) => sort(rows.filter((row) => row !== head));
    return heads.flatMap((row) => (row.family && this.isOpen(row.family) ? [row, ...rest(row.family)] : row));
  }

  /** What is wrong among the series that a folded row hides, such as "2 U, 1 late", and how badly. */
  faultsOf({ rows, head }) {
    const counts = new Map(["U", "stopped", "suspended", "late", "I", "alerted"].map((fault) => [fault, 0]));
    for (const row of rows) {
      const fault = row !== head && this.#faultOf(row);
      if (fault) counts.set(fault, counts.get(fault) + 1);
    }
    const found = [...counts].filter(([, count]) => count);
    const text = found.map(([fault, count]) => `${grouped(count)} ${fault}`).join(", ");
    return { text, tone: counts.get("U") || counts.get("stopped") ? "danger" : text ? "warning" : "quiet" };
  }

  #faultOf(row) {
    if (row.flag === "U") return "U";
    const { note, warn } = freshness(row, this.store);
    if (warn) return note;
    if (row.flag === "I") return "I";
    return (
      [row.index, definitionOf(row.index), row.definition].some((id) => this.store.hasAlert(id)) && "alerted"
    );
  }
}

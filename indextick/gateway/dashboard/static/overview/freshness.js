// How old a series' level is, and whether that needs a warning. All of it in event time.

import { NONE, age, dayAndMonth } from "../parts/format.js";

const UNIT_MS = { ms: 1, s: 1000, min: 60_000, h: 3_600_000 };
const GRACE_MS = 10_000;

function periodMs(every) {
  const [, count, unit] = /^(\d+) ?(ms|s|min|h)$/.exec(every) ?? [];
  return count * UNIT_MS[unit];
}

/** `text` and `note` for the list; `warn` is true where a person should look. */
export function freshness(row, store) {
  const halt = ["stopped", "suspended"].find((kind) => store.alertOn(row.index, kind));
  const note = halt ?? (isLate(row, store) ? "late" : "");
  const warn = Boolean(note);
  if (!row.level) return { text: NONE, note, warn };
  if (row.kind === "close") return { text: "Close", note: note || dayAndMonth(row.date), warn };
  if (store.recorded) return { text: "Tick", note: note || dayAndMonth(row.date), warn };
  const ended = store.rowsAtMs > Date.parse(row.end);
  const state = ended ? "ended" : resumesMs(row, store) > store.rowsAtMs ? "break" : "";
  return { text: age(store.rowsAtMs - Date.parse(row.time)), note: note || state, warn };
}

/** The end of the last break that has begun, or zero. */
function resumesMs(row, store) {
  return Date.parse(row.breaks.findLast(([start]) => Date.parse(start) < store.rowsAtMs)?.[1]) || 0;
}

/** It has missed two ticks in its window. A continuous series has no period, and so is never late. */
function isLate(row, store) {
  const startMs = Date.parse(row.start);
  const lastMs = Math.max(startMs, resumesMs(row, store), Date.parse(row.time) || 0);
  const open = !store.recorded && store.rowsAtMs <= Date.parse(row.end);
  return open && store.completeAtMs - lastMs > 2 * periodMs(row.every) + GRACE_MS;
}

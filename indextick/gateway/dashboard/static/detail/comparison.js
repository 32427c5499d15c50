// Other series on the chart of the selected one, all rebased to 100.

import { find, list, pathOf } from "../gateway/api.js";
import { speak } from "../parts/announce.js";
import { byId, make, redraw } from "../parts/dom.js";
import { day, local } from "../parts/format.js";
import { POINTS, monthsBefore } from "./chart_data.js";

// As many as theme.css has colours for.
const MOST = 5;
const SUGGESTED = 20;

/** The field that adds a series, and the buttons that take one away. */
export class ComparisonBar {
  constructor(store, navigation) {
    Object.assign(this, { store, navigation });
    const field = byId("compare");
    field.addEventListener("input", ({ inputType }) => {
      field.setCustomValidity("");
      // A choice from the list is not typed. Typing must not stop at `a.PR` on its way to `a.PR.USD`.
      if ((inputType ?? "insertReplacementText") === "insertReplacementText" && store.series.has(field.value))
        return this.#add(field.value);
      const option = (row) => make("option", { value: row.index }, row.name);
      byId("compare-options").replaceChildren(...this.#matches(field.value).map(option));
    });
    field.addEventListener("keydown", ({ key }) => {
      if (key !== "Enter" || !field.value.trim()) return;
      this.#add(store.series.has(field.value) ? field.value : this.#matches(field.value)[0]?.index);
    });
  }

  get others() {
    const { compared, index } = this.navigation;
    return compared.filter((other) => other !== index && this.store.series.has(other)).slice(0, MOST);
  }

  draw() {
    const remove = (index) => {
      this.navigation.compare(this.others.filter((other) => other !== index));
      byId("compare").focus();
    };
    const chip = (index, place) =>
      make(
        "button.chip",
        { type: "button", "aria-label": `Take ${index} off the chart`, onclick: () => remove(index) },
        make("i.stroke", { "data-line": place + 1 }),
        make("span", {}, index),
        "×",
      );
    redraw(byId("compared"), this.others, (others) => others.map(chip));
  }

  #matches(search) {
    const taken = [this.navigation.index, ...this.others];
    const found = search.trim() ? this.store.matching(search).slice(0, SUGGESTED + taken.length) : [];
    return found.filter((row) => !taken.includes(row.index));
  }

  #add(index) {
    const field = byId("compare");
    const isFull = this.others.length >= MOST;
    field.setCustomValidity(!index ? "No series matches." : isFull ? `At most ${MOST} can be added.` : "");
    if (!field.reportValidity()) return;
    field.value = "";
    this.navigation.compare([...this.others, index]);
    speak(`${index} is on the chart.`);
  }
}

/** `curve` with the `lines` of other series at its own times, and all rebased. */
export async function withOthers(curve, row, others, months) {
  if (!others.length || !curve?.times.length) return curve;
  const load = (index) => (curve.daily ? closesOf(index, row.date, months) : ticksOf(index, curve.date));
  const loaded = await Promise.all(others.map(load));
  const overlaps = ({ times }) => times[0] <= curve.times.at(-1) && times.at(-1) >= curve.times[0];
  const isDrawn = (line) => overlaps(line) && (curve.daily || line.previousClose > 0);
  const drawn = loaded.map((line, place) => ({ ...line, number: place + 1 })).filter(isDrawn);
  // A day starts from the previous closes, and a period from the first day by which all have a level.
  const start = curve.daily ? Math.max(...drawn.map((line) => line.times[0])) : -Infinity;
  const first = curve.times.findIndex((time) => time >= start);
  const times = curve.times.slice(first);
  const rebased = (line) => {
    const places = placesAt(line.times, times);
    const base = curve.daily ? line.levels[places[0]] : line.previousClose;
    return {
      ...line,
      levels: places.map((place) => (place < 0 || !base ? null : (line.levels[place] / base) * 100)),
      flags: places.map((place) => line.flags[place]),
    };
  };
  const own = rebased(curve);
  if (own.levels[0] === null)
    return { ...curve, note: "It cannot be compared: it has no level to start from" };
  const lines = drawn.map(rebased).filter((line) => line.levels.some((level) => level !== null));
  const absent = others.filter((index) => !lines.some((line) => line.index === index));
  const from = curve.daily ? day(local(times[0] * 1000).date) : "Previous close";
  return {
    ...own,
    name: `${curve.name}, rebased to 100, against ${lines.map((line) => line.index).join(", ")}`,
    index: row.index,
    times,
    lines,
    marks: curve.marks.filter((mark) => mark.time >= times[0]),
    places: 2,
    previousClose: 0,
    base: 100,
    note: [
      `${from} = 100, each in its own currency`,
      absent.length && `No levels of ${absent.join(", ")}`,
      curve.note,
    ]
      .filter(Boolean)
      .join(" · "),
  };
}

/** For each of `wanted`, the place of the last of `times` up to it, or -1 outside them. */
function placesAt(times, wanted) {
  let place = -1;
  return wanted.map((time, at) => {
    while (times[place + 1] <= time) place++;
    // Its last level is drawn once, and not carried on as if it were known.
    return wanted[at - 1] >= times.at(-1) ? -1 : place;
  });
}

async function closesOf(index, last, months) {
  const from = months < Infinity && monthsBefore(last, months);
  const closes = await list(pathOf(index, "closes"), { from });
  return {
    index,
    times: closes.map((close) => Date.parse(close.date) / 1000),
    levels: closes.map((close) => Number(close.level)),
    flags: closes.map((close) => close.flag),
  };
}

async function ticksOf(index, date) {
  const ticks = await find(pathOf(index, "intraday"), { date, points: POINTS });
  const previousClose = Number(ticks?.previous_close);
  return { index, times: ticks?.time ?? [], levels: ticks?.level, flags: ticks?.flag, previousClose };
}

// Fetches a curve for the chart: `times` in seconds, `levels`, `flags`, and `marks` of what happened.

import { find, list, pathOf } from "../gateway/api.js";
import { placesOf } from "../overview/series_row.js";
import { counted, day, local, labelOf } from "../parts/format.js";
import { loadNotices } from "../parts/notices.js";

export const POINTS = 1200;
// A large index has tens of thousands of adjustments a year.
const MARKED_MONTHS = 12;
const NOT_ACTIONS = new Set(["base", "rebalance"]);

const secondsOf = (time) => Date.parse(time) / 1000;

/** The ISO date some months before `date`. */
export function monthsBefore(date, months) {
  const moment = new Date(date);
  const dayOfMonth = moment.getUTCDate();
  // Day 0 is the last of the month before. A month that is too short must not spill into the next.
  moment.setUTCMonth(moment.getUTCMonth() - months + 1, 0);
  moment.setUTCDate(Math.min(dayOfMonth, moment.getUTCDate()));
  return moment.toISOString().slice(0, 10);
}

let dayMarks = {};

export async function loadIntraday(row, listing, date, revision) {
  const ticks = await find(pathOf(row.index, "intraday"), { date, points: POINTS });
  if (!ticks?.time.length) return null;
  // Marks change far less often than ticks.
  const key = `${revision} ${ticks.date}`;
  if (dayMarks.key !== key) dayMarks = { key, marks: await marksOfDay(row.index, ticks) };
  return {
    name: `${row.index} on ${day(ticks.date)}`,
    date: ticks.date,
    note: `Times in ${local(ticks.time[0] * 1000, listing.timezone).zone}`,
    timeZone: listing.timezone,
    places: placesOf(row.level),
    times: ticks.time,
    levels: ticks.level,
    flags: ticks.flag,
    breaks: ticks.breaks.map((span) => span.map(secondsOf)),
    previousClose: Number(ticks.previous_close),
    marks: dayMarks.marks,
  };
}

async function marksOfDay(index, { date, time, end }) {
  const [adjustments, notices] = await Promise.all([
    list(pathOf(index, "adjustments"), { from: date, to: date }),
    loadNotices(index),
  ]);
  const commands = notices
    .filter((notice) => notice.kind === "command")
    .map((notice) => ({ time: secondsOf(notice.time), shape: "command", text: notice.message }))
    .filter((mark) => mark.time >= time[0] && !(mark.time > secondsOf(end)));
  // Actions apply before the first tick.
  const applied = actionMarks(adjustments).map((mark) => ({ ...mark, time: time[0] }));
  return [...applied, ...commands];
}

export async function loadHistory(row, months) {
  if (!row.date) return null;
  const marked = monthsBefore(row.date, Math.min(months, MARKED_MONTHS));
  const [closes, adjustments, compositions] = await Promise.all([
    list(pathOf(row.index, "closes"), { from: months < Infinity && monthsBefore(row.date, months) }),
    list(pathOf(row.index, "adjustments"), { from: marked }),
    list(pathOf(row.index, "compositions"), { from: marked }),
  ]);
  const times = closes.map((close) => secondsOf(close.date));
  const corrections = closes
    .filter((close) => close.version > 1)
    .map((close) => ({
      time: secondsOf(close.date),
      shape: "correction",
      text: `Corrected to version ${close.version}`,
    }));
  return {
    name: `${row.index}, closing levels`,
    note: closes[0]?.date < marked ? "Marks cover the last year" : "",
    daily: true,
    timeZone: "UTC",
    places: placesOf(row.level),
    times,
    levels: closes.map((close) => Number(close.level)),
    flags: closes.map((close) => close.flag),
    marks: [...actionMarks(adjustments), ...compositions.map(reviewMark), ...corrections].filter(
      (mark) => mark.time <= times.at(-1),
    ),
  };
}

/** One mark for each day and type of action, however many members and quantities it changed. */
function actionMarks(adjustments) {
  const ofMembers = adjustments.filter(({ instrument, type }) => instrument && !NOT_ACTIONS.has(type));
  return [...Map.groupBy(ofMembers, ({ date, type }) => `${date} ${type}`).values()].map((changes) => {
    const { date, type } = changes[0];
    const members = [...new Set(changes.map((change) => change.instrument))];
    const named = members.length > 3 ? counted(members.length, "member") : members.join(", ");
    return { time: secondsOf(date), shape: "action", text: `${labelOf(type)} (${named})` };
  });
}

/** Not every formula adjusts something at a review, but each publishes its new weights. */
function reviewMark({ date, weights }) {
  return {
    time: secondsOf(date),
    shape: "review",
    text: `New weights (${counted(Object.keys(weights).length, "member")})`,
  };
}

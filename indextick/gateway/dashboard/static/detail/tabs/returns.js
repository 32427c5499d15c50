// Returns by period and by year, as a report gives them.

import { get, pathOf } from "../../gateway/api.js";
import { make } from "../../parts/dom.js";
import { FLAGS } from "../../parts/flags.js";
import { day, labelOf, signedPercent } from "../../parts/format.js";
import { Table, numberColumn } from "../../parts/table.js";

const isYear = ({ period }) => /^\d+$/.test(period);
const RETURN = {
  ...numberColumn("Return", "return", (value) => signedPercent(value && value * 100)),
  signed: true,
  unsorted: true,
};
const periods = new Table("Returns by period", [
  {
    label: "Period",
    unsorted: true,
    value: ({ period, from }) => (period === "total" ? `Since ${day(from)}` : labelOf(period)),
    note: (each) => (each.annualised ? "a year" : ""),
  },
  RETURN,
]);
const years = new Table("Returns by year", [
  {
    label: "Year",
    unsorted: true,
    value: (each) => each.period,
    note: ({ period, from, date }) =>
      from.startsWith(period) ? `from ${day(from)}` : date.startsWith(period) ? "to date" : "",
  },
  RETURN,
]);

export const returns = {
  label: "Returns",
  element: make("div.halves", {}, periods.element, years.element),
  load: ({ index }) => get(pathOf(index, "returns")),

  show({ items }) {
    periods.show(items.filter((each) => !isYear(each) && each.return !== null));
    years.show(items.filter(isYear));
    if (!items.length) return "No close has been published.";
    const [{ date, flag }] = items;
    return `To the close of ${day(date)}${flag === "A" ? "" : `, which is ${FLAGS[flag].word.toLowerCase()}`}`;
  },
};

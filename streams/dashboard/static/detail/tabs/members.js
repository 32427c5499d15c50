// The members at the latest prices, or their closing weights where the series has no book.

import { find, pathOf } from "../../gateway/api.js";
import { make } from "../../parts/dom.js";
import { brief, counted, day, grouped, percent, signed, signedPercent } from "../../parts/format.js";
import { Table } from "../../parts/table.js";

const number = (name) => (member) => parseFloat(member[name]);
const untraded = (member) => (member.frozen ? "frozen" : member.traded ? "" : "no trade");

const WEIGHT = {
  label: "Weight",
  kind: "number",
  bar: true,
  value: number("weight"),
  text: (member) => percent(member.weight * 100),
};
const NAME = { label: "Member", value: (member) => member.instrument };

const priced = new Table(
  "Members",
  [
    { ...NAME, note: untraded },
    {
      label: "Price",
      kind: "number",
      value: number("price"),
      text: (member) => brief(member.price),
      note: (member) => member.currency,
    },
    {
      label: "Change",
      kind: "number",
      signed: true,
      value: number("change_percent"),
      text: (member) => signedPercent(member.change_percent),
    },
    WEIGHT,
    {
      label: "Contribution",
      kind: "number",
      hint: "Index points added since the day began",
      signed: true,
      value: number("contribution"),
      text: (member) => signed(member.contribution, 2),
    },
  ],
  "Weight",
);
const weighted = new Table("Members' closing weights", [NAME, WEIGHT], "Weight");

export const members = {
  label: "Members",
  live: true,
  element: make("div", {}, priced.element, weighted.element),

  async load({ index }) {
    const book = await find(pathOf(index, "members"));
    return book?.items.length ? { book } : { composition: await find(pathOf(index, "composition")) };
  },

  show({ book, composition }) {
    priced.show(book?.items ?? []);
    weighted.show(composition?.items ?? []);
    if (book) {
      const traded = book.items.filter((member) => member.traded).length;
      return `${counted(book.items.length, "member")} on ${day(book.date)}, of which ${grouped(traded)} traded`;
    }
    if (!composition?.items.length) return "No members have been published.";
    return `${counted(composition.items.length, "member")}, with their weights at the close of ${day(composition.date)}`;
  },
};

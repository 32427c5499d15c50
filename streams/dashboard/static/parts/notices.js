// A list of notices, newest first: everybody's, or one series'.

import { get } from "../gateway/api.js";
import { make, redraw } from "./dom.js";
import { moment, worded } from "./format.js";

const NEWEST = 200;

export const loadNotices = async (index) => (await get("notices", { index, limit: NEWEST })).items;

export function showNotices(parent, notices, timeZone) {
  const entry = ({ time, index, kind, message }) => {
    const when = make("time", {}, moment(Date.parse(time), timeZone));
    return make(
      "li",
      {},
      make("div", {}, make("b", {}, worded(kind)), make("span", {}, index), when),
      make("p", {}, message),
    );
  };
  redraw(parent, [notices, timeZone], () => [make("ul.notices", {}, notices.map(entry))]);
}

// The members behind a U alert: their move, and where their prices are now.

import { get } from "../gateway/api.js";
import { Loader } from "../gateway/loader.js";
import { NONE, age, brief, grouped, signedPercent } from "../parts/format.js";
import { Table, numberColumn } from "../parts/table.js";

// An answer that has not been renewed for this long no longer tells the present.
const CURRENT_MS = 5000;
const ALERTS_PER_REQUEST = 50;
// Whether a member with less of the first one's points has come back is mere noise.
const TELLING_SHARE = 0.1;
const STATES = {
  back: ["Back", "good"],
  partly_back: ["Partly back", "warning"],
  not_back: ["Not back", "danger"],
  no_trade: ["No new trade", "warning"],
  rate: ["FX move", "quiet"],
  adjusted: ["Action since", "quiet"],
  minor: ["Minor", "quiet"],
  unknown: ["Not known", "quiet"],
};

const move = (mover) => (mover.price_before > 0 ? (mover.price / mover.price_before - 1) * 100 : null);
const COLUMNS = [
  { label: "Member", value: (mover) => mover.instrument },
  numberColumn("Before", "price_before", brief),
  { ...numberColumn("Alert", "price", brief), kind: "number.then", hint: "The price that raised the alert" },
  { label: "Move", kind: "number", signed: true, value: move, text: (mover) => signedPercent(move(mover)) },
  { ...numberColumn("Points", "points", grouped), kind: "number.spare", signed: true },
  {
    label: "Now",
    kind: "number.now",
    hint: "The last trade and its age, if it is at most five minutes old",
    value: (mover) => (mover.fresh ? brief(mover.last_price) : NONE),
    note: (mover) => (mover.fresh ? mover.age : ""),
  },
  {
    label: "Since",
    kind: "since",
    hint: "Back: at most a tenth of the move is left. Partly back: at most half",
    value: (mover) => STATES[mover.state][0],
    tone: (mover) => STATES[mover.state][1],
    note: (mover) =>
      mover.last_price && !mover.fresh ? `last ${brief(mover.last_price)}, ${mover.age} ago` : "",
  },
].map((column) => ({ ...column, unsorted: true }));

const keyOf = ({ index, kind, time }, instrument) => [index, kind, Date.parse(time), instrument].join(" ");

export const moversTable = (alert) => new Table(`Members that moved ${alert.index}`, COLUMNS);

export class Movers {
  #latest = new Map();
  #askedAtMs = -Infinity;

  constructor(store) {
    this.store = store;
    this.loader = new Loader(load, (answer, error) => this.#take(answer, error), { gapMs: 700 });
  }

  /** Keeps the prices of these alerts' movers current. Call it on every frame. */
  follow(alerts) {
    const indices = alerts.filter((alert) => alert.movers.length).map((alert) => alert.index);
    if (indices.length && this.store.link === "open" && !document.hidden)
      this.loader.refresh(indices, this.store.heartbeatAtMs);
  }

  rowsOf(alert) {
    const { link, nowMs } = this.store;
    const isCurrent = link === "open" && performance.now() - this.#askedAtMs < CURRENT_MS;
    return alert.movers.map((mover) => {
      const latest = (isCurrent && this.#latest.get(keyOf(alert, mover.instrument))) || { state: "unknown" };
      const isMinor = Math.abs(mover.points) < TELLING_SHARE * Math.abs(alert.movers[0].points);
      return {
        ...latest,
        ...mover,
        state: isMinor ? "minor" : latest.state,
        age: age(nowMs - Date.parse(latest.last_trade)),
      };
    });
  }

  #take(answer, error) {
    if (error) this.#latest.clear();
    if (!answer) return;
    this.#askedAtMs = answer.askedAtMs;
    this.#latest = new Map(answer.items.map((item) => [keyOf(item, item.instrument), item]));
    this.store.changed();
  }
}

async function load(indices) {
  const askedAtMs = performance.now();
  const requests = [];
  for (let first = 0; first < indices.length; first += ALERTS_PER_REQUEST)
    requests.push(get("movers", { index: indices.slice(first, first + ALERTS_PER_REQUEST).join() }));
  return { askedAtMs, items: (await Promise.all(requests)).flatMap((page) => page.items) };
}

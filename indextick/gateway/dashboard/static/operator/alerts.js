// The open alerts. The series of one index raise theirs together, so they share a card.

import { definitionOf, variantOf } from "../gateway/store.js";
import { speak } from "../parts/announce.js";
import { arrange, byId, make, redraw, setText } from "../parts/dom.js";
import { flagMark } from "../parts/flags.js";
import { age, grouped, moment, labelOf } from "../parts/format.js";
import { Movers, moversTable } from "./movers.js";

const PAGE = 25;
// By urgency. A kind that is not here comes last, under its own name.
const KINDS = new Map([
  ["unchecked", { tone: "danger", flag: "U", command: "release" }],
  ["unchecked_close", { tone: "danger", flag: "U", command: "release" }],
  ["stopped", { tone: "danger" }],
  ["missing_book", { tone: "danger" }],
  ["silent_members", { tone: "danger" }],
  ["input_replaced", {}],
  ["cancellation", {}],
  ["not_opened", { flag: "I" }],
  ["late_input", {}],
  ["parent_recalculated", {}],
  ["suspended", { command: "resume" }],
]);
const URGENCY = [...KINDS.keys()].reverse();

export class AlertList {
  count = 0;
  #cards = new Map();
  #tables = new WeakMap();
  #known = new Set();
  #limit = PAGE;

  constructor(store, navigation, commands) {
    Object.assign(this, { store, navigation, commands });
    this.movers = new Movers(store);
    byId("alerts-more").addEventListener("click", () => {
      this.#limit += PAGE;
      this.draw();
    });
  }

  draw() {
    const groups = this.#groups();
    this.count = groups.length;
    const shown = groups.slice(0, this.#limit);
    this.movers.follow(shown.map(([, [first]]) => first));
    const hadFocus = byId("alert-list").contains(document.activeElement);
    this.#cards = new Map(shown.map(([key]) => [key, this.#cards.get(key) ?? make("li.alert")]));
    for (const [key, alerts] of shown) this.#fill(this.#cards.get(key), alerts);
    arrange(byId("alert-list"), [...this.#cards.values()]);
    if (hadFocus && document.activeElement === document.body) byId("alerts").focus();
    // The alerts come before the series that give them their names.
    if (this.store.link === "open") this.#announce(groups);
    this.#drawCounts(groups.length - shown.length);
  }

  #groups() {
    const groups = Map.groupBy(this.store.alerts, (alert) => `${alert.kind} ${definitionOf(alert.index)}`);
    const rank = (alert) => this.store.series.get(alert.index)?.rank ?? -1;
    for (const alerts of groups.values()) alerts.sort((a, b) => rank(a) - rank(b));
    const order = (a, b) =>
      URGENCY.indexOf(b.kind) - URGENCY.indexOf(a.kind) || Date.parse(b.time) - Date.parse(a.time);
    return [...groups].sort(([, [a]], [, [b]]) => order(a, b));
  }

  #nameOf(alert) {
    return this.store.siblingsOf(alert.index)[0]?.name || alert.index;
  }

  #fill(card, alerts) {
    const [first] = alerts;
    const series = this.store
      .reachedBy(first.index)
      .map((row) => row.index)
      .filter((index) => this.store.alertOn(index, first.kind));
    card.dataset.tone = KINDS.get(first.kind)?.tone ?? "warning";
    redraw(card, [first, series, this.#nameOf(first), this.commands.offered], () =>
      this.#content(card, first, series),
    );
    this.#tables.get(card).show(this.movers.rowsOf(first));
    const since = age(this.store.nowMs - Date.parse(first.time));
    setText(
      card.querySelector("time"),
      this.store.recorded ? moment(Date.parse(first.time)) : `${since} ago`,
    );
  }

  #content(card, alert, series) {
    const { flag, command } = KINDS.get(alert.kind) ?? {};
    const name = this.#nameOf(alert);
    const link = (index) =>
      make(
        "button.tag",
        { type: "button", "aria-label": `Show ${index}`, onclick: () => this.navigation.open(index) },
        variantOf(index),
      );
    // A family's alert bears on its sub-indices too, which are too many to link.
    const own = series.filter((index) => definitionOf(index) === definitionOf(alert.index));
    const movers = moversTable(alert);
    this.#tables.set(card, movers);
    const about = make(
      "div",
      {},
      make("h3", {}, labelOf(alert.kind), " ", make("time", { title: moment(Date.parse(alert.time)) })),
      make("div.subject", {}, make("span", {}, name), own.map(link)),
    );
    const mark = flag ? flagMark(flag) : make("span.flag.sign", { "aria-hidden": true }, "!");
    const button =
      command && series.length && this.commands.offered && this.commands.button(command, series, name);
    return [make("header", {}, mark, about, button), make("p", {}, alert.message), movers.element];
  }

  #announce(groups) {
    const fresh = groups.filter(([key]) => !this.#known.has(key));
    this.#known = new Set(groups.map(([key]) => key));
    if (!fresh.length) return;
    const [, [alert]] = fresh[0];
    const others = fresh.length > 1 ? `, and ${fresh.length - 1} more` : "";
    speak(`Alert. ${labelOf(alert.kind)}: ${this.#nameOf(alert)}${others}.`, { urgent: true });
  }

  #drawCounts(left) {
    for (const badge of [byId("alert-count"), byId("view-count")]) {
      setText(badge, grouped(this.count));
      badge.classList.toggle("raised", this.count > 0);
    }
    byId("alerts-more").hidden = !left;
    setText(byId("alerts-more"), `Show more (${grouped(left)} left)`);
    byId("alerts-empty").hidden = this.count > 0;
    setText(
      byId("alerts-empty"),
      this.store.link === "open" ? "No open alerts." : "Alerts are not known without a connection.",
    );
  }
}

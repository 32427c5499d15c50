// The selected series: its name, level and commands, above its chart and tabs.

import { find, pathOf } from "../gateway/api.js";
import { definitionOf, returnTypeOf, variantOf } from "../gateway/store.js";
import { Loader } from "../gateway/loader.js";
import { freshness } from "../overview/freshness.js";
import { placesOf } from "../overview/series_row.js";
import { byId, make, redraw, setAttribute, setFacts, setText } from "../parts/dom.js";
import { FLAGS, REPRESENTATIVE, flagMark } from "../parts/flags.js";
import { NONE, day, direction, grouped, local, signed, signedPercent, labelOf } from "../parts/format.js";
import { press, segment } from "../parts/tabs.js";
import { ChartPanel } from "./chart_panel.js";
import { DetailTabs } from "./detail_tabs.js";

const RETURN_TYPES = {
  PR: "Price return",
  NTR: "Net total return",
  GTR: "Gross total return",
  TR: "Total return",
};

export class Detail {
  #listing = null;
  #fetchedFor = null;

  constructor(store, navigation, commands) {
    Object.assign(this, { store, navigation, commands });
    this.chart = new ChartPanel(store, navigation);
    this.tabs = new DetailTabs(store);
    this.listing = new Loader(
      (index) => find(pathOf(index)),
      (listing, error) => error || this.#takeListing(listing),
    );
    this.latest = new Loader(
      (index) => find(pathOf(index, "latest")),
      (latest, error) => error || this.#drawFacts(latest),
      // Sooner than the next row comes, so that the high and the low keep up with the level.
      { gapMs: 300 },
    );
  }

  draw() {
    const { store, navigation } = this;
    const row = store.series.get(navigation.index);
    byId("detail-body").hidden = !row;
    byId("detail-empty").hidden = Boolean(row);
    if (!row)
      return setText(
        byId("detail-empty"),
        navigation.index && store.link === "open" ? `There is no series ${navigation.index}.` : "",
      );
    this.#drawHeading(row);
    this.#drawQuote(row);
    this.#drawCommands(row);
    // A narrow screen shows one view at a time, and a hidden one needs no data.
    if (!navigation.moving && byId("detail").offsetParent) this.#drawFetched(row);
    // One series' figures must never stand under another's name.
    byId("detail").classList.toggle("loading", this.#fetchedFor !== row.index);
  }

  #drawFetched(row) {
    const { store } = this;
    this.listing.refresh(row.index, store.revisionOf(row.index));
    if (this.#listing === undefined) return;
    this.#fetchedFor = row.index;
    const listing = this.#listing ?? { index: row.index, timezone: "UTC", identifiers: {}, upcoming: [] };
    this.timeZone = listing.timezone;
    this.latest.refresh(row.index, `${store.revisionOf(row.index)} ${row.time} ${row.level}`);
    this.chart.draw(row, listing);
    this.tabs.draw(row, listing);
  }

  #takeListing(listing) {
    this.#listing = listing;
    this.store.changed();
  }

  #drawHeading(row) {
    setText(byId("name"), row.name || row.index);
    setText(
      byId("subtitle"),
      [row.index, RETURN_TYPES[returnTypeOf(row.index)], row.currency].filter(Boolean).join(" · "),
    );
    const siblings = this.store.siblingsOf(row.index).map(({ index }) => index);
    const open = (index) => this.navigation.open(index);
    const button = (index) =>
      segment(index, open, { title: RETURN_TYPES[returnTypeOf(index)] }, variantOf(index));
    redraw(byId("siblings"), siblings, () => siblings.map(button));
    byId("siblings").hidden = siblings.length < 2;
    press(byId("siblings"), row.index);
  }

  #drawQuote(row) {
    setText(byId("level"), grouped(row.level));
    setText(
      byId("change"),
      row.change ? `${signed(row.change, placesOf(row.level))} (${signedPercent(row.change_percent)})` : "",
    );
    setAttribute(byId("change"), "data-direction", direction(row.change));
    const { note, warn } = freshness(row, this.store);
    redraw(
      byId("status-line"),
      [row.flag, row.kind, row.representative, warn && note],
      ([flag, kind, representative, trouble]) => [
        flag && flagMark(flag),
        flag &&
          make(
            "span",
            { "aria-hidden": kind === "tick" },
            FLAGS[flag].word + (kind === "close" ? " close" : ""),
          ),
        representative && make("abbr.tag", { title: `Representative. ${REPRESENTATIVE}` }, "R"),
        trouble && make("span.trouble", {}, labelOf(trouble)),
      ],
    );
  }

  #drawCommands(row) {
    const suspended = this.store.alertOn(row.index, "suspended");
    const alerted = ["unchecked", "unchecked_close"].some((kind) => this.store.alertOn(row.index, kind));
    const unchecked = alerted || row.flag === "U";
    const possible = [unchecked && "release", suspended ? "resume" : "suspend"].filter(Boolean);
    const name = row.name || definitionOf(row.index);
    const offered = this.commands.offered ? possible : [];
    redraw(byId("commands"), [row.index, name, offered], () =>
      offered.map((command) => this.commands.button(command, [row.index], name)),
    );
  }

  #drawFacts(latest) {
    const tick = latest?.kind === "tick" && local(Date.parse(latest.time), this.timeZone);
    const ticks = this.#listing?.every;
    setFacts(byId("facts"), [
      ["Previous close", grouped(latest?.previous_close)],
      ["Open", ticks && grouped(latest?.open)],
      ["High", ticks && grouped(latest?.high)],
      ["Low", ticks && grouped(latest?.low)],
      [
        "Settlement",
        latest?.settlement && latest.settlement.date === latest.date && grouped(latest.settlement.level),
      ],
      ["Day", day(latest?.date) || NONE],
      ["Last tick", tick && `${tick.time} ${tick.zone}`],
    ]);
  }
}

// The tabs below the chart. Only the one in view fetches anything.

import { Loader } from "../gateway/loader.js";
import { byId, make, setText } from "../parts/dom.js";
import { Tabs } from "../parts/tabs.js";
import { about } from "./tabs/about.js";
import { adjustments } from "./tabs/adjustments.js";
import { analytics } from "./tabs/analytics.js";
import { downloads } from "./tabs/downloads.js";
import { members } from "./tabs/members.js";
import { notices } from "./tabs/notices.js";
import { returns } from "./tabs/returns.js";
import { upcoming } from "./tabs/upcoming.js";

/**
 * A view has a `label`, an `element`, `load(row, listing)`, and `show(data, listing)`, which returns a
 * caption if it has one. It may have `appliesTo(listing)`, and be `live`: fetched again as event time moves.
 * It is also fetched again when its `choice`, a field, changes.
 */
const TAB_VIEWS = [members, upcoming, adjustments, analytics, returns, notices, downloads, about];

export class DetailTabs {
  constructor(store) {
    this.store = store;
    this.panels = TAB_VIEWS.map((view) => new Panel(view));
    byId("detail-tabs").append(...this.panels.map((panel) => panel.tab));
    byId("detail-panels").append(...this.panels.map((panel) => panel.element));
    this.tabs = new Tabs(byId("detail-tabs"), () => store.changed());
  }

  draw(row, listing) {
    for (const { tab, view } of this.panels) tab.hidden = view.appliesTo?.(listing) === false;
    const panel = this.panels.find(({ element }) => !element.hidden);
    if (panel.tab.hidden) return this.tabs.choose(this.panels[0].tab);
    const lastQuote = panel.view.live && this.store.status.last_quote;
    const version = [
      this.store.revisionOf(row.index),
      listing,
      row.start,
      lastQuote,
      panel.view.choice?.value,
    ];
    panel.refresh(row, listing, JSON.stringify(version));
  }
}

/** One tab, and the panel that shows its view's data. */
class Panel {
  constructor(view) {
    const id = `panel-${view.label.toLowerCase()}`;
    this.view = view;
    this.caption = make("p.caption");
    this.content = make("div", {}, view.element);
    this.tab = make("button", { type: "button", role: "tab", "aria-controls": id }, view.label);
    this.element = make("div", { id, role: "tabpanel", tabindex: 0 }, this.caption, this.content);
    this.loader = new Loader(
      () => view.load(this.row, this.listing),
      (data, error) => this.#show(data, error),
    );
  }

  refresh(row, listing, version) {
    Object.assign(this, { row, listing });
    this.loader.refresh(row.index, version);
  }

  #show(data, error) {
    this.caption.classList.toggle("error", Boolean(error));
    if (error) return setText(this.caption, `${error.message} Trying again…`);
    this.content.hidden = data === undefined;
    setText(this.caption, data === undefined ? "Loading…" : (this.view.show(data, this.listing) ?? ""));
  }
}

// The panel of alerts, notices and next closes.

import { Loader } from "../gateway/loader.js";
import { byId, make, redraw } from "../parts/dom.js";
import { loadNotices, showNotices } from "../parts/notices.js";
import { Tabs } from "../parts/tabs.js";
import { AlertList } from "./alerts.js";
import { NextCloses } from "./next_closes.js";

export class AlertsPanel {
  constructor(store, navigation, commands) {
    this.store = store;
    this.navigation = navigation;
    this.alerts = new AlertList(store, navigation, commands);
    this.closes = new NextCloses(store, navigation);
    this.tabs = new Tabs(byId("alerts-panel-tabs"), () => store.changed());
    this.notices = new Loader(() => loadNotices(), drawNotices);
  }

  draw() {
    const { link, connections, eventCount } = this.store;
    this.alerts.draw();
    byId("alerts-panel").classList.toggle("calm", this.tabs.current === "alerts" && !this.alerts.count);
    if (link === "refused") drawNotices([]);
    if (link === "open" && this.tabs.current === "notices") this.notices.refresh(connections, eventCount);
    if (this.tabs.current === "closes" && !document.hidden && byId("closes").offsetParent) this.closes.draw();
  }

  focusAlerts() {
    this.navigation.show("alerts");
    this.tabs.choose(byId("alerts-tab"));
    byId("alerts").focus();
  }
}

function drawNotices(notices, error) {
  if (notices?.length) return showNotices(byId("notices"), notices);
  const text = error?.message ?? (notices ? "No notices." : "Loading…");
  redraw(byId("notices"), text, () => [make("p.empty", {}, text)]);
}

// Puts the page together: one store that the stream fills, and the views that are drawn from it.

import { Detail } from "./detail/detail.js";
import { Store } from "./gateway/store.js";
import { Stream } from "./gateway/stream.js";
import { bindKeys } from "./keys.js";
import { Account } from "./operator/account.js";
import { Commands } from "./operator/commands.js";
import { AlertsPanel } from "./operator/alerts_panel.js";
import { drawHealth, drawTitle } from "./overview/health.js";
import { MemberSearch } from "./overview/member_search.js";
import { SeriesList } from "./overview/series_list.js";
import { Navigation, fragment } from "./navigation.js";

const store = new Store(draw);
const stream = new Stream(store);
const navigation = new Navigation(store);
const account = new Account(store, stream);
const commands = new Commands(store, account);
const list = new SeriesList(store, navigation);
const memberSearch = new MemberSearch(store, navigation);
const alertsPanel = new AlertsPanel(store, navigation, commands);
const detail = new Detail(store, navigation, commands);

function draw() {
  navigation.index ??= (store.ordered.find((row) => row.kind === "tick") ?? store.ordered[0])?.index;
  account.draw();
  drawHealth(store);
  alertsPanel.draw();
  drawTitle(alertsPanel.alerts.count);
  if (document.hidden) return;
  list.draw();
  memberSearch.draw();
  commands.draw();
  detail.draw();
}

function followAddress() {
  const token = fragment().get("token");
  if (token) account.use(token);
  navigation.follow();
}

bindKeys(navigation, alertsPanel);
addEventListener("hashchange", followAddress);
addEventListener("online", () => stream.connect());
document.addEventListener("visibilitychange", () => store.draw());
// No message comes while the connection is lost, yet the banner counts the seconds.
setInterval(() => store.link === "open" || store.changed(), 1000);
stream.connect();
followAddress();

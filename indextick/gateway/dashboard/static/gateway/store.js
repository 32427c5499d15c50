// The page's state: the status, rows and alerts from the stream. The views are drawn from it once a frame.

// It runs several times for every row, and `split` takes much longer.
export const definitionOf = (index) => (index.includes(".") ? index.slice(0, index.indexOf(".")) : index);
export const returnTypeOf = (index) => index.split(".")[1] ?? "";
/** What tells a series from the others of its index: `PR`, or `PR.EUR`. */
export const variantOf = (index) => index.split(".").slice(1).join(".");
const currencyOf = (index) => index.split(".")[2] ?? "";

const RETURN_TYPES = ["PR", "NTR", "GTR", "TR"];
const placeOf = (index) => RETURN_TYPES.indexOf(returnTypeOf(index));
const collator = new Intl.Collator("en", { numeric: true });
const byIndex = (a, b) =>
  collator.compare(definitionOf(a.index), definitionOf(b.index)) ||
  collator.compare(currencyOf(a.index), currencyOf(b.index)) ||
  placeOf(a.index) - placeOf(b.index);

export class Store {
  /** "connecting", "open", "lost", "starting" or "refused". */
  link = "connecting";
  status = {};
  heartbeatAtMs = 0;
  /** The event time from which ages count. It trails the heartbeats, since the rows come apart from them. */
  rowsAtMs = 0;
  /** The event time up to which the rows are complete. Against a later one, punctual series would look late. */
  completeAtMs = 0;
  /** Rises with each connection, so that views know to fetch again. */
  connections = 0;
  eventCount = 0;
  /** Overview rows by series. */
  series = new Map();
  /** The rows by id; a row's `rank` is its place here, and its `family` is `{id, head, rows}` if it has one. */
  ordered = [];
  /** Open alerts: a map by kind for each series or definition. */
  #alerts = new Map();
  #siblings = new Map();
  #byDefinition = new Map();
  #identifiers = new Map();
  #revisions = new Map();
  #frame = 0;
  #snapshotDue = false;
  #parts = [];

  constructor(onDraw) {
    this.onDraw = onDraw;
  }

  get nowMs() {
    return Date.parse(this.status.time);
  }

  get recorded() {
    return this.status.feed === "ended";
  }

  get alerts() {
    return [...this.#alerts.values()].flatMap((kinds) => [...kinds.values()]);
  }

  alertOn(index, kind) {
    const on = (name) => this.#alerts.get(name)?.get(kind);
    return on(index) ?? on(definitionOf(index)) ?? on(this.series.get(index)?.definition);
  }

  hasAlert(id) {
    return this.#alerts.has(id);
  }

  /** The rows that have every word of `search` in their id, name, currency or identifiers. */
  matching(search) {
    const words = search.toLowerCase().split(/\s+/).filter(Boolean);
    const textOf = ({ index, name, currency }) =>
      `${index} ${name} ${currency} ${this.#identifiers.get(index) ?? ""}`.toLowerCase();
    return this.ordered.filter((row) => words.every((word) => (row.text ??= textOf(row)).includes(word)));
  }

  takeIdentifiers(listings) {
    this.#identifiers = new Map(
      listings.map((each) => [each.index, Object.values(each.identifiers).join(" ")]),
    );
    for (const row of this.ordered) row.text = null;
    this.changed();
  }

  /** The rows of all the series of the same index, given a series or the index's id. */
  siblingsOf(index) {
    return this.#siblings.get(definitionOf(index)) ?? [];
  }

  /** The rows that a command to the id of that index reaches: also those of its sub-indices. */
  reachedBy(index) {
    return this.#byDefinition.get(definitionOf(index)) ?? this.siblingsOf(index);
  }

  /** Changes when an index's record may have: at a close, correction, alert, notice or new connection. */
  revisionOf(index) {
    const row = this.series.get(index);
    const revisions = [definitionOf(index), row?.definition].map((id) => this.#revisions.get(id));
    return [index, this.connections, revisions, row?.date, row?.kind].join();
  }

  draw() {
    this.#frame = 0;
    this.onDraw();
  }

  changed() {
    if (this.#frame) return;
    // A hidden tab gets no frames, yet its title must show the alerts.
    const schedule = document.hidden ? setTimeout : requestAnimationFrame;
    this.#frame = schedule(() => this.draw());
  }

  setLink(link) {
    this.link = link;
    if (link === "refused") {
      this.status = {};
      this.#alerts.clear();
      this.series.clear();
      this.#order();
    }
    this.changed();
  }

  expectSnapshot() {
    this.#snapshotDue = true;
    this.#parts = [];
  }

  receive(messages) {
    for (const message of messages) {
      if (message.type === "heartbeat") this.#takeStatus(message);
      else if (message.type === "overview") this.#takePart(message);
      else if (message.type === "alerts") this.#takeAlerts(message.items);
      else if (message.type === "alert") this.#takeAlert(message);
      if (["alert", "notice", "correction", "withdrawal"].includes(message.type))
        this.#revisions.set(definitionOf(message.index), ++this.eventCount);
    }
    if (!messages.every((message) => message.more)) this.changed();
  }

  #takeStatus(status) {
    this.rowsAtMs = Math.max(this.rowsAtMs, this.nowMs || 0);
    this.status = status;
    this.heartbeatAtMs = Date.now();
  }

  /** Rows are shown only once all have come, since a list in part could hide a fault. */
  #takePart({ items, more, time }) {
    this.#parts.push(items);
    if (more) return;
    this.#takeRows(this.#parts.splice(0).flat());
    this.completeAtMs = Date.parse(time) || 0;
  }

  #takeRows(items) {
    let reorder = this.#snapshotDue;
    if (this.#snapshotDue) {
      this.series.clear();
      this.rowsAtMs = 0;
      this.#snapshotDue = false;
      this.connections++;
      this.link = "open";
    }
    this.rowsAtMs = Math.max(this.rowsAtMs, this.nowMs || 0);
    for (const time of new Set(items.map((item) => item.time)))
      this.rowsAtMs = Math.max(this.rowsAtMs, Date.parse(time) || 0);
    for (const item of items) {
      const row = this.series.get(item.index);
      // A listing can come after the first tick, and only it tells the name and the family.
      reorder ||= !row || row.definition !== item.definition;
      if (row && (row.name !== item.name || row.currency !== item.currency)) row.text = null;
      if (row) Object.assign(row, item);
      else this.series.set(item.index, item);
    }
    if (reorder) this.#order();
  }

  #order() {
    this.ordered = [...this.series.values()].sort(byIndex);
    this.ordered.forEach((row, rank) => (row.rank = rank));
    this.#siblings = Map.groupBy(this.ordered, (row) => definitionOf(row.index));
    this.#byDefinition = Map.groupBy(this.ordered, (row) => row.definition || definitionOf(row.index));
    for (const [id, rows] of this.#byDefinition) {
      const isFamily =
        rows.length > 1 && rows.some(({ index }) => definitionOf(index) !== id || currencyOf(index));
      const family = isFamily ? { id, head: rows[0], rows } : null;
      for (const row of rows) row.family = family;
    }
  }

  #takeAlerts(alerts) {
    this.#alerts.clear();
    for (const alert of alerts) this.#takeAlert(alert);
  }

  #takeAlert(alert) {
    const kinds = this.#alerts.get(alert.index) ?? new Map();
    if (alert.state === "open") kinds.set(alert.kind, alert);
    else kinds.delete(alert.kind);
    if (kinds.size) this.#alerts.set(alert.index, kinds);
    else this.#alerts.delete(alert.index);
  }
}

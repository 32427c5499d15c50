// The chart's period buttons and key, and the choice of what it shows.

import { Loader } from "../gateway/loader.js";
import { byId, make, redraw, setAttribute, setText } from "../parts/dom.js";
import { FLAGS, flagMark } from "../parts/flags.js";
import { press, segment } from "../parts/tabs.js";
import { Chart } from "./chart.js";
import { SHAPES } from "./chart_marks.js";
import { loadHistory, loadIntraday } from "./chart_data.js";
import { ComparisonBar, withOthers } from "./comparison.js";

const MONTHS = { Day: 0, "1M": 1, "3M": 3, "1Y": 12, All: Infinity };

export class ChartPanel {
  #chosen = null;
  /** An earlier day that the user asked for. Without one, the chart follows the newest. */
  #day = "";

  constructor(store, navigation) {
    this.store = store;
    this.comparison = new ComparisonBar(store, navigation);
    this.chart = new Chart(byId("chart"));
    this.loader = new Loader(
      () => this.load(),
      (curve, error) => this.#show(curve, error),
    );
    const choose = (range) => {
      this.#chosen = range;
      this.#day = "";
      store.changed();
    };
    byId("ranges").append(...Object.keys(MONTHS).map((range) => segment(range, choose, {}, range)));
    byId("chart-day").addEventListener("change", ({ target }) => {
      this.#day = target.value < target.max ? target.value : "";
      store.changed();
    });
  }

  draw(row, listing) {
    const wanted = this.#chosen ?? (row.time ? "Day" : "1Y");
    const range = wanted === "Day" && !row.every && !row.time ? "1Y" : wanted;
    byId("ranges").firstChild.disabled = !row.every && !row.time;
    byId("chart-day").hidden = range !== "Day";
    setAttribute(byId("chart-day"), "max", row.date);
    press(byId("ranges"), range);
    this.comparison.draw();
    const { others } = this.comparison;
    const revision = this.store.revisionOf(row.index);
    const own = () =>
      range === "Day" ? loadIntraday(row, listing, this.#day, revision) : loadHistory(row, MONTHS[range]);
    this.load = async () => withOthers(await own(), row, others, MONTHS[range]);
    const following = range === "Day" && !this.#day;
    const versionOf = (index) => {
      const { time, level } = following ? this.store.series.get(index) : {};
      return [this.store.revisionOf(index), time, level];
    };
    this.loader.refresh([row.index, range, this.#day, others], [row.index, ...others].map(versionOf).join());
  }

  #show(curve, error) {
    if (error && this.chart.curve) return;
    const drawn = curve?.times.length ? curve : null;
    this.chart.show(drawn);
    if (drawn?.date && document.activeElement !== byId("chart-day")) byId("chart-day").value = drawn.date;
    byId("chart-empty").hidden = Boolean(drawn);
    setText(byId("chart-empty"), error?.message ?? (curve === undefined ? "" : "No levels in this period."));
    const flags = ["I", "U"].filter((flag) => drawn?.flags.includes(flag));
    const shapes = Object.keys(SHAPES).filter((shape) => drawn?.marks.some((mark) => mark.shape === shape));
    redraw(
      byId("chart-key"),
      [flags, shapes, Boolean(drawn?.previousClose), drawn?.note, drawn?.lines && drawn.index],
      ([, , dashed, note, own]) => [
        own && make("span", {}, make("i.stroke"), own),
        dashed && make("span", {}, make("i.dashes"), "Previous close"),
        ...flags.map((flag) => make("span", {}, flagMark(flag), FLAGS[flag].word)),
        ...shapes.map((shape) => make("span", {}, make(`i.shape.${shape}`), SHAPES[shape].word)),
        make("span", {}, note),
      ],
    );
  }
}

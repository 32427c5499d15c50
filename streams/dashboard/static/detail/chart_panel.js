// The chart's period buttons and key, and the choice of what it shows.

import { Loader } from "../gateway/loader.js";
import { byId, make, redraw, setText } from "../parts/dom.js";
import { FLAGS, flagMark } from "../parts/flags.js";
import { press, segment } from "../parts/tabs.js";
import { Chart } from "./chart.js";
import { SHAPES } from "./chart_marks.js";
import { loadHistory, loadIntraday } from "./chart_data.js";

const MONTHS = { Day: 0, "1M": 1, "3M": 3, "1Y": 12, All: Infinity };

export class ChartPanel {
  #chosen = "Day";

  constructor(board) {
    this.board = board;
    this.chart = new Chart(byId("chart"));
    this.loader = new Loader(() => this.load(), (curve, error) => this.#show(curve, error));
    const choose = (range) => {
      this.#chosen = range;
      board.changed();
    };
    byId("ranges").append(...Object.keys(MONTHS).map((range) => segment(range, choose, {}, range)));
  }

  draw(row, listing) {
    const hasTicks = Boolean(row.time && row.every);
    const range = this.#chosen === "Day" && !hasTicks ? "1Y" : this.#chosen;
    byId("ranges").firstChild.disabled = !hasTicks;
    press(byId("ranges"), range);
    const revision = this.board.revisionOf(row.index);
    this.load = range === "Day" ? () => loadIntraday(row, listing, revision) : () => loadHistory(row, MONTHS[range]);
    this.loader.want([row.index, range], range === "Day" ? `${revision} ${row.time} ${row.level}` : revision);
  }

  #show(curve, error) {
    if (error && this.chart.curve) return;
    const drawn = curve?.times.length ? curve : null;
    this.chart.show(drawn);
    byId("chart-empty").hidden = Boolean(drawn);
    setText(byId("chart-empty"), error?.message ?? (curve === undefined ? "" : "No levels in this period."));
    const flags = ["I", "U"].filter((flag) => drawn?.flags.includes(flag));
    const shapes = Object.keys(SHAPES).filter((shape) => drawn?.marks.some((mark) => mark.shape === shape));
    redraw(byId("chart-key"), [flags, shapes, Boolean(drawn?.previousClose), drawn?.note], ([, , dashed, note]) => [
      dashed && make("span", {}, make("i.dashes"), "Previous close"),
      ...flags.map((flag) => make("span", {}, flagMark(flag), FLAGS[flag].word)),
      ...shapes.map((shape) => make("span", {}, make(`i.shape.${shape}`), SHAPES[shape].word)),
      make("span", {}, note),
    ]);
  }
}

// One curve on a uPlot canvas, with a readout that follows the pointer or the arrow keys.

import { speak } from "../parts/announce.js";
import { byId, make, setAttribute } from "../parts/dom.js";
import { FLAGS } from "../parts/flags.js";
import { day, dayAndMonth, fixed, local } from "../parts/format.js";
import { colour, paintBreaks, paintFlags, paintMarks } from "./chart_marks.js";

const DAY_S = 86400;
const MARK_REACH_PX = 5;
const MARKS_READ = 5;

export class Chart {
  curve = null;
  #plot = null;

  constructor(element) {
    this.element = element;
    new ResizeObserver(() => element.clientWidth && this.#plot?.setSize(this.#size())).observe(element);
    addEventListener("themechange", () => this.#rebuild());
    element.addEventListener("keydown", (event) => this.#step(event));
    element.addEventListener("blur", () => this.#plot?.setCursor({ left: -10, top: -10 }));
  }

  /** More points of the same curve leave a zoom as it is. */
  show(curve) {
    const before = this.curve;
    this.curve = curve;
    setAttribute(this.element, "aria-label", curve ? summary(curve) : "No chart");
    if (!curve || curve.name !== before?.name) return this.#rebuild();
    const { min, max } = this.#plot.scales.x;
    const zoomed = min > before.times[0] || max < before.times.at(-1);
    this.#plot.setData(dataOf(curve), !zoomed);
    if (zoomed) this.#plot.setScale("x", { min, max });
  }

  #size() {
    return { width: this.element.clientWidth, height: this.element.clientHeight };
  }

  #rebuild() {
    this.#plot?.destroy();
    byId("readout").hidden = true;
    this.#plot = this.curve && new uPlot(this.#options(), dataOf(this.curve), this.element);
  }

  #options() {
    const { daily, timeZone, lines } = this.curve;
    const line = {
      width: 1.6,
      // A level holds until the next tick, however long that takes.
      paths: daily ? uPlot.paths.linear() : uPlot.paths.stepped({ align: 1 }),
      points: { show: (plot) => plot.data[0].length < 3 },
    };
    const axis = { stroke: colour("muted"), font: `11px ${colour("font")}`, ticks: { show: false } };
    const margin = daily ? DAY_S : 60;
    return {
      ...this.#size(),
      padding: [18, 0, 0, 22],
      legend: { show: false },
      cursor: { y: false, points: { size: 7 } },
      tzDate: (seconds) => uPlot.tzDate(new Date(seconds * 1000), timeZone),
      scales: {
        x: {
          range: (plot, min, max) =>
            plot.data[0].length > 1 ? [min, max] : [plot.data[0][0] - margin, plot.data[0][0] + margin],
        },
        y: { range: (_, min, max) => levelRange(min, max, this.curve) },
      },
      axes: [
        {
          ...axis,
          size: 26,
          space: 80,
          grid: { show: false },
          values: (_, times, __, ___, step) => timeLabels(times, step, this.curve),
        },
        {
          ...axis,
          side: 1,
          size: (_, labels) => 14 + 6.6 * (labels?.at(-1)?.length ?? 6),
          grid: { stroke: colour("line"), width: 1 },
          values: levelLabels,
        },
      ],
      series: [
        {},
        { ...line, stroke: colour("accent"), ...(lines ? { width: 2.2 } : { fill: shade }) },
        ...(lines ?? []).map(({ number }) => ({ ...line, stroke: colour(`line-${number}`) })),
      ],
      hooks: {
        drawAxes: [(plot) => paintBreaks(plot, this.curve), (plot) => paintFlags(plot, this.curve)],
        draw: [(plot) => paintMarks(plot, this.curve)],
        setCursor: [(plot) => this.#readOut(plot)],
      },
    };
  }

  #readOut(plot) {
    const { idx, left } = plot.cursor;
    const readout = byId("readout");
    readout.hidden = idx === null || idx === undefined || left < 0 || idx >= this.curve.times.length;
    if (readout.hidden) return;
    readout.replaceChildren(...this.#lines(plot, idx).map((line) => make("div", {}, line)));
    const x = left + plot.over.offsetLeft;
    readout.style.left = `${Math.max(0, x > plot.width / 2 ? x - readout.offsetWidth - 12 : x + 12)}px`;
  }

  #lines(plot, point) {
    const { times, levels, flags, marks, places, daily, timeZone, index, lines } = this.curve;
    const { date, time, zone } = local(times[point] * 1000, timeZone);
    // A window across midnight has times of the day before.
    const clock = `${date === this.curve.date ? "" : `${dayAndMonth(date)} `}${time} ${zone}`;
    const x = plot.valToPos(times[point], "x");
    const distance = (mark) => Math.abs(plot.valToPos(mark.time, "x") - x);
    const events = marks
      .filter((mark) => plot.valToIdx(mark.time) === point || distance(mark) < MARK_REACH_PX)
      .sort((a, b) => distance(a) - distance(b))
      .slice(0, MARKS_READ)
      .map((mark) => (daily ? `${dayAndMonth(local(mark.time * 1000).date)}: ${mark.text}` : mark.text));
    return [
      `${lines ? `${index} ` : ""}${fixed(levels[point], places)}`,
      `${daily ? day(date) : clock} · ${flags[point]} ${FLAGS[flags[point]].word}`,
      ...(lines ?? []).map(
        (line) => `${line.index} ${fixed(line.levels[point], places)} ${line.flags[point] ?? ""}`,
      ),
      ...events,
    ];
  }

  #step(event) {
    const plot = this.#plot;
    if (!plot) return;
    const [first, last] = plot.series[0].idxs;
    const at = plot.cursor.left < 0 ? last + 1 : plot.cursor.idx;
    const stride = event.shiftKey ? 10 : 1;
    const wanted = { ArrowLeft: at - stride, ArrowRight: at + stride, Home: first, End: last }[event.key];
    if (wanted === undefined) return;
    event.preventDefault();
    const point = Math.max(first, Math.min(last, wanted));
    plot.setCursor({ left: plot.valToPos(this.curve.times[point], "x"), top: 1 });
    speak(this.#lines(plot, point).join(", "));
  }
}

const dataOf = ({ times, levels, lines = [] }) => [times, levels, ...lines.map((line) => line.levels)];

function summary({ name, levels, places }) {
  const [first, last, low, high] = [levels[0], levels.at(-1), Math.min(...levels), Math.max(...levels)].map(
    (level) => fixed(level, places),
  );
  return `${name}: from ${first} to ${last}, low ${low}, high ${high}. The arrow keys read each point.`;
}

/** Takes in the previous close, and leaves room for the marks below the line. */
function levelRange(min, max, { previousClose, base, levels }) {
  const known = [min ?? levels[0], max ?? levels[0], previousClose, base].filter(Boolean);
  const [low, high] = [Math.min(...known), Math.max(...known)];
  const span = high - low || high / 100;
  return [low - span * 0.14, high + span * 0.06];
}

function levelLabels(_, levels, __, ___, step) {
  const places = String(Number(step.toPrecision(3))).split(".")[1]?.length ?? 0;
  return levels.map((level) => fixed(level, places));
}

function timeLabels(times, stepS, { daily, timeZone }) {
  return times.map((seconds) => {
    const { date, time } = local(seconds * 1000, timeZone);
    if (!daily) return stepS < 60 ? time : time.slice(0, 5);
    if (stepS >= 365 * DAY_S) return date.slice(0, 4);
    if (stepS >= 28 * DAY_S) return day(date).replace(/^\d+ /, "");
    return seconds % DAY_S ? "" : dayAndMonth(date);
  });
}

function shade({ ctx, bbox }) {
  const gradient = ctx.createLinearGradient(0, bbox.top, 0, bbox.top + bbox.height);
  gradient.addColorStop(0, `${colour("accent")}2e`);
  gradient.addColorStop(1, `${colour("accent")}00`);
  return gradient;
}

// One time chart: a mean line in a minimum-to-maximum band for each signal, with gaps left open.
// uPlot gives the axes and the cursor. The lines are drawn here, since each has times of its own.

import { pointAt, runsOf } from "./buckets.js";
import { add, addSvg } from "./dom.js";
import { fill, localTime, number, zone } from "./format.js";

const DASHES = [[], [6, 3], [2, 3], [], [6, 3], [2, 3]];
const DAY_S = 86400;
const TONES = { mark: "--warning-fill", advisory: "--advisory", warning: "--warning-fill", critical: "--critical" };

function addSwatch(parent, index) {
  const path = addSvg(addSvg(parent, "svg"), "path", { d: "M0 4H20" });
  Object.assign(path.style, { stroke: `var(--line-${index + 1})`, strokeWidth: 2, strokeDasharray: DASHES[index].join() });
}

function timeLabels(_plot, ticks, _axis, _space, stepS) {
  const pattern = stepS >= DAY_S ? "{month}-{day}" : stepS >= 60 ? "{hour}:{minute}" : "{hour}:{minute}:{second}";
  const labels = ticks.map((tick) => localTime(tick * 1000, pattern));
  return labels.map((label, index) => (label === "00:00" ? localTime(ticks[index] * 1000, "{month}-{day}") : label));
}

export class Chart {
  #spec; #words; #figure; #plot; #readouts; #noData; #resizes; #colours; #onZoom;
  #lines = [];
  #marks = [];
  #alarms = [];
  #stepMs = 0;
  #retheme = () => {
    this.#readColours();
    this.#plot.redraw(false, true);
  };

  /** `spec` is {title, unit, decimals, lines: [{signal, label}]}; `words` has noData and summary.
      With `onZoom`, dragging across the chart calls it with a start and an end. */
  constructor(parent, spec, words, onZoom = null) {
    this.#onZoom = onZoom;
    this.#spec = spec;
    this.#words = words;
    this.#figure = add(parent, "figure", "card chart");
    const caption = add(this.#figure, "figcaption");
    add(caption, "span", "", spec.title);
    const corner = add(caption, "span");
    const area = add(this.#figure, "div", "plot");
    area.setAttribute("role", "img");
    this.#noData = Object.assign(add(this.#figure, "p", "no-data", words.noData), { hidden: true });
    this.#readouts = spec.lines.length > 1 ? this.#addLegend() : [add(corner, "b")];
    add(corner, "span", "muted", ` ${spec.unit}`);

    const size = () => ({ width: area.clientWidth, height: area.clientHeight });
    this.#readColours();
    this.#plot = new uPlot({ ...size(), ...this.#options() }, [[], []], area);
    this.#resizes = new ResizeObserver(() => this.#plot.setSize(size()));
    this.#resizes.observe(area);
    document.addEventListener("locowatch:theme", this.#retheme);
  }

  /** `series` is an answer of the series API, and `marks` are times that get an upright line. */
  show(series, marks = []) {
    this.#marks = marks;
    this.#stepMs = series.step_ms;
    this.#lines = this.#spec.lines.map(({ signal }) => runsOf(series.signals[signal], series.step_ms));
    const extents = this.#spec.lines.flatMap(({ signal, label }) => {
      const { min, max } = series.signals[signal];
      return min.length ? [{ label, min: Math.min(...min), max: Math.max(...max) }] : [];
    });
    const values = extents.length
      ? [Math.min(...extents.map(({ min }) => min)), Math.max(...extents.map(({ max }) => max))]
      : [null, null];
    // Two unseen points at opposite corners set both scales.
    this.#plot.setData([[Date.parse(series.start) / 1000, Date.parse(series.end) / 1000], values]);
    this.#noData.hidden = extents.length > 0;
    this.#describe(extents);
    this.#readOut();
  }

  /** Each is {severity, first, start, end}: when it first began, and its last spell. */
  markAlarms(alarms) {
    this.#alarms = alarms;
    this.#plot.redraw(false);
  }

  /** While it waits for a new period's data. */
  set busy(busy) {
    this.#figure.ariaBusy = busy;
  }

  destroy() {
    document.removeEventListener("locowatch:theme", this.#retheme);
    this.#resizes.disconnect();
    this.#plot.destroy();
    this.#figure.remove();
  }

  #addLegend() {
    const legend = add(this.#figure, "ul", "legend");
    return this.#spec.lines.map(({ label }, index) => {
      const item = add(legend, "li");
      addSwatch(item, index);
      item.append(`${label} `);
      return add(item, "b");
    });
  }

  #options() {
    const font = `${Math.round(0.75 * parseFloat(getComputedStyle(this.#figure).fontSize))}px system-ui, sans-serif`;
    const em = parseFloat(font);
    const axis = { font, stroke: () => this.#colours.text, ticks: { show: false }, grid: { stroke: () => this.#colours.grid, width: 1 } };
    // A steady signal gets room around it, or its last digit would fill the chart.
    const leastRoom = 10 ** -this.#spec.decimals;
    const range = (_plot, min, max) => {
      if (min === null) return [null, null];
      const room = Math.max((max - min) * 0.1, Math.abs(max) * 0.02, leastRoom);
      return [min < 0 ? min - room : Math.max(0, min - room), max + room];
    };
    const drag = { x: this.#onZoom !== null, y: false, setScale: false, dist: 8 };
    // The charts share the cursor's moves, but a drag must zoom only once.
    const sync = { key: "page", filters: { pub: (type) => type !== "mousedown" && type !== "mouseup" } };
    return {
      tzDate: (seconds) => uPlot.tzDate(new Date(seconds * 1000), zone),
      legend: { show: false },
      padding: [em, 2 * em, 0, 0],
      cursor: { y: false, points: { show: false }, drag, bind: { dblclick: () => null }, sync },
      scales: { y: { range } },
      series: [{}, { paths: () => null, points: { show: false } }],
      axes: [
        { ...axis, size: 2.4 * em, space: 6.5 * em, values: timeLabels },
        { ...axis, size: 4 * em, space: 2.4 * em, values: (_plot, ticks) => ticks.map((tick) => number(tick, 0, 6)) },
      ],
      hooks: { draw: [(plot) => this.#draw(plot)], setCursor: [() => this.#readOut()], setSelect: [(plot) => this.#zoom(plot)] },
    };
  }

  #zoom(plot) {
    const { left, width } = plot.select;
    if (width > 0) this.#onZoom(...[left, left + width].map((x) => plot.posToVal(x, "x") * 1000));
    for (const each of uPlot.sync("page").plots) each.setSelect({ width: 0, height: 0 }, false);
  }

  /** An upright line where it began, and a bar along the top for as long as it stood. */
  #drawAlarms({ ctx, bbox, valToPos }) {
    const pixel = devicePixelRatio;
    for (const alarm of this.#alarms) {
      const [first, start, end] = [alarm.first, alarm.start, alarm.end].map((time) =>
        Math.max(-bbox.width, Math.min(valToPos(time / 1000, "x", true), 2 * bbox.width)));
      ctx.fillStyle = this.#colours[alarm.severity];
      for (const x of [first, start]) ctx.fillRect(x - pixel / 2, bbox.top - 5 * pixel, pixel, bbox.height + 5 * pixel);
      ctx.fillRect(start, bbox.top - 5 * pixel, Math.max(end - start, 3 * pixel), 3 * pixel);
    }
  }

  #readColours() {
    // A canvas cannot resolve light-dark() itself.
    const resolve = (name) => {
      this.#noData.style.outlineColor = `var(${name})`;
      return getComputedStyle(this.#noData).outlineColor;
    };
    this.#colours = { text: resolve("--muted"), grid: resolve("--line"), lines: DASHES.map((_, index) => resolve(`--line-${index + 1}`)) };
    for (const [name, colour] of Object.entries(TONES)) this.#colours[name] = resolve(colour);
  }

  #draw(plot) {
    const { ctx, bbox } = plot;
    const pixel = devicePixelRatio;
    const place = (point, key) => [plot.valToPos(point.time / 1000, "x", true), plot.valToPos(point[key], "y", true)];
    const trace = (points, key) => points.forEach((point) => ctx.lineTo(...place(point, key)));
    ctx.save();
    ctx.beginPath();
    ctx.rect(bbox.left - 3 * pixel, 0, bbox.width + 6 * pixel, bbox.top + bbox.height + 3 * pixel);
    ctx.clip();
    this.#drawAlarms(plot);
    ctx.fillStyle = this.#colours.mark;
    for (const time of this.#marks) ctx.fillRect(plot.valToPos(time / 1000, "x", true) - pixel, bbox.top, 2 * pixel, bbox.height);
    Object.assign(ctx, { lineWidth: 1.5 * pixel, lineJoin: "round" });
    this.#lines.forEach((runs, index) => {
      ctx.strokeStyle = ctx.fillStyle = this.#colours.lines[index];
      ctx.setLineDash(DASHES[index].map((length) => length * pixel));
      for (const run of runs) {
        ctx.globalAlpha = 0.22;
        ctx.beginPath();
        trace(run, "max");
        trace(run.toReversed(), "min");
        ctx.fill();
        ctx.globalAlpha = 1;
        ctx.beginPath();
        trace(run, "mean");
        ctx.stroke();
        if (run.length === 1) {
          const [[x, top], [, bottom]] = [place(run[0], "max"), place(run[0], "min")];
          ctx.fillRect(x - pixel, top - pixel, 2 * pixel, bottom - top + 2 * pixel);
        }
      }
    });
    ctx.restore();
  }

  /** Shows the values under the cursor, and none without it. */
  #readOut() {
    const left = this.#plot?.cursor.left ?? -1;
    this.#lines.forEach((runs, index) => {
      const point = left < 0 ? undefined : pointAt(runs, this.#plot.posToVal(left, "x") * 1000, this.#stepMs);
      this.#readouts[index].textContent = point ? number(point.mean, this.#spec.decimals) : "";
    });
  }

  #describe(extents) {
    const { unit, decimals } = this.#spec;
    const sentences = extents.map(({ label, min, max }) =>
      fill(this.#words.summary, { label, unit, min: number(min, decimals), max: number(max, decimals) }));
    this.#figure.querySelector(".plot").setAttribute("aria-label", sentences.join(" ") || this.#words.noData);
  }
}

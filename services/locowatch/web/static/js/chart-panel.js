// Drives the panel of templates/parts/charts.html: the choice of range, and loading as the page updates.

import { Refusal, get } from "./api.js";
import { Chart } from "./chart.js";
import { fill, localTime } from "./format.js";

const POINTS = 400;
const SHORTEST_MS = 10000;
// Late samples can fill a period whose end has not moved.
const RELOAD_MS = 30000;

const panel = document.querySelector("[data-chart-panel]");
const [grid, caption, problem] = ["grid", "caption", "problem"].map((name) => panel.querySelector(`[data-${name}]`));
const buttons = [...panel.querySelectorAll("[data-range]")];
let range = buttons.find((button) => `#${button.dataset.range}` === location.hash) ?? buttons[0];
let charts = [];
let shown = null;
let underWay = null;

function fetchSeries(specs, startMs, endMs) {
  return get(`/locomotives/${panel.dataset.unit}/series`, {
    signals: specs.flatMap((spec) => spec.lines.map((line) => line.signal)),
    start: new Date(Math.max(0, startMs)).toISOString(),
    end: new Date(endMs).toISOString(),
    points: POINTS,
  });
}

/** The first range shrinks to its data, so that a log of two minutes fills the charts. */
async function fetchRange(specs, endMs) {
  const [spanMs, fits] = [range.dataset.minutes * 60000, range === buttons[0]];
  const series = await fetchSeries(specs, endMs - spanMs, endMs);
  const firstMs = Math.min(...Object.values(series.signals).flatMap(({ time }) => time.slice(0, 1).map(Date.parse)));
  if (!fits || firstMs === Infinity || endMs - firstMs > 0.9 * spanMs) return series;
  return fetchSeries(specs, Math.min(firstMs, endMs - SHORTEST_MS), endMs);
}

function show(series, layout) {
  if (layout !== shown?.layout) {
    charts.forEach((chart) => chart.destroy());
    charts = JSON.parse(layout).map((spec) => new Chart(grid, spec, panel.dataset));
  }
  charts.forEach((chart) => chart.show(series));
  const [start, end] = [series.start, series.end].map((time) => localTime(Date.parse(time)));
  caption.textContent = fill(panel.dataset.period, { start, end });
}

async function load() {
  const { charts: layout, end } = panel.dataset;
  if (layout === "[]") return;
  const mine = (underWay = {});
  const outcome = await fetchRange(JSON.parse(layout), Number(end)).catch((error) => error);
  if (underWay !== mine) return;
  underWay = null;
  problem.hidden = !(outcome instanceof Error);
  if (outcome instanceof Error) {
    const cause = outcome instanceof Refusal ? outcome.message : panel.dataset.noAnswer;
    problem.textContent = fill(panel.dataset.failed, { cause });
    return;
  }
  grid.ariaBusy = false;
  show(outcome, layout);
  shown = { layout, endMs: Number(end), stepMs: outcome.step_ms, atMs: Date.now() };
}

/** A month's charts are not read again for three more seconds of data. */
function isDue() {
  if (!shown || !problem.hidden || shown.layout !== panel.dataset.charts) return true;
  const movedMs = Math.abs(panel.dataset.end - shown.endMs);
  return movedMs >= shown.stepMs / 4 || Date.now() - shown.atMs > Math.max(RELOAD_MS, shown.stepMs / 4);
}

function choose(button) {
  range = button;
  for (const each of buttons) each.ariaPressed = each === button;
  grid.ariaBusy = true;
  load();
}

for (const button of buttons) {
  button.addEventListener("click", () => {
    history.replaceState(null, "", `#${button.dataset.range}`);
    choose(button);
  });
}
document.addEventListener("locowatch:updated", () => !underWay && isDue() && load());
choose(range);

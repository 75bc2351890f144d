// Draws an alarm's freeze frame, and again when more of its samples have arrived.

import { get } from "./api.js";
import { Chart } from "./chart.js";

const panel = document.getElementById("frame");
const [leading, rest, problem] = ["leading", "rest", "problem"].map((name) => panel.querySelector(`[data-${name}]`));
const more = panel.querySelector("details");
let charts = [];
let series = null;
let asked = null;

/** In the shape of the series API, with each reading as a bucket of its own. */
function asSeries(frame) {
  const signals = Object.entries(frame.signals).map(([name, column]) => {
    const values = column.filter((value) => value !== null);
    return [name, { time: frame.time.filter((_, row) => column[row] !== null), min: values, mean: values, max: values }];
  });
  return { start: frame.start, end: frame.end, step_ms: frame.step_ms ?? 1000, signals: Object.fromEntries(signals) };
}

function draw() {
  charts.forEach((chart) => chart.destroy());
  const [first, others] = JSON.parse(panel.dataset.charts).map((specs) =>
    specs.filter((spec) => spec.lines.every(({ signal }) => signal in series.signals)));
  more.hidden = !others.length;
  charts = first.map((spec) => new Chart(leading, spec, panel.dataset));
  if (more.open) charts.push(...others.map((spec) => new Chart(rest, spec, panel.dataset)));
  charts.forEach((chart) => chart.show(series, [Number(panel.dataset.raised)]));
}

async function load() {
  const { alarm, content } = panel.dataset;
  if (panel.hidden || content === asked) return;
  asked = content;
  const frame = await get(`/alarms/${alarm}/freeze-frame`).catch(() => null);
  if (content !== asked) return;
  problem.hidden = frame !== null;
  if (frame === null) {
    asked = null;
    return;
  }
  series = asSeries(frame);
  draw();
}

more.addEventListener("toggle", draw);
document.addEventListener("locowatch:updated", load);
load();

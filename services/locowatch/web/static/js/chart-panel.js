// Drives the panel of templates/parts/charts.html: its controls, and loading as the page updates.

import { Refusal, get } from "./api.js";
import { SHORTEST_MS, chartsOf, iso, moved, readView, usable, writeView } from "./chart-view.js";
import { Chart } from "./chart.js";
import { add, addIcon } from "./dom.js";
import { fill, fromLocal, localTime } from "./format.js";

const POINTS = 400;
const DAY_MS = 86400000;
const EXPORT_MS = 31 * DAY_MS;
// Late samples can fill a period whose end has not moved.
const RELOAD_MS = 30000;
const MARKED_ALARMS = 200;
const LISTED_ALARMS = 8;
// Over more than a day, charts are read a few at a time, so that the first ones need not wait for the last.
const CHARTS_A_REQUEST = 3;

const panel = document.querySelector("[data-chart-panel]");
const [grid, caption, problem, alarmList, signalList, form] = ["grid", "caption", "problem", "alarms", "signals", "period-form"]
  .map((name) => panel.querySelector(`[data-${name}]`));
const ranges = [...panel.querySelectorAll("[data-range]")];
let view, layout, choices;
let charts = [];
let period = null;
let shown = null;
let underWay = null;

const rangeButton = () => ranges.find((button) => button.dataset.range === view.range) ?? ranges[0];

function wantedLayout() {
  const own = chartsOf(JSON.parse(panel.dataset.choices), view.signals);
  return JSON.stringify(own.length ? own : JSON.parse(panel.dataset.charts));
}

function fetchSeries(specs, [startMs, endMs]) {
  const signals = specs.flatMap((spec) => spec.lines.map((line) => line.signal));
  return get(`/locomotives/${panel.dataset.unit}/series`, { signals, start: iso(startMs), end: iso(endMs), points: POINTS });
}

/** The first range shrinks to its data, so that a log of two minutes fills the charts. */
async function fetchFitted(specs, [startMs, endMs]) {
  const series = await fetchSeries(specs, [startMs, endMs]);
  const firstMs = Math.min(...Object.values(series.signals).flatMap(({ time }) => time.slice(0, 1).map(Date.parse)));
  if (firstMs === Infinity || endMs - firstMs > 0.9 * (endMs - startMs)) return series;
  return fetchSeries(specs, [Math.min(firstMs, endMs - SHORTEST_MS), endMs]);
}

function showPeriod() {
  const [start, end] = period.map((ms) => localTime(ms));
  caption.textContent = fill(panel.dataset.period, { start, end });
  // What somebody is typing is left alone.
  if (!("edited" in form.dataset)) [form.elements.start.value, form.elements.end.value] = [start, end].map((text) => text.replace(" ", "T"));
  for (const link of panel.querySelectorAll("[data-export]")) {
    const query = new URLSearchParams({ format: link.dataset.export, start: iso(period[0]), end: iso(period[1]) });
    if (view.signals.length) query.set("signals", view.signals);
    const fits = period[1] - period[0] <= EXPORT_MS;
    link.title = fits ? "" : panel.dataset.tooLong;
    if (fits) link.href = `/api/v1/locomotives/${panel.dataset.unit}/export?${query}`;
    else link.removeAttribute("href");
  }
}

function showAlarms({ items, total }) {
  const marks = items.map(({ severity, start, last_start, end }) =>
    ({ severity, first: Date.parse(start), start: Date.parse(last_start), end: end ? Date.parse(end) : period[1] }));
  charts.forEach((chart) => chart.markAlarms(marks));
  const listed = items.slice(0, LISTED_ALARMS);
  const content = [total, ...listed.map(({ id, severity }) => id + severity)].join();
  if (alarmList.dataset.content === content) return;
  alarmList.dataset.content = content;
  alarmList.replaceChildren();
  for (const alarm of listed) {
    const link = Object.assign(add(add(alarmList, "li"), "a"), { href: `/alarms/${alarm.id}` });
    addIcon(add(link, "span", `mark ${alarm.severity}`), alarm.severity);
    link.append(`${localTime(Date.parse(alarm.start), "{month}-{day} {hour}:{minute}")} ${alarm.title}`);
  }
  if (total > listed.length) add(alarmList, "li", "muted", fill(panel.dataset.moreAlarms, { count: total - listed.length }));
}

function listSignals() {
  if (choices !== panel.dataset.choices) {
    choices = panel.dataset.choices;
    signalList.replaceChildren();
    for (const { title, unit, lines } of JSON.parse(choices)) {
      const label = add(signalList, "label");
      Object.assign(add(label, "input"), { type: "checkbox", value: lines[0].signal });
      label.append(` ${title} `);
      add(label, "small", "", unit);
    }
  }
  for (const box of signalList.querySelectorAll("input")) box.checked = view.signals.includes(box.value);
}

/** Stops early once `isWanted` says that a newer load has begun. */
async function fetchAndShow(isWanted) {
  const [specs, endMs] = [JSON.parse(layout), Number(panel.dataset.end)];
  period = view.period ?? [endMs - rangeButton().dataset.minutes * 60000, endMs];
  const fetchSome = !view.period && rangeButton() === ranges[0] ? fetchFitted : fetchSeries;
  const count = period[1] - period[0] > DAY_MS ? CHARTS_A_REQUEST : specs.length;
  let series;
  for (let at = 0; at < specs.length; at += count) {
    series = await fetchSome(specs.slice(at, at + count), period);
    if (!isWanted()) return;
    period = [series.start, series.end].map(Date.parse);
    showPeriod();
    for (const chart of charts.slice(at, at + count)) {
      chart.show(series);
      chart.busy = false;
    }
  }
  const alarms = await get("/alarms", { unit: panel.dataset.unit, start: series.start, end: series.end, limit: MARKED_ALARMS });
  if (!isWanted()) return;
  showAlarms(alarms);
  shown = { endMs, stepMs: series.step_ms, atMs: Date.now() };
  document.dispatchEvent(new CustomEvent("locowatch:period", { detail: period }));
}

async function load() {
  listSignals();
  if (layout !== wantedLayout()) {
    layout = wantedLayout();
    charts.forEach((chart) => chart.destroy());
    charts = JSON.parse(layout).map((spec) => new Chart(grid, spec, panel.dataset, (...ends) => change({ period: usable(...ends) })));
  }
  if (!charts.length) return;
  const mine = (underWay = {});
  const error = await fetchAndShow(() => underWay === mine).catch((caught) => caught);
  if (underWay !== mine) return;
  underWay = null;
  problem.hidden = !error;
  if (error) problem.textContent = fill(panel.dataset.failed, { cause: error instanceof Refusal ? error.message : panel.dataset.noAnswer });
}

/** A month's charts are not read again for three more seconds of data. */
function isDue() {
  if (!shown || !problem.hidden || layout !== wantedLayout() || choices !== panel.dataset.choices) return true;
  const movedMs = view.period?.[1] < shown.endMs ? 0 : Math.abs(panel.dataset.end - shown.endMs);
  return movedMs >= shown.stepMs / 4 || Date.now() - shown.atMs > Math.max(RELOAD_MS, shown.stepMs / 4);
}

function follow() {
  view = readView();
  delete form.dataset.edited;
  for (const each of ranges) each.ariaPressed = !view.period && each === rangeButton();
  for (const chart of charts) chart.busy = true;
  load();
}

function change(changes) {
  writeView({ ...view, ...changes });
  follow();
}

panel.addEventListener("click", ({ target }) => {
  const { range, move } = target.closest("button")?.dataset ?? {};
  if (range) change({ range, period: null });
  if (move && period) change({ period: moved(move, period) });
});
signalList.addEventListener("change", () => change({ signals: [...signalList.querySelectorAll(":checked")].map((box) => box.value) }));
form.addEventListener("focusin", ({ target }) => target.matches("input") && (form.dataset.edited = ""));
form.addEventListener("input", () => form.elements.end.setCustomValidity(""));
form.addEventListener("submit", (event) => {
  event.preventDefault();
  const [start, end] = [form.elements.start, form.elements.end].map(({ value }) => fromLocal(value));
  form.elements.end.setCustomValidity(start < end ? "" : panel.dataset.backwards);
  if (form.reportValidity()) change({ period: usable(start, end) });
});
// A fragment that only names a place on the page leaves the view as it is.
window.addEventListener("popstate", () => /^$|=/.test(location.hash) && follow());
document.addEventListener("locowatch:updated", () => !underWay && isDue() && load());
follow();
// A link to a period is a link to the charts.
if (readView().period) panel.scrollIntoView();

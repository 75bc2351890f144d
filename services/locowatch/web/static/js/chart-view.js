// What the chart panel shows: a range or a fixed period, and any chosen signals.
// It is kept in the address's #fragment, so that Back undoes a zoom and a view can be passed on.

export const SHORTEST_MS = 10000;
const LONGEST_MS = 400 * 86400000;
const MAX_LINES = 6;

export const iso = (ms) => new Date(Math.max(0, ms)).toISOString();

export function readView() {
  const given = new URLSearchParams(location.hash.slice(1));
  const [start, end] = ["start", "end"].map((name) => Date.parse(given.get(name)));
  return { range: given.get("range"), period: start < end ? [start, end] : null, signals: given.get("signals")?.split(",") ?? [] };
}

export function writeView({ range, period, signals }) {
  const parts = period ? [`start=${iso(period[0])}`, `end=${iso(period[1])}`] : [`range=${range ?? "latest"}`];
  if (signals.length) parts.push(`signals=${signals}`);
  history.pushState(null, "", `#${parts.join("&")}`);
}

/** Neither too short to have two samples, nor too long for the API. */
export function usable(start, end) {
  const half = Math.min(Math.max(end - start, SHORTEST_MS), LONGEST_MS) / 2;
  const middle = Math.round((start + end) / 2);
  return [middle - Math.floor(half), middle + Math.floor(half)];
}

export function moved(move, [start, end]) {
  const span = end - start;
  const [toStart, toEnd] = { earlier: [-0.5, -0.5], later: [0.5, 0.5], in: [0.25, -0.25], out: [-0.5, 0.5] }[move];
  return usable(start + toStart * span, end + toEnd * span);
}

/** Chosen signals with the same unit share a chart. */
export function chartsOf(choices, signals) {
  const charts = [];
  for (const choice of choices.filter(({ lines }) => signals.includes(lines[0].signal))) {
    const chart = choice.unit && charts.find(({ unit, lines }) => unit === choice.unit && lines.length < MAX_LINES);
    if (!chart) charts.push(structuredClone(choice));
    else Object.assign(chart, { title: `${chart.lines[0].label} …`, decimals: Math.max(chart.decimals, choice.decimals) }).lines.push(...choice.lines);
  }
  return charts;
}

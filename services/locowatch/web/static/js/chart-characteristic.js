// The generator's voltage against its current, over the characteristic of its class.

import { get } from "./api.js";
import { iso } from "./chart-view.js";
import { addSvg } from "./dom.js";
import { fill, number } from "./format.js";

const LONGEST_MS = 31 * 86400000;
const SHARES = [0.25, 0.5, 0.75];

const figure = document.getElementById("characteristic");
const svg = figure.querySelector("svg");
let found = null;
let asked = null;

function ticks(top, count) {
  const power = 10 ** Math.floor(Math.log10(top / count));
  const step = power * [1, 2, 5, 10].find((each) => each * power * count >= top);
  return Array.from({ length: Math.floor(top / step) + 1 }, (_, index) => index * step);
}

/** Constant power from the highest voltage down to the highest current, as [amperes, volts]. */
function hyperbola(watts, amperes, volts) {
  const knee = Math.min(watts / volts, amperes);
  return Array.from({ length: 41 }, (_, index) => knee * (amperes / knee) ** (index / 40)).map((at) => [at, Math.min(volts, watts / at)]);
}

function draw() {
  if (!found || figure.hidden) return;
  const { cells, power_kw: kilowatts, max_current_a: mostA, max_voltage_v: mostV } = found;
  const now = JSON.parse(figure.dataset.now);
  const [seenA, seenV, most] = [0, 1, 2].map((axis) => cells.reduce((top, cell) => Math.max(top, cell[axis]), 0));
  const [topA, topV] = [Math.max(seenA, mostA, now?.[0] ?? 0, 500) * 1.12, Math.max(seenV, mostV, now?.[1] ?? 0, 100) * 1.12];
  const em = parseFloat(getComputedStyle(figure).fontSize);
  const [left, bottom, right] = [3.5 * em, svg.clientHeight - 1.5 * em, svg.clientWidth];
  const [x, y] = [(amperes) => left + ((right - left) * amperes) / topA, (volts) => bottom * (1 - volts / topV)];
  const line = (points, kind) => addSvg(svg, "polyline", { class: kind, points: points.map(([a, v]) => [x(a), y(v)]).join(" ") });
  const text = (at, words, anchor, kind = "") => addSvg(svg, "text", { x: at[0], y: at[1], "text-anchor": anchor, class: kind }, words);

  svg.replaceChildren();
  for (const amperes of ticks(topA * 0.95, (right - left) / (5 * em))) {
    line([[amperes, 0], [amperes, topV]], "grid");
    text([x(amperes), bottom + 1.2 * em], `${number(amperes)} A`, "middle");
  }
  for (const volts of ticks(topV * 0.95, 6)) {
    line([[0, volts], [topA, volts]], "grid");
    text([left - 0.5 * em, y(volts) + 0.25 * em], `${number(volts)} V`, "end");
  }
  const [width, height] = [Math.max(3, x(found.step_a) - left), Math.max(3, bottom - y(found.step_v))];
  for (const [amperes, volts, count] of cells) {
    // By the logarithm, or hours of idling would make all else invisible.
    const opacity = 0.3 + (0.7 * Math.log(count)) / Math.log(most + 1);
    addSvg(svg, "rect", { class: "cell", x: x(amperes) - width / 2, y: y(volts) - height / 2, width, height, opacity });
  }
  if (kilowatts) {
    const curve = (share) => hyperbola(1000 * kilowatts * share, mostA ?? topA, mostV ?? topV);
    for (const share of SHARES) line(curve(share), "share");
    line([...(mostV ? [[0, mostV]] : []), ...curve(1), ...(mostA ? [[mostA, 0]] : [])], "rated");
    text([x(curve(1)[20][0]) + 0.5 * em, y(curve(1)[20][1]) - 0.5 * em], `${number(kilowatts)} kW`, "start", "strong");
  }
  if (now) {
    const [cx, cy] = [x(Math.max(0, now[0])), y(Math.max(0, now[1]))];
    addSvg(svg, "circle", { cx, cy, r: 0.4 * em });
    text([cx + 0.6 * em, cy - 0.4 * em], figure.dataset.nowLabel, "start", "strong");
  }
  const lacking = found.failed ? figure.dataset.failed : figure.dataset.noData;
  if (!cells.length) text([x(topA / 2), y(topV / 2)], lacking, "middle", "strong");
  svg.ariaLabel = cells.length ? fill(figure.dataset.summary, { amperes: number(seenA), volts: number(seenV) }) : lacking;
}

document.addEventListener("locowatch:period", async ({ detail: [start, end] }) => {
  if (figure.hidden) return;
  const mine = (asked = { start: iso(Math.max(start, end - LONGEST_MS)), end: iso(end) });
  const answer = await get(`/locomotives/${figure.dataset.unit}/characteristic`, mine)
    .catch(() => ({ cells: [], failed: true, max_current_a: null, max_voltage_v: null }));
  if (asked !== mine) return;
  found = answer;
  draw();
});
document.addEventListener("locowatch:updated", draw);
new ResizeObserver(draw).observe(figure);

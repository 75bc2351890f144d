// Asks the agent for its state every second. All of its text goes into the page as text.

const POLL_MS = 1000;
const LOST_AFTER_MS = 3000;
const LINES_AT_ONCE = 100;
const byId = (id) => document.getElementById(id);
const shown = new Map();
let lines = [], lineCount = LINES_AT_ONCE, canClear = false, clearing = null;

function make(tag, className, ...children) {
  const node = Object.assign(document.createElement(tag), { className });
  node.append(...children);
  return node;
}

// Redrawing what has not changed would close an open list and lose the reader's place.
function changed(part, content) {
  const text = JSON.stringify(content), before = shown.get(part);
  shown.set(part, text);
  return text !== before;
}

function when(time) {
  const date = new Date(time), two = (number) => String(number).padStart(2, "0");
  const day = [date.getFullYear(), date.getMonth() + 1, date.getDate()].map(two).join("-");
  return `${day} ${[date.getHours(), date.getMinutes(), date.getSeconds()].map(two).join(":")}`;
}

const age = (s) => (s < 120 ? `${s} s` : s < 7200 ? `${Math.floor(s / 60)} min` : `${Math.floor(s / 3600)} h`);
const figure = (gauge) => (gauge.value === null ? "–" : gauge.value.toFixed(gauge.decimals));
const share = (value, low, high) => Math.max(0, Math.min(100, (100 * (value - low)) / (high - low)));
const part = (component) => component.replaceAll("_", " ").replace(/(\D)(\d+)$/, "$1 $2");

function dial(gauge) {
  const node = byId("dial").content.firstElementChild.cloneNode(true), stale = gauge.stale_s !== null;
  node.classList.toggle("stale", stale);
  node.querySelector(".fill").setAttribute("stroke-dasharray", `${share(gauge.value ?? gauge.low, gauge.low, gauge.high)} 200`);
  node.querySelector("b").textContent = figure(gauge);
  node.querySelector(".unit").textContent = stale ? `${gauge.unit}, ${age(gauge.stale_s)} old` : gauge.unit;
  node.querySelector("figcaption").textContent = gauge.label;
  return node;
}

function motors(state) {
  const scale = Math.max(state.motor_scale, 100, ...state.motors.map((motor) => Math.abs(motor.value ?? 0)));
  return state.motors.map((motor) => {
    const bar = make("div", "bar"), stale = motor.stale_s !== null;
    const faulty = state.alarms.some((alarm) => alarm.component === `motor${motor.number}`);
    bar.style.height = `${share(Math.abs(motor.value ?? 0), 0, scale)}%`;
    const caption = make("figcaption", "", `M${motor.number}`, stale ? `, ${age(motor.stale_s)} old` : faulty ? " fault" : "");
    const node = make("figure", "motor", make("b", "", figure(motor)), make("div", "well", bar), caption);
    node.classList.toggle("stale", stale);
    node.classList.toggle("faulty", faulty);
    return node;
  });
}

function card(alarm) {
  const list = (items) => make("ol", "", ...items.map((item) => make("li", "", item)));
  const { meaning, causes, checks } = alarm.advice;
  return make(
    "article", alarm.severity,
    make("h2", "", `${alarm.code} · ${alarm.title}`),
    make("p", "", make("small", "", `${alarm.severity}, ${part(alarm.component)}, since ${when(alarm.start_ms)}`)),
    make("p", "", make("strong", "", alarm.evidence)),
    list(checks),
    make("details", "", make("summary", "", "Meaning and likely causes"), meaning, list(causes)),
  );
}

function verdict(state) {
  if (state.verdicts.includes("stop")) return ["Stop the locomotive", "critical"];
  if (state.verdicts.includes("depot")) return ["Run only to the depot", "warning"];
  if (!state.live) return ["No readings", "warning"];
  const count = state.alarms.length;
  return [count ? `May run on: ${count} active ${count > 1 ? "codes" : "code"}` : "No active codes", ""];
}

function showVerdict(text, className) {
  if (changed("verdict", text)) Object.assign(byId("verdict"), { textContent: text, className });
}

function facts(state) {
  const { problem, waiting } = state.link;
  const link = problem ? `No link to the depot (batches kept: ${waiting}): ${problem}` : `Depot linked${waiting > 2 ? `, ${waiting} batches to send` : ""}`;
  const source = ({ name, state, problem }) =>
    make("span", state === "down" || state === "silent" ? "bad" : "", `${name}: ${state}${problem ? `, ${problem}` : ""}`);
  return [
    make("span", "", `${when(state.time)}, ${state.clock ? `confirmed by ${state.clock}` : "not confirmed"}`),
    ...(state.hours === null ? [] : [make("span", "", `Engine hours ${state.hours.toFixed(1)}`)]),
    ...state.sources.map(source),
    make("span", "", link),
  ];
}

function row(line) {
  const cell = (...children) => make("td", "", ...children), cleared = line.event === "cleared";
  let state = line.cleared_by ? "Cleared" : line.ended ? "Ended" : make("strong", "", "Active");
  if (canClear && state === "Ended") {
    state = Object.assign(make("button", "", "Clear"), { type: "button", onclick: () => askToClear(line) });
  }
  const note = line.ended ? `until ${when(line.ended)}` : "";
  return make(
    "tr", line.cleared_by ? "cleared" : "",
    cell(line.number),
    cell(when(line.time), make("small", "", note), make("small", "", line.clock_unsure ? "clock unsure" : "")),
    cell(line.engine_hours?.toFixed(1) ?? "–"),
    cell(line.code),
    cleared ? cell(`Entry ${line.number} cleared by ${line.cleared_by}`) : cell(`${line.title} (${part(line.component)})`, make("small", "", line.evidence)),
    cell(cleared ? "" : state),
  );
}

function showLog() {
  byId("lines").replaceChildren(...lines.slice(0, lineCount).map(row));
  byId("empty").hidden = lines.length > 0;
  byId("more").hidden = lines.length <= lineCount;
}

function askToClear(line) {
  clearing = line.number;
  byId("clearing-title").textContent = `Clear entry ${line.number}, ${line.code}`;
  byId("refusal").textContent = "";
  document.forms[0].reset();
  byId("clearing").showModal();
}

async function get(path) {
  const response = await fetch(path, { signal: AbortSignal.timeout(LOST_AFTER_MS) });
  if (!response.ok) throw new Error(response.statusText);
  return response.json();
}

async function refresh() {
  const state = await get("state");
  byId("unit").textContent = state.unit;
  byId("class").textContent = state.class;
  showVerdict(...verdict(state));
  byId("gauges").replaceChildren(...state.gauges.map(dial));
  byId("motors").replaceChildren(...motors(state));
  byId("traction").hidden = !state.motors.length;
  byId("alarms").hidden = !state.alarms.length;
  byId("now").classList.toggle("alarmed", state.alarms.length > 0);
  if (changed("alarms", state.alarms)) byId("alarms").replaceChildren(...state.alarms.map(card));
  byId("facts").replaceChildren(...facts(state));
  canClear = state.can_clear;
  if (changed("log", [state.log_edition, canClear])) {
    lines = await get("log");
    showLog();
  }
}

async function poll() {
  try {
    await refresh();
    document.body.classList.remove("lost");
  } catch {
    shown.delete("log");
    document.body.classList.add("lost");
    showVerdict("Display not updating", "warning");
  }
  setTimeout(poll, POLL_MS);
}

function setTheme(theme) {
  document.documentElement.dataset.theme = theme;
  byId("theme").textContent = theme === "night" ? "Day" : "Night";
}

byId("theme").onclick = () => {
  setTheme(document.documentElement.dataset.theme === "night" ? "day" : "night");
  localStorage.setItem("theme", document.documentElement.dataset.theme);
};
byId("show-log").onclick = () => {
  const open = byId("log").hidden;
  byId("log").hidden = !open;
  byId("now").hidden = open;
  byId("show-log").setAttribute("aria-pressed", open);
};
byId("more").onclick = () => {
  lineCount += LINES_AT_ONCE;
  showLog();
};
byId("cancel").onclick = () => byId("clearing").close();
document.forms[0].onsubmit = async (event) => {
  event.preventDefault();
  const body = JSON.stringify({ number: clearing, ...Object.fromEntries(new FormData(event.target)) });
  event.target.password.value = "";
  try {
    const response = await fetch("clear", { method: "POST", headers: { "Content-Type": "application/json" }, body });
    if (response.ok) byId("clearing").close();
    else byId("refusal").textContent = (await response.json()).error;
  } catch {
    byId("refusal").textContent = "The agent does not answer.";
  }
};

setTheme(localStorage.getItem("theme") ?? (matchMedia("(prefers-color-scheme: dark)").matches ? "night" : "day"));
poll();

// Keeps the map in step with the list of units beside it. The address's #fragment names the chosen unit.

import { get } from "./api.js";
import { add, addIcon } from "./dom.js";
import { addGraticule, textMarker } from "./map-graticule.js";

// With more units than this, only the chosen one has a track.
const MAX_TRACKS = 25;
const TRACK_RELOAD_MS = 60000;
const MAX_TOWNS = 150;
const CLOSEST_FIT = 13;

const element = document.getElementById("map");
const settings = element.dataset;
const problem = document.querySelector("[data-problem]");
const places = JSON.parse(settings.places);
const map = L.map(element, { zoomControl: false, attributionControl: false, zoomSnap: 0.5, minZoom: 2, maxZoom: 18 });
const towns = L.layerGroup().addTo(map);
const pins = new Map();
const tracks = new Map();
const problems = new Set();
let entries = [];

const chosen = () => entries.find(({ unit }) => `#${unit}` === location.hash);

function report(message, stands) {
  problems[stands ? "add" : "delete"](message);
  problem.textContent = [...problems].join(" ");
  problem.hidden = !problems.size;
}

function addBackground() {
  L.control.zoom({ position: "bottomright", zoomInTitle: settings.zoomIn, zoomOutTitle: settings.zoomOut }).addTo(map);
  L.control.scale({ imperial: false }).addTo(map);
  const graticule = () => addGraticule(map, settings.compass.split(" "));
  if (!settings.tiles) return graticule();
  // Leaflet takes the credit as markup.
  const attribution = add(document.createDocumentFragment(), "span", "", settings.attribution).innerHTML;
  L.control.attribution({ prefix: false }).addTo(map);
  L.tileLayer(settings.tiles, { attribution, referrerPolicy: "origin" })
    .on("tileload", () => report(settings.noTiles, false))
    .on("tileerror", () => report(settings.noTiles, true))
    .once("tileerror", () => {
      graticule();
      map.fire("moveend");
    })
    .addTo(map);
}

function placePins() {
  entries = [...document.querySelectorAll("#map-units [data-unit]")].map((item) => (
    { ...item.dataset, at: JSON.parse(item.dataset.at), name: item.querySelector(".lead").textContent }));
  const [listed, picked] = [new Set(entries.map(({ unit }) => unit)), chosen()];
  for (const [unit, pin] of pins) if (!listed.has(unit)) pins.delete(unit) && pin.remove();
  entries.forEach((entry, rank) => {
    const className = ["pin", "old" in entry && "old", entry === picked && "chosen"].filter(Boolean).join(" ");
    const look = [className, entry.tone, entry.name].join();
    // The list serves the keyboard, so the pins stay out of the tab order.
    const pin = pins.get(entry.unit) ?? L.marker(entry.at, { keyboard: false }).on("click", () => (location.hash = entry.unit));
    if (pin.look !== look) {
      const html = document.createElement("div");
      html.style.display = "contents";
      addIcon(html, entry.tone).dataset.tone = entry.tone;
      add(html, "span", "", entry.name);
      pin.setIcon(L.divIcon({ html, className, iconSize: null, iconAnchor: [12, 12] })).look = look;
    }
    pins.set(entry.unit, pin.setLatLng(entry.at).setZIndexOffset(entry === picked ? 90000 : 50000 - 10 * rank).addTo(map));
  });
}

/** A label gives way to that of a unit in a worse state: to the left, or else altogether. */
function thinLabels() {
  const taken = [];
  const label = (marker, name) => {
    const { x, y } = map.latLngToContainerPoint(marker.getLatLng());
    const sides = [1, -1].map((side) => L.bounds([x + 8 * side, y - 11], [x + side * (20 + 8 * name.length), y + 11]));
    const free = sides.findIndex((box) => !taken.some((other) => other.overlaps(box)));
    if (free >= 0) taken.push(sides[free]);
    marker.getElement().dataset.label = ["right", "left"][free] ?? "none";
  };
  for (const entry of new Set([chosen(), ...entries])) if (entry) label(pins.get(entry.unit), entry.name);
  towns.clearLayers();
  const bounds = map.getBounds();
  for (const [name, ...at] of places.filter(([, ...at]) => bounds.contains(at)).slice(0, MAX_TOWNS)) {
    label(textMarker(at, "town", name, [4, 9]).addTo(towns), name);
  }
}

async function loadTrack({ unit, time }, track) {
  const [start, end] = [Math.max(0, time - settings.hours * 3600000), Number(time) + 1].map((ms) => new Date(ms).toISOString());
  const answer = await get(`/locomotives/${unit}/track`, { start, end }).catch(() => null);
  report(settings.noTrack, answer === null);
  if (answer) track.setLatLngs(answer.runs).time = time;
}

function drawTracks() {
  const wanted = entries.length <= MAX_TRACKS ? entries : [chosen()].filter(Boolean);
  for (const [unit, track] of tracks) if (!wanted.some((entry) => entry.unit === unit)) tracks.delete(unit) && track.remove();
  return Promise.all(wanted.map((entry) => {
    const track = tracks.get(entry.unit) ?? L.polyline([], { className: "track", interactive: false }).addTo(map);
    tracks.set(entry.unit, track);
    track.getElement().classList.toggle("chosen", entry === chosen());
    if (track.time !== entry.time && Date.now() - (track.askedMs ?? 0) > TRACK_RELOAD_MS) {
      track.askedMs = Date.now();
      return loadTrack(entry, track);
    }
    // Between loads, the track follows its pin.
    const runs = track.getLatLngs();
    if (runs.length && entry.time - track.time < 2 * TRACK_RELOAD_MS) track.addLatLng(entry.at, runs.at(-1));
  }));
}

function fit() {
  const shown = chosen() ? [chosen()] : entries;
  const points = shown.flatMap(({ unit, at }) => [at, ...(tracks.get(unit)?.getLatLngs().flat() ?? [])]);
  const all = points.length ? points : places.map(([, ...at]) => at);
  if (all.length) map.fitBounds(all, { maxZoom: CLOSEST_FIT, padding: [element.clientWidth / 7, 40], animate: false });
}

async function update(refit) {
  placePins();
  if (refit) fit();
  thinLabels();
  await drawTracks();
  if (refit) fit();
}

addBackground();
map.setView([30, 10], 2).on("moveend", thinLabels);
window.addEventListener("hashchange", () => update(true).then(() => element.scrollIntoView({ block: "nearest" })));
document.querySelector("a[href='#']").addEventListener("click", () => location.hash || fit());
document.addEventListener("locowatch:updated", () => update(!entries.length));
update(true);

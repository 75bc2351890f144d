// Lines of latitude and longitude, with their degrees along the map's edges.

import { add } from "./dom.js";

const STEPS = [0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 30];
const LEAST_PIXELS = 110;

export function textMarker(at, className, text, iconAnchor) {
  const html = add(document.createDocumentFragment(), "span", "", text);
  return L.marker(at, { icon: L.divIcon({ html, className, iconSize: null, iconAnchor }), interactive: false, keyboard: false });
}

function ticks(low, high, pixels) {
  const step = STEPS.find((each) => (each * pixels) / (high - low) >= LEAST_PIXELS) ?? 60;
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => Number(((first + index) * step).toFixed(3)));
}

/** `compass` holds the letters for north, south, east and west. */
export function addGraticule(map, compass) {
  const layer = L.layerGroup().addTo(map);
  const words = (degrees, plus, minus) => `${Number(Math.abs(degrees).toFixed(3))}° ${degrees < 0 ? minus : plus}`;
  const line = (...ends) => L.polyline(ends, { className: "graticule", interactive: false }).addTo(layer).bringToBack();
  map.on("moveend", () => {
    const [bounds, { x, y }] = [map.getBounds(), map.getSize()];
    const [south, west, north, east] = [bounds.getSouth(), bounds.getWest(), bounds.getNorth(), bounds.getEast()];
    layer.clearLayers();
    for (const degrees of ticks(south, north, y)) {
      line([degrees, west], [degrees, east]);
      textMarker([degrees, west], "degrees", words(degrees, compass[0], compass[1]), [-4, 16]).addTo(layer);
    }
    for (const degrees of ticks(west, east, x)) {
      line([south, degrees], [north, degrees]);
      textMarker([north, degrees], "degrees", words(L.latLng(0, degrees).wrap().lng, compass[2], compass[3]), [-4, -2]).addTo(layer);
    }
  });
}

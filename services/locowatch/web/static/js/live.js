// Keeps a page current: fetches it again and updates each element that has an id and `data-live`.
// With data-live="attributes", the element's children belong to a script and are left alone.

import { fill, localTime } from "./format.js";
import { copyAttributes, morph } from "./morph.js";

const EVERY_MS = 3000;
const TIMEOUT_MS = 10000;

const banner = document.getElementById("offline");
const regionsOf = (page) => [...page.querySelectorAll("[data-live]")];
const layoutOf = (page) => regionsOf(page).map((region) => region.id).join();
let updatedMs = Date.now();

async function fetchPage() {
  try {
    const response = await fetch(location.href, { headers: { "Locowatch-Update": "1" }, signal: AbortSignal.timeout(TIMEOUT_MS) });
    if (response.status >= 500) return null;
    return new DOMParser().parseFromString(await response.text(), "text/html");
  } catch {
    return null;
  }
}

function update(page) {
  const focused = document.activeElement;
  for (const fresh of regionsOf(page)) {
    (fresh.dataset.live === "attributes" ? copyAttributes : morph)(document.getElementById(fresh.id), fresh);
  }
  // A row that moves loses the focus.
  if (focused !== document.activeElement) focused.focus({ preventScroll: true });
  document.dispatchEvent(new Event("locowatch:updated"));
}

async function refresh() {
  const page = await fetchPage();
  if (page === null) {
    if (banner.hidden) banner.querySelector("span").textContent = fill(banner.dataset.message, { time: localTime(updatedMs) });
  } else if (layoutOf(page) === layoutOf(document)) {
    updatedMs = Date.now();
    update(page);
  } else {
    // The session has ended, or what the page showed is gone.
    location.reload();
  }
  banner.hidden = page !== null;
}

async function poll() {
  try {
    if (!document.hidden) await refresh();
  } finally {
    setTimeout(poll, EVERY_MS);
  }
}

if (regionsOf(document).length) {
  setTimeout(poll, EVERY_MS);
  document.addEventListener("visibilitychange", () => document.hidden || refresh());
}

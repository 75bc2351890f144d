// Fits whole tiles to the screen, and turns the pages if the units with alarms need more than one.

import { fill } from "./format.js";

const TURN_MS = 10000;
const LEAST_TILE_REM = 8.5;

const root = document.documentElement;
const paging = document.querySelector("[data-paging]");
let page = 0;

function arrange() {
  const wall = document.getElementById("wall");
  paging.textContent = "";
  if (!wall) return;
  const style = getComputedStyle(wall);
  const gap = parseFloat(style.rowGap);
  const height = wall.getBoundingClientRect().height + gap;
  const rows = Math.max(1, Math.floor(height / (LEAST_TILE_REM * parseFloat(getComputedStyle(root).fontSize) + gap)));
  root.style.setProperty("--tile-height", `${height / rows - gap}px`);

  const perPage = rows * style.gridTemplateColumns.split(" ").length;
  const pages = Math.max(1, Math.ceil(wall.dataset.alarmed / perPage));
  page %= pages;
  wall.scrollTop = page * height;
  const count = wall.dataset.total - Math.min(pages * perPage, wall.children.length);
  const words = [pages > 1 && fill(paging.dataset.page, { page: page + 1, pages }), count > 0 && fill(paging.dataset.rest, { count })];
  paging.textContent = words.filter(Boolean).join(" ");
}

setInterval(() => {
  page += 1;
  arrange();
}, TURN_MS);
new ResizeObserver(arrange).observe(document.getElementById("board"));
document.addEventListener("locowatch:updated", arrange);
document.addEventListener("keydown", ({ key }) => key === "Escape" && document.querySelector("[data-leave]").click());

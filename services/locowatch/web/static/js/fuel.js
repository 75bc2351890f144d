// A report shows how things stood when it was made, so it is not fetched again every few seconds.
// This runs before live.js, which then finds nothing to update.
for (const region of document.querySelectorAll("[data-live]")) region.removeAttribute("data-live");

document.querySelector("[data-print]")?.addEventListener("click", () => print());

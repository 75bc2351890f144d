document.querySelector("[data-print]")?.addEventListener("click", () => print());

// On paper a report carries its method.
addEventListener("beforeprint", () => {
  for (const method of document.querySelectorAll("details.method")) method.open = true;
});

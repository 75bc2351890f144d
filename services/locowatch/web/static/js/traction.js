const fields = document.querySelector("form.filters").elements;

// A unit and a class exclude each other, and the next locomotive may lack this one's regime or heating.
for (const [chosen, other] of [["unit", "class"], ["class", "unit"]]) {
  fields[chosen].addEventListener("change", () => {
    for (const name of [other, "regime", "heating"]) if (fields[name]) fields[name].value = "";
  });
}

const line = fields.line;
if (line) {
  // With maxlength, a long paste would lose its end unnoticed, and perhaps the steepest section.
  const checkLength = () => {
    const sent = line.value.replaceAll("\n", "\r\n");
    line.setCustomValidity(sent.length > Number(line.dataset.limit) ? line.dataset.tooLong : "");
  };
  line.addEventListener("input", checkLength);
  document.querySelector("[data-fills]").addEventListener("change", async ({ target: { files } }) => {
    if (!files.length) return;
    line.value = await files[0].slice(0, 4 * Number(line.dataset.limit) + 4).text();
    checkLength();
  });
}

// Numbers and times as the server writes them. Words come translated, in the page's data attributes.

export const zone = document.documentElement.dataset.zone;

const clock = new Intl.DateTimeFormat("en-GB", {
  timeZone: zone, hourCycle: "h23", year: "numeric",
  month: "2-digit", day: "2-digit", hour: "2-digit", minute: "2-digit", second: "2-digit",
});

/** Puts values in place of the {names} of a message. */
export const fill = (message, values) => message.replace(/\{(\w+)\}/g, (_, name) => values[name]);

/** In the depot's zone, whatever the browser's is. */
export function localTime(ms, pattern = "{year}-{month}-{day} {hour}:{minute}:{second}") {
  return fill(pattern, Object.fromEntries(clock.formatToParts(ms).map((part) => [part.type, part.value])));
}

/** The moment at which the depot's clocks show `text`, such as 2026-03-01T08:30. */
export function fromLocal(text) {
  const asUtc = Date.parse(`${text}Z`);
  const offsetAt = (ms) => Date.parse(`${localTime(ms).replace(" ", "T")}Z`) - ms;
  return asUtc - offsetAt(asUtc - offsetAt(asUtc));
}

export function number(value, decimals = 0, maxDecimals = decimals) {
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: maxDecimals, signDisplay: "negative" };
  return value.toLocaleString("en", digits).replaceAll(",", "\u202f").replace("-", "−");
}

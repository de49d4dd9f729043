// Numbers and words as people read them, and the arithmetic of axes.

/** A number to fixed decimals, with a true minus sign and no "−0". @param {number} x @param {number} decimals */
export const fixed = (x, decimals) => (Number(x.toFixed(decimals)) + 0).toFixed(decimals).replace("-", "−");

/** A number with no trailing zeros. @param {number} x */
export const short = (x) => String(Number(x.toPrecision(6)));

/** @param {number} x @param {string} unit @param {number} [decimals] */
export const quantity = (x, unit, decimals = 2) => fixed(x, decimals) + (unit === "%" ? unit : ` ${unit}`);

/** @param {number} n @param {string} noun */
export const count = (n, noun) => `${n} ${noun}${n === 1 ? "" : "s"}`;

/** @param {string} text */
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** A message of the server's as a sentence. @param {string} text */
export const sentence = (text) => (/^[a-z]+[ ,:]/.test(text) ? capital(text) : text) + (/[.?]$/.test(text) ? "" : ".");

/** @param {string} time In RFC 3339. */
export const when = (time) => new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });

/** @param {number[]} values */
export const highest = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);

/** @param {number[]} values */
export const lowest = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);

/** @param {number} x @param {number} least @param {number} most */
export const clamp = (x, least, most) => Math.min(Math.max(x, least), most);

/** The least of 1, 2, 5, 10 and so on that is at least x. @param {number} x */
export function roundStep(x) {
  const power = 10 ** Math.floor(Math.log10(x));
  return power * ([1, 2, 5].find((factor) => factor * power >= x) ?? 10);
}

/** Round values from one bound to another, about so many. @param {number} from @param {number} to @param {number} about */
export function ticks(from, to, about) {
  const step = roundStep((to - from || 1) / Math.max(about, 1));
  const first = Math.ceil(from / step - 1e-9);
  return Array.from({ length: Math.floor(to / step + 1e-9) - first + 1 }, (_, i) => Number(((first + i) * step).toPrecision(12)));
}

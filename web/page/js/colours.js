// Colours that survive colour blindness: each ramp rises in lightness, and the
// diverging one runs from blue to orange.

import { clamp } from "./format.js";

/** @param {string[]} stops Evenly spaced. */
function ramp(...stops) {
  const channels = stops.map((hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16)));
  const table = Array.from({ length: 256 }, (_, level) => {
    const position = (level / 255) * (stops.length - 1);
    const [a, b] = [channels[Math.floor(position)], channels[Math.ceil(position)]];
    return a.map((value, k) => Math.round(value + (position % 1) * (b[k] - value)));
  });
  /** @param {number} share From 0 to 1. */
  const rgb = (share) => table[Math.round(255 * clamp(share, 0, 1))];
  return { rgb, css: (/** @type {number} */ share) => `rgb(${rgb(share).join(" ")})`, gradient: `linear-gradient(to top, ${stops.join(", ")})` };
}

/** @typedef {ReturnType<typeof ramp>} Ramp */

export const DOSE = ramp("#14207a", "#3f3fb8", "#8f35ad", "#d6466e", "#f98c25", "#fcf36a");
export const FLUENCE = ramp("#1a1040", "#3b528b", "#21918c", "#5ec962", "#fde725");
export const DIFFERENCE = ramp("#8fd3ff", "#2b7fd9", "#2b2f38", "#e0701a", "#ffd98a");

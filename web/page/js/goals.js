// Goals in the server's canonical spelling: their parts, their verdicts, and their
// places on a histogram. Reading any other spelling is the server's work.

import { short } from "./format.js";

const MET_WITHIN = 0.01;
const CANONICAL = /^(([A-Za-z]+)\(?(-?[\d.]+)? ?(Gy|%|cc)?\)?) (<=|>=) ([\d.]+) ?(Gy|%|cc)$/;

/** @param {string} text */
export function parseGoal(text) {
  const match = CANONICAL.exec(text);
  if (!match) return undefined;
  const [, metric, kind, parameter, parameterUnit, side, limit, unit] = match;
  return { metric, kind, parameter: Number(parameter), parameterUnit, side, limit: Number(limit), unit };
}

/** The sign that makes a miss positive: 1 for an upper limit, and −1 for a lower one. @param {string} text */
export const sideOf = (text) => (text.includes("<=") ? 1 : -1);

/** @param {string} text */
export const pretty = (text) => text.replaceAll("<=", "≤").replaceAll(">=", "≥");

/** @param {Goal} goal */
export const nameOf = (goal) => `${goal.structure} ${pretty(goal.goal)}`;

/** @param {string} text @param {number} limit */
export const withLimit = (text, limit) => text.replace(/(?<== )[\d.]+/, short(limit));

/**
 * Finds what a plan says of a goal, which may since have been edited. A verdict
 * on the same metric with another limit still gives the value, but is not exact.
 * @param {Plan | undefined} plan @param {Goal} goal @param {number} position The goal's, which settles ties.
 */
export function verdictOn(plan, goal, position) {
  if (!plan) return undefined;
  const metric = parseGoal(goal.goal)?.metric;
  const alike = [plan.goals[position], ...plan.goals].filter((v) =>
    v?.structure === goal.structure && parseGoal(v.goal)?.metric === metric && (v.robustness === goal.robustness || !plan.prescription));
  const verdict = alike.find((v) => v.goal === goal.goal) ?? alike.find((v) => sideOf(v.goal) === sideOf(goal.goal));
  return verdict && { ...verdict, exact: verdict.goal === goal.goal, inConflict: Boolean(plan.conflict?.includes(plan.goals.indexOf(verdict))) };
}

/** Whether the delivered dose passes the limit of a goal that is met. @param {Verdict} verdict */
export const strays = ({ goal, limit, delivered = limit, met }) => met && sideOf(goal) * (delivered - limit) > MET_WITHIN;

/**
 * A goal's marker. Dragging it changes `value`, which `write` turns into the goal's text.
 * @typedef {object} Marker
 * @property {number} gy @property {number} percent
 * @property {"left" | "right" | "down" | "up" | "mean" | "threshold"} shape A triangle points to where the curve should pass.
 * @property {number} value @property {number} perPercent The change in value for 1% of volume, or 0 if it moves along the dose.
 * @property {(value: number) => string} write
 */

/** @param {string} text @param {number | undefined} volumeCC @returns {Marker | undefined} */
export function markerOf(text, volumeCC) {
  const goal = parseGoal(text);
  if (!goal) return undefined;
  const { kind, parameter, limit } = goal;
  const upper = goal.side === "<=";
  const perPercent = [goal.unit, goal.parameterUnit].includes("cc") ? (volumeCC ?? NaN) / 100 : 1;
  if (!(perPercent > 0)) return undefined;
  /** @type {Marker} */
  const marker = { gy: limit, percent: upper ? 0 : 100, shape: upper ? "left" : "right", value: limit, perPercent: 0, write: (value) => withLimit(text, value) };
  switch (kind) {
    case "V": return { ...marker, gy: parameter, percent: Math.min(100, limit / perPercent), shape: upper ? "down" : "up", perPercent };
    case "D": return { ...marker, percent: Math.min(100, parameter / perPercent) };
    case "HotMean": return { ...marker, shape: "mean", percent: parameter / 2 };
    case "ColdMean": return { ...marker, shape: "mean", percent: 100 - parameter / 2 };
    case "Dmean": return { ...marker, shape: "mean", percent: 50 };
    case "gEUD": return { ...marker, shape: "mean", percent: upper ? 50 / Math.sqrt(parameter) : 100 - 50 / Math.sqrt(2 - parameter) };
    case "Excess": case "OverRMS": case "UnderRMS": {
      const write = (/** @type {number} */ value) => text.replace(/[\d.]+/, short(value));
      return { ...marker, shape: "threshold", gy: parameter, percent: kind === "UnderRMS" ? 100 : 0, value: parameter, write };
    }
    default: return marker;
  }
}

/** Every kind of goal: an example, and its meaning. */
export const KINDS = [
  ["D95% >= 60 Gy", "The dose that 95% of the volume reaches. Also D2cc, and ≤"],
  ["V20Gy <= 30%", "The volume that gets 20 Gy or more, in % or cc. Also ≥"],
  ["Dmax <= 45 Gy", "The hottest voxel, with the stated confidence"],
  ["Dmin >= 57 Gy", "The coldest voxel, with the stated confidence"],
  ["Dmean <= 26 Gy", "The mean dose. Also ≥"],
  ["gEUD(8) <= 55 Gy", "The generalised mean: ≤ for a ≥ 1, and ≥ for a ≤ 1"],
  ["HotMean(5%) <= 50 Gy", "The mean of the hottest 5%"],
  ["ColdMean(5%) >= 57 Gy", "The mean of the coldest 5%"],
  ["Excess(40 Gy) <= 1 Gy", "The mean dose above 40 Gy"],
  ["OverRMS(63 Gy) <= 0.5 Gy", "The root mean square of the dose above 63 Gy"],
  ["UnderRMS(60 Gy) <= 0.5 Gy", "The root mean square of the shortfall below 60 Gy"],
  ["ScenarioMin >= 55 Gy", "The coldest voxel in every scenario"],
];

// The goals' limits on the histograms. A marker is dragged, or stepped with the arrow keys.

import { h } from "../dom.js";
import { clamp, roundStep } from "../format.js";
import { markerOf, nameOf, verdictOn } from "../goals.js";
import { set } from "../screen.js";

/** @typedef {import("../session.js").Session} Session @typedef {import("./dvh.js").Axes} Axes */

const SHAPES = {
  left: "M0 0l11-6.5v13z", right: "M0 0l-11-6.5v13z", down: "M0 0l-6.5-11h13z", up: "M0 0l-6.5 11h13z",
  mean: "M-7 0l7-7 7 7-7 7z", threshold: "M-5-5h10v10h-10z",
};

const SPACING = 14; // In pixels.
const KEY_PAUSE_MS = 500; // After the last key, the limit is saved.

/** The goal that is being moved, and its text so far. */
const moving = { index: -1, text: "", timer: 0, from: { x: 0, y: 0, value: 0 } };

export const isDragging = () => moving.index >= 0;

/** A goal's text, as it stands while its marker moves. @param {Goal} goal @param {number} index */
export const liveText = (goal, index) => (index === moving.index ? moving.text : goal.goal);

/** @param {Session} session */
function commit(session) {
  const { index, text } = moving;
  clearTimeout(moving.timer);
  set(moving, { index: -1 });
  const goal = session.rx.goals[index];
  if (goal && goal.goal !== text) session.edit((rx) => (rx.goals[index].goal = text));
}

/** @param {Session} session @param {Axes} axes */
export function markers(session, axes) {
  /** @type {number[][]} */
  const taken = [];
  return h("g.markers", null, session.rx.goals.map((goal, index) =>
    session.display.isVisible(goal.structure) && marker(session, axes, { ...goal, goal: liveText(goal, index) }, index, taken)));
}

/** @param {Session} session @param {Axes} axes @param {Goal} goal @param {number} index @param {number[][]} taken Where the markers before it lie. */
function marker(session, axes, goal, index, taken) {
  const { display } = session;
  const volumeCC = (display.shown?.view.histograms.curves.find((c) => c.structure === goal.structure) ?? display.structures.find((s) => s.name === goal.structure))?.volume_cc;
  const place = markerOf(goal.goal, volumeCC);
  if (!place || place.gy > axes.maxGy) return null;
  const { perPercent, value, write } = place;
  const x = axes.x(place.gy);
  let y = axes.y(place.percent);
  // Only the height of a histogram point means anything. Other markers make way.
  while (!/^[DV]\d/.test(goal.goal) && taken.some(([u, v]) => Math.abs(u - x) < SPACING && Math.abs(v - y) < SPACING)) y += place.percent > 50 ? 2 : -2;
  taken.push([x, y]);
  const most = perPercent ? 100 * perPercent : axes.maxGy;
  const grain = roundStep(most / 1000);
  const move = (/** @type {number} */ to) => set(moving, { index, text: write(clamp(grain * Math.round(to / grain), 0, most)) });
  const verdict = verdictOn(display.shown?.view.plan, goal, index);
  const missed = verdict?.exact && !verdict.met && !display.shown?.estimate;
  const onRight = x > (axes.left + axes.right) / 2;

  return h("g.marker.tinted", {
    transform: `translate(${x} ${y})`, style: { "--colour": display.colourOf(goal.structure) }, "data-goal": index,
    class: [perPercent ? "vertical" : "horizontal", missed && "unmet", index === moving.index && "moving", index === display.selectedGoal && "selected"],
    tabindex: 0, role: "slider", "aria-label": nameOf(goal), "aria-valuenow": value, "aria-valuemin": 0, "aria-valuemax": most,
    /** @param {PointerEvent} event */
    onpointerdown(event) {
      commit(session);
      /** @type {Element} */ (event.currentTarget).setPointerCapture(event.pointerId);
      set(moving, { index, text: goal.goal, from: { x: event.clientX, y: event.clientY, value } });
      display.selectedGoal = index;
    },
    /** @param {PointerEvent} event */
    onpointermove(event) {
      if (moving.index !== index || !(/** @type {Element} */ (event.currentTarget).hasPointerCapture(event.pointerId))) return;
      const { from } = moving;
      const share = perPercent ? (from.y - event.clientY) / (axes.bottom - axes.top) : (event.clientX - from.x) / (axes.right - axes.left);
      if (share !== 0) move(from.value + share * most);
    },
    onpointerup: () => commit(session),
    onpointercancel: () => set(moving, { index: -1 }),
    /** @param {KeyboardEvent} event */
    onkeydown(event) {
      const direction = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 }[event.key];
      if (event.key === "Escape") set(moving, { index: -1 });
      if (!direction) return;
      event.preventDefault();
      if (moving.index !== index) commit(session);
      const now = markerOf(liveText(goal, index), volumeCC)?.value ?? value; // Keys can come faster than frames.
      move(now + direction * grain * (event.shiftKey ? 1 : 5));
      clearTimeout(moving.timer);
      moving.timer = setTimeout(() => commit(session), KEY_PAUSE_MS);
    },
  },
    place.shape === "mean" && verdict && h("path.reach", { d: `M0 0H${axes.x(verdict.value) - x}m0-3.5v7` }),
    h("circle.grip", { r: 13 }),
    h("path.shape", { d: SHAPES[place.shape] }),
    h("text", { x: onRight ? -16 : 16, y: place.percent > 80 ? 22 : -12, "text-anchor": onRight ? "end" : "start" }, nameOf(goal)));
}

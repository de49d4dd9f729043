// The goals, each beside what the plan achieves.

import { h } from "../dom.js";
import { fixed, highest, quantity, short } from "../format.js";
import { KINDS, nameOf, pretty, sideOf, strays, verdictOn, withLimit } from "../goals.js";
import { openDialog, set } from "../screen.js";
import { liveText } from "./markers.js";
import { suggestDialog } from "./proposals.js";
import { deliveryWarning } from "./report.js";
import { banner, button, checkbox, icon, iconButton, numberField, select, swatch, tableHead, textField } from "./widgets.js";

/** @typedef {import("../session.js").Session} Session @typedef {NonNullable<ReturnType<typeof verdictOn>>} Found */

const COLUMNS = 14;

/** @param {Session} session */
export function goalsTab(session) {
  const { display, rx } = session;
  const { shown, compared } = display;
  const judged = Boolean(shown && !shown.estimate && !compared);
  const robust = shown ? shown.view.scenarios > 1 : rx.uncertainty?.shift !== 0;
  const columns = { robustness: robust, compared: Boolean(compared), delivered: judged && Boolean(shown?.view.plan.delivery), scenarios: judged && robust, price: judged };
  return [
    h("div.scroll", null,
      notices(session),
      rx.goals.length === 0 ? h("p.empty", null, "There are no goals yet. Choose a target to have some suggested, or add them one by one.") : h("table.goals", { class: robust && "robust" },
        tableHead("Structure", "Goal", ["Weight>", "The cost of each Gy by which the goal is missed"], ["Hard", "A constraint, whatever it costs"],
          ["Prio>", "Priority: goals of level 1 are met first, then those of level 2, and so on"],
          columns.robustness && ["Robust", "Robustness. Chance: errors vary from day to day. Nominal: no shift. Worst: one error lasts the course"],
          [compared ? "A>" : "Achieved>", "The value on the full grid, under the goal's robustness", "first-result"],
          columns.compared && ["B>", compared?.label ?? ""], columns.compared && "A − B>",
          columns.delivered && robust && ["Nominal>", "With no shift", "optional"],
          columns.delivered && ["Delivered>", "With no shift, from the leaf sequence. Underlined if it passes the limit of a goal that is met"],
          columns.scenarios && ["Worst>", "If the worst scenario lasts the whole course"],
          columns.scenarios && ["Courses>", "The share of simulated courses that meet the limit"],
          columns.price && ["Price>", "How much the objective falls for each Gy that the limit is relaxed"], ""),
        rx.goals.map((goal, i) => goalRows(session, goal, i, columns))),
      h("datalist", { id: "goal-kinds" }, KINDS.map(([example, meaning]) => h("option", { value: pretty(example) }, meaning)))),
    h("footer", null,
      button([icon("plus"), "Add a goal"], () => addGoal(session), { id: "add-goal" }),
      button("Suggest…", () => openDialog(suggestDialog(session)), { class: rx.goals.length === 0 ? "primary" : "plain" }),
      h("span.spacer"),
      rx.goals.length > 0 && [
        h("label", null, "Fractions", numberField("Fractions", rx.fractions, (x) => session.edit((rx) => (rx.fractions = x)))),
        h("label", { title: "The chance with which Dmax and Dmin hold in each voxel" }, "Confidence", numberField("Confidence", rx.confidence, (x) => session.edit((rx) => (rx.confidence = x)))),
      ]),
  ];
}

/** Adds a goal that changes little, on a structure that has none, and puts the cursor in it. @param {Session} session */
function addGoal(session) {
  const { display, rx } = session;
  const { structures } = display;
  const { name } = structures.find((s) => !s.body && !rx.goals.some((g) => g.structure === s.name)) ?? structures[0];
  const prescribed = highest(Object.values(rx.targets ?? {}));
  session.edit(({ goals }) => goals.push({ structure: name, goal: prescribed > 0 ? `Dmax <= ${short(Math.ceil(1.1 * prescribed))} Gy` : "D95% >= 60 Gy", weight: 1, robustness: "chance" }));
  display.selectedGoal = rx.goals.length;
  requestAnimationFrame(() => /** @type {HTMLInputElement | null} */ (document.querySelector("tbody.selected input.goal"))?.focus());
}

/** Where the goals came from, and why the plan is not optimal. @param {Session} session */
function notices(session) {
  const { display } = session;
  const plan = display.isStale(display.shown) || display.shown?.tradeOff ? undefined : display.shown?.view.plan;
  const notes = !display.notesRead && display.notes.length > 0;
  return h("div", null,
    notes && banner("info", display.notes.map((note) => h("p", null, note)), iconButton("cross", "Dismiss", () => set(display, { notesRead: true }))),
    plan && deliveryWarning(plan),
    plan?.message && banner(plan.status === "inaccurate" ? "warning" : "error", [pretty(plan.message), h("div.remedies", null, plan.conflict.map((i) => remedy(session, plan.goals[i], i)))]));
}

/** A button that eases a conflicting limit to where it becomes possible. @param {Session} session @param {Verdict} verdict @param {number} index */
function remedy(session, verdict, index) {
  if (verdict.possible === undefined) return null;
  const side = sideOf(verdict.goal);
  const goal = withLimit(verdict.goal, (side * Math.ceil(side * verdict.possible * 10 - 0.001)) / 10);
  return button(`Set ${nameOf({ ...verdict, goal })}`, () => session.edit((rx) => (rx.goals[index].goal = goal)));
}

/** @param {Session} session @param {Goal} goal @param {number} index @param {Record<string, boolean>} columns */
function goalRows(session, goal, index, columns) {
  const { display, problem } = session;
  const { shown, compared } = display;
  const change = (/** @type {Partial<Goal>} */ fields) => session.edit((rx) => Object.assign(rx.goals[index], fields));
  const refused = Number(/^goal (\d+)/.exec(problem?.place ?? "")?.[1]) === index + 1;
  const verdict = verdictOn(shown?.view.plan, goal, index);
  const other = verdictOn(compared?.view.plan, goal, index);
  const selected = display.selectedGoal === index;
  const figure = (/** @type {number | undefined} */ x, className = "") => h("td.number.result", { class: className }, x === undefined ? "" : fixed(x, 2));
  const priced = shown?.view.plan.status === "optimal" || shown?.view.plan.status === "inaccurate";
  const which = `goal ${index + 1}`;
  /** A click on the results opens or closes their explanation. @param {MouseEvent} event */
  const onclick = (event) => /** @type {Element} */ (event.target).closest(".result") && set(display, { selectedGoal: selected ? -1 : index });

  return h("tbody", {
    class: [selected && "selected", display.isStale(shown) && "stale"], onclick,
    onpointerenter: () => set(display, { highlighted: display.isVisible(goal.structure) ? goal.structure : "" }), onpointerleave: () => set(display, { highlighted: "" }),
  },
    h("tr", null,
      h("td.structure", null, h("div", null, swatch(display.colourOf(goal.structure)),
        select(`Structure of ${which}`, goal.structure, [...new Set([...display.structures.map((s) => s.name), goal.structure])], (structure) => change({ structure }), { class: "quiet", title: goal.structure }))),
      h("td.text", null, textField(`Text of ${which}`, pretty(liveText(goal, index)), (text) => change({ goal: text }), { class: "quiet goal", list: "goal-kinds", "aria-invalid": refused })),
      h("td.number", null, numberField(`Weight of ${which}`, goal.weight, (weight) => change({ weight }), { class: "quiet number", disabled: goal.hard })),
      h("td.tick", null, checkbox(`Make ${which} hard`, goal.hard, (hard) => change({ hard }))),
      h("td.number", null, numberField(`Priority of ${which}`, goal.priority, (priority) => change({ priority }), { class: "quiet number priority", placeholder: "–" })),
      columns.robustness && h("td", null, select(`Robustness of ${which}`, goal.robustness ?? "chance", ["chance", "nominal", "worst"], (robustness) => change({ robustness }), { class: "quiet" })),
      h("td.number.result.first-result", null, verdict && h("button.achieved", { type: "button", "aria-expanded": selected }, achieved(verdict, Boolean(shown?.estimate)))),
      columns.compared && [h("td.number.result", null, other && achieved(other, false)), figure(verdict && other && verdict.value - other.value)],
      columns.delivered && [columns.robustness && figure(verdict?.nominal, "optional"), figure(verdict?.delivered, verdict?.exact && strays(verdict) ? "strays" : "")],
      columns.scenarios && [figure(verdict?.worst), h("td.number.result", null, verdict?.exact && `${Math.floor(100 * verdict.courses_met + 1e-9)}%`)],
      columns.price && h("td.number.result", null, verdict?.exact && priced && price(verdict.price)),
      h("td.remove", null, iconButton("cross", `Remove ${which}`, () => [session.edit((rx) => rx.goals.splice(index, 1)), (display.selectedGoal = -1)]))),
    refused && h("tr", null, h("td", { colspan: COLUMNS }, banner("error", `Not saved: ${problem?.cause}`, button("Discard", () => session.discard())))),
    selected && !refused && verdict?.exact && shown && !shown.estimate && h("tr", null, h("td.explanation", { colspan: COLUMNS }, explanation(session, verdict, priced))));
}

/** The solver's noise shows as 0. @param {number} x */
const price = (x) => (Math.abs(x) < 5e-4 ? "0" : fixed(x, Math.abs(x) < 10 ? 3 : Math.abs(x) < 1000 ? 1 : 0));

/** A value, with a verdict only if it was judged against this very limit. @param {Found} verdict @param {boolean} estimate */
function achieved({ value, unit, met, exact, inConflict }, estimate) {
  const word = !exact || estimate ? "" : inConflict ? "conflict" : met ? "met" : "missed";
  return h("span.verdict", { class: word, title: word }, estimate && "≈ ", quantity(value, unit),
    word ? [icon(word === "conflict" ? "warning" : met ? "check" : "cross"), h("span.unseen", null, word)] : h("span.icon"));
}

/** @param {Session} session @param {Found} verdict @param {boolean} priced */
function explanation({ display }, verdict, priced) {
  const { unit, limiting, delivered } = verdict;
  const robust = (display.shown?.view.scenarios ?? 0) > 1;
  const place = limiting?.position_mm;
  const sentences = [
    verdict.met ? "Met." : `Missed by ${quantity(verdict.miss_gy, "Gy")}${unit === "Gy" ? "" : ", taken as a dose"}.`,
    priced && (price(verdict.price) === "0" ? "Relaxing it would gain nothing." : `Relaxing it by 1 Gy would lower the objective by about ${price(verdict.price)}.`),
    delivered !== undefined && `With no shift it is ${quantity(verdict.nominal, unit)} as optimised, and ${quantity(delivered, unit)} as delivered.`,
    robust && `Its worst scenario is “${verdict.worst_scenario}”, with ${quantity(verdict.worst, unit)}.`,
    limiting && `The limiting voxel is ${place ? `at (${place.map((mm) => fixed(mm, 1)).join(", ")}) mm` : `row ${limiting.index}`}.`,
  ];
  return h("div", null, h("p", null, sentences.filter(Boolean).join(" ")),
    place && display.session.case.description.frame && button([icon("target"), "Show"], () => display.showVoxel(place), { title: "Move the slices to the limiting voxel" }));
}

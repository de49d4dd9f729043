// The set-up errors: none, one size on every axis, or a list.

import { h } from "../dom.js";
import { short } from "../format.js";
import { unavailable } from "./beams.js";
import { button, icon, iconButton, numberField, tableHead, textField, toggle } from "./widgets.js";

const USUAL_SHIFT_MM = 3;

/** The scenarios that a size of shift stands for. @param {number} mm @returns {Scenario[]} */
function expand(mm) {
  if (mm === 0) return [{ shift: [0, 0, 0], probability: 1 }];
  const shifted = [0, 1, 2].flatMap((axis) => [mm, -mm].map((signed) => ({ shift: /** @type {Vec3} */ ([0, 0, 0].with(axis, signed)), probability: 0.1 })));
  return [{ shift: [0, 0, 0], probability: 0.4 }, ...shifted];
}

/** Names a shift as the server does. @param {Vec3} shift */
function describe(shift) {
  const directions = [["left", "right"], ["back", "front"], ["head", "feet"]];
  return shift.flatMap((mm, axis) => (Number(mm) ? `${directions[axis][mm > 0 ? 0 : 1]} ${Math.abs(mm)} mm` : [])).join(", ") || "nominal";
}

/** @param {import("../session.js").Session} session */
export function scenariosTab(session) {
  const { uncertainty } = session.rx;
  if (!uncertainty) return unavailable(session, "scenarios");
  const listed = Boolean(uncertainty.scenarios);
  const scenarios = uncertainty.scenarios ?? expand(Number(uncertainty.shift) || 0);
  const total = scenarios.reduce((sum, s) => sum + (Number(s.probability) || 0), 0);
  const replace = (/** @type {Prescription["uncertainty"]} */ next) => session.edit((rx) => (rx.uncertainty = next));
  /** Any edit of a row turns the scenarios into a list. @param {(list: Scenario[]) => void} change */
  const edit = (change) => {
    const list = structuredClone(scenarios);
    change(list);
    replace({ scenarios: list });
  };

  /** @param {Scenario} scenario @param {number} i */
  const row = ({ name, shift, probability }, i) => h("tr", null,
    h("td.text", null, textField(`Name of scenario ${i + 1}`, name ?? "", (text) => edit((list) => (list[i].name = text)), { class: "quiet", placeholder: describe(shift) })),
    shift.map((mm, axis) => h("td.number", null, numberField(`Scenario ${i + 1}, shift in ${"xyz"[axis]}`, mm, (x) => edit((list) => (list[i].shift[axis] = x ?? 0)), { class: "quiet number" }))),
    h("td.number", null, numberField(`Probability of scenario ${i + 1}`, probability, (x) => edit((list) => (list[i].probability = x ?? 0)), { class: "quiet number wide" })),
    h("td.remove", null, iconButton("cross", `Remove scenario ${i + 1}`, () => edit((list) => list.splice(i, 1)), { disabled: scenarios.length === 1 })));

  return [
    h("div.scroll.columns", null,
      h("table", null, tableHead("Scenario", "Left mm>", "Back mm>", "Head mm>", "Probability>", ""), h("tbody", null, scenarios.map(row))),
      h("div.form", null,
        h("div.segments", { role: "group", "aria-label": "Set-up errors" },
          toggle("None", uncertainty.shift === 0, () => replace({ shift: 0 })),
          toggle("On each axis", !listed && uncertainty.shift !== 0, () => replace({ shift: uncertainty.shift || USUAL_SHIFT_MM })),
          toggle("Listed", listed, () => edit(() => {}))),
        !listed && uncertainty.shift !== 0 && h("label.control", null, "Shift ±", numberField("Shift", uncertainty.shift, (shift) => replace({ shift: shift ?? 0 })), "mm"),
        h("p.hint", null, "A shift moves the patient. Each fraction draws one scenario, by these probabilities. For an error that lasts the whole course, give a goal the robustness “worst”."))),
    h("footer", null,
      button([icon("plus"), "Add a scenario"], () => edit((list) => list.push({ shift: [USUAL_SHIFT_MM, USUAL_SHIFT_MM, 0], probability: 0 }))),
      h("span.spacer"),
      h("span.hint", null, `The probabilities add up to ${short(total)}.`),
      Math.abs(total - 1) > 1e-4 && total > 0 && button("Scale them to 1", () => edit((list) => list.forEach((s) => (s.probability = Number(short(s.probability / total))))))),
  ];
}

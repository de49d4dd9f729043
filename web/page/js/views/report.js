// The plan's indices, the solver's proof, and every warning.

import { h } from "../dom.js";
import { fixed, sentence, short } from "../format.js";
import { pretty } from "../goals.js";
import { caption } from "./caption.js";
import { banner, tableHead } from "./widgets.js";

/** @typedef {import("../session.js").Session} Session */

/** @param {Session} session */
export const warningsOf = (session) => [...new Set([...session.case.description.warnings, ...(session.display.shown?.view.plan.warnings ?? [])])];

/** @param {Session} session */
export function reportTab(session) {
  const { shown } = session.display;
  const { notes } = session.case.description;
  return h("div.scroll.report", null,
    warningsOf(session).map((warning) => banner("warning", sentence(warning))),
    shown ? [h("h3", null, caption(session, shown, "", "")), indices(shown.view.plan), shown.view.proof.map((line) => h("p", null, pretty(line)))] : h("p.hint", null, "There is no plan yet."),
    notes.length > 0 && [h("h3", null, "When the case was loaded"), notes.map((note) => h("p", null, sentence(note)))]);
}

/** @param {Plan} plan */
function indices({ targets }) {
  return targets.length > 0 && h("table", null,
    tableHead("Target, nominal dose", "Prescribed Gy>", ["Conformity>", "Paddick's index at 95% of the prescribed dose. 1 is ideal"], ["Homogeneity>", "(D2% − D98%) / D50%. 0 is ideal"]),
    h("tbody", null, targets.map((t) => h("tr", null, h("td", null, t.structure),
      [short(t.prescribed_gy), fixed(t.conformity, 2), fixed(t.homogeneity, 3)].map((figure) => h("td.number", null, figure))))));
}

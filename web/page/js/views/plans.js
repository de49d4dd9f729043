// The list of a case's results, where they are named, shown, compared and deleted.

import { call, complain } from "../api.js";
import { labelOf } from "../display.js";
import { h } from "../dom.js";
import { count, when } from "../format.js";
import { set } from "../screen.js";
import { button, closeDialog, confirmDeletion, dialog, iconButton, tableHead, textField } from "./widgets.js";

/** @param {import("../session.js").Session} session @returns {VNode} */
export function plansDialog(session) {
  const { display, case: { results, inputs } } = session;
  const change = (/** @type {string} */ method, /** @type {Result} */ { id }, /** @type {object | undefined} */ body) =>
    call(method, `${session.path}/results/${id}`, body).catch(complain).finally(() => session.refresh());
  const remove = (/** @type {Result[]} */ doomed, /** @type {string} */ what) =>
    confirmDeletion("Delete for good?", `${what} cannot be brought back.`, () => doomed.forEach((result) => change("DELETE", result, undefined)), () => plansDialog(session));
  const spare = results.filter((r) => !r.name && r.inputs !== inputs && r.id !== display.shown?.id && r.id !== display.comparedID);
  const choose = (/** @type {Partial<typeof display>} */ choice) => [set(display, choice), closeDialog()];

  /** @param {Result} result */
  const row = (result) => {
    const { id, kind, summary } = result;
    return h("tr", { key: id },
      h("td.text", null, textField(`Name of ${labelOf(result)}`, result.name, (name) => change("PATCH", result, { name }), { class: "quiet name", placeholder: labelOf(result), title: "Rename" })),
      h("td", null, kind === "plan" ? `${summary.met} of ${summary.goals} met` : count(summary.points, "point")),
      h("td.faint", null, summary.status),
      h("td", null, result.inputs === inputs ? h("span.chip.met", null, "Current") : h("span.faint", null, "Other")),
      h("td.faint", null, when(result.created)),
      h("td.number", null, kind === "plan" && [
        button("Show", () => choose({ pinnedID: id, tab: "Goals" }), { class: "plain" }), button("Compare", () => choose({ comparedID: id }), { class: "plain" })]),
      h("td.remove", null, iconButton("trash", `Delete ${labelOf(result)}`, () => remove([result], `“${labelOf(result)}”`))));
  };
  return dialog("Plans",
    results.length === 0 ? h("p.empty", null, "There is no plan yet.") : h("table", null, tableHead("Name", "Goals", "Status", "Settings", "Made", "", ""), h("tbody", null, results.map(row))),
    [h("span.hint", null, "Every plan is saved as it is made. Name those that you mean to keep."), h("span.spacer"),
      button("Delete unnamed, stale ones", () => remove(spare, count(spare.length, "result")), { disabled: spare.length === 0 })], "wide");
}

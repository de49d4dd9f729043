// Whole prescriptions: suggested, imported, or edited as text. Undo takes any of them back.

import { call, problemOf, request } from "../api.js";
import { h } from "../dom.js";
import { sentence } from "../format.js";
import { openDialog, redraw, set } from "../screen.js";
import { banner, button, checkbox, closeDialog, dialog, fieldOf, numberField, swatch, tableHead } from "./widgets.js";

/** @typedef {import("../session.js").Session} Session */

/** @param {Session} session @param {Proposal} proposal */
function adopt(session, { prescription, notes }) {
  session.replace({ ...session.draft, prescription });
  set(session.display, { tab: "Goals", selectedGoal: -1, notes, notesRead: false });
  closeDialog();
}

/** @param {Session} session @param {string} name @param {Blob} file @returns {Promise<Proposal>} */
const read = (session, name, file) => call("POST", `${session.path}/proposals?${new URLSearchParams({ file: name })}`, file);

/** @param {unknown} error */
const refusal = (error) => banner("error", sentence(problemOf(error).message));

/** @param {Session} session @param {File} file */
export function importPrescription(session, file) {
  read(session, file.name, file).then((proposal) => adopt(session, proposal), (error) => openDialog(() => dialog("The prescription cannot be used", refusal(error))));
}

/** @param {Session} session */
export async function textDialog(session) {
  /** @type {{text: string, error: unknown}} */
  const form = { text: "", error: null };
  await request("GET", `${session.path}/prescription`).then(async (response) => (form.text = await response.text())).catch((error) => (form.error = error));
  const apply = () => read(session, "prescription.yaml", new Blob([form.text])).then((proposal) => adopt(session, proposal), (error) => set(form, { error }));
  return () => dialog("Prescription as text", [
    h("textarea", { value: form.text, rows: 22, spellcheck: "false", autofocus: true, "aria-label": "Prescription in YAML", oninput: (/** @type {Event} */ event) => (form.text = fieldOf(event).value) }),
    form.error ? refusal(form.error) : null,
  ], [button("Cancel", closeDialog), button("Apply", apply, { class: "primary" })], "wide");
}

/** @param {Session} session */
export function suggestDialog(session) {
  const structures = session.case.description.structures.filter((s) => !s.body);
  /** @type {Map<string, number | undefined>} The chosen targets, with their doses. */
  const targets = new Map(Object.entries(session.rx.targets ?? {}).filter(([name]) => structures.some((s) => s.name === name)));
  /** @type {{error: unknown}} */
  const form = { error: null };
  const suggest = () => call("POST", `${session.path}/suggestions`, { targets: [...targets].map(([structure, gy]) => ({ structure, gy })) })
    .then((proposal) => adopt(session, proposal), (error) => set(form, { error }));
  return () => dialog("Suggest a prescription", [
    h("p.hint", null, "Goals are chosen from the structures’ names and types, and replace the whole prescription. The limits are customary ones, not clinical advice."),
    h("table", null, tableHead("Target", "Structure", "Dose in Gy>"), h("tbody", null, structures.map(({ name }) => h("tr", null,
      h("td.tick", null, checkbox(`Treat ${name}`, targets.has(name), (chosen) => [chosen ? targets.set(name, undefined) : targets.delete(name), redraw()])),
      h("td.structure", null, h("div", null, swatch(session.display.colourOf(name)), h("span.name", null, name))),
      h("td.number", null, targets.has(name) && numberField(`Dose of ${name}`, targets.get(name), (gy) => targets.set(name, gy), { placeholder: "auto" })))))),
    form.error ? refusal(form.error) : null,
  ], [button("Cancel", closeDialog), button("Suggest", suggest, { class: "primary" })]);
}

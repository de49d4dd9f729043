// The settings that are seldom changed, and the prescription as a file.

import { about, call, complain, download } from "../api.js";
import { h } from "../dom.js";
import { openDialog } from "../screen.js";
import { importPrescription, textDialog } from "./proposals.js";
import { button, fileButton, icon, numberField, select, setting } from "./widgets.js";

const TERMS = /** @type {const} */ ([
  ["sparing", "Sparing", "Weighs the mean dose outside the targets. 0 turns it off."],
  ["smoothing", "Smoothing", "Weighs differences between neighbouring beamlets."],
  ["falloff", "Fall-off", "Weighs dose that does not fall away from the targets."],
]);

/** @param {import("../session.js").Session} session */
export function settingsTab(session) {
  const { rx, draft, path } = session;
  const saved = session.case.settings.prescription.goals.length > 0;
  /** @param {File[]} files */
  const useMachine = ([file]) => call("POST", `${path}/machines?${new URLSearchParams({ file: file.name })}`, file)
    .then(({ name }) => session.edit((rx) => (rx.machine = name)), complain);
  return [
    h("div.scroll", null, !saved ? h("p.empty", null, "The settings can be changed once there is a goal.") : h("div.form", null,
      setting("Solver", select("Solver", draft.solver, about()?.solvers ?? [draft.solver], (solver) => session.edit((_, settings) => (settings.solver = solver))), "The first is the fastest. One that cannot take the goals names those that can."),
      !session.case.description.matrices && [
        setting("Dose grid", [numberField("Dose grid", rx.grid, (x) => session.edit((rx) => (rx.grid = x))), "mm"], "A finer grid takes longer, and more memory."),
        setting("Machine", [fileButton(rx.machine ? "Replace…" : "Load a file…", useMachine, { accept: ".yaml,.yml,.json" }),
          rx.machine && button("Use generic", () => session.edit((rx) => delete rx.machine))], rx.machine ? "Your own beam model is in use." : "The generic 6 MV beam is in use."),
      ],
      TERMS.map(([key, label, hint]) => setting(label, numberField(label, rx[key], (x) => session.edit((rx) => (rx[key] = x))), hint)))),
    h("footer", null,
      h("span.hint", null, "Prescription"),
      button("Edit as text…", async () => openDialog(await textDialog(session)), { disabled: !saved }),
      fileButton([icon("upload"), "Import"], ([file]) => importPrescription(session, file), { accept: ".yaml,.yml,.json,.csv" }),
      button([icon("download"), "Download"], () => download(`${path}/prescription`).catch(complain), { disabled: !saved })),
  ];
}

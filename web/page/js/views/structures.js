// The structures: their prescribed doses and densities, and those derived from others.

import { h } from "../dom.js";
import { fixed } from "../format.js";
import { openDialog, redraw, set } from "../screen.js";
import { button, checkbox, closeDialog, dialog, fieldOf, icon, iconButton, numberField, select, setting, swatch, tableHead, textField } from "./widgets.js";

/** @typedef {import("../session.js").Session} Session */

const SETS = /** @type {const} */ ({ union: " + ", intersection: " ∩ ", difference: " − " });

/** @param {Derived} derived */
function recipeOf(derived) {
  const { of, margin, ring } = derived;
  if (margin !== undefined) return `${of} ${margin < 0 ? "−" : "+"} ${Math.abs(margin)} mm`;
  if (ring) return `${ring[0]} to ${ring[1]} mm from ${of}`;
  return Object.entries(SETS).map(([operation, sign]) => derived[/** @type {keyof SETS} */ (operation)]?.join(sign) ?? "").join("");
}

/** @param {Session} session */
export function structuresTab(session) {
  const { display, rx } = session;
  const { matrices, structures: own } = session.case.description;
  const editable = rx.goals.length > 0;

  /** A structure's entry in one of the prescription's tables. @param {"targets" | "densities"} table @param {string} label @param {string} name */
  const entry = (table, label, name) => h("td.number", null, numberField(`${label} of ${name}`, Object.hasOwn(rx[table] ?? {}, name) ? rx[table]?.[name] : undefined,
    (x) => session.edit((rx) => (rx[table] = { ...rx[table], [name]: x })), { class: "quiet number", placeholder: "–", disabled: !editable }));

  /** @param {Structure} structure @param {number} i */
  const row = ({ name, type, volume_cc, centroid_mm }, i) => {
    const derived = rx.structures?.[i - own.length];
    const volume = volume_cc ?? display.shown?.view.histograms.curves.find((curve) => curve.structure === name)?.volume_cc;
    return h("tr", null,
      h("td.structure", null, h("div", null, swatch(display.colourOf(name)), h("span.name", null, name))),
      h("td.faint", null, derived ? button(recipeOf(derived), () => openDialog(deriveDialog(session, i - own.length)), { class: "link", title: "Edit" }) : type),
      h("td.number", null, volume !== undefined && fixed(volume, 1)),
      entry("targets", "Prescribed dose", name),
      !matrices && entry("densities", "Density", name),
      h("td.remove", null, derived
        ? iconButton("cross", `Remove ${name} and its goals`, () => session.edit((rx) => remove(rx, name)))
        : centroid_mm && iconButton("target", `Go to ${name}`, () => display.moveTo(centroid_mm))));
  };
  return [
    h("div.scroll", null, h("table", null,
      tableHead("Structure", "Type", "Volume cc>", ["Prescribed Gy>", "A dose makes the structure a target"], !matrices && ["Density>", "Overrides the CT, relative to water"], ""),
      h("tbody", null, display.structures.map(row)))),
    h("footer", null,
      button([icon("plus"), "Derive a structure"], () => openDialog(deriveDialog(session, rx.structures?.length ?? 0)), { id: "derive", disabled: !editable }),
      h("span.spacer"),
      own.some((s) => s.colour !== s.file_colour && !s.body) && h("label", null, checkbox("Use the case's own colours", display.fileColours, (fileColours) => set(display, { fileColours })), "Use the case’s own colours")),
  ];
}

/** @param {Prescription} rx @param {string} name */
function remove(rx, name) {
  rx.structures = rx.structures?.filter((s) => s.name !== name);
  rx.goals = rx.goals.filter((goal) => goal.structure !== name);
  delete rx.targets?.[name];
  delete rx.densities?.[name];
}

/** Edits the derived structure at a position, or adds one there. @param {Session} session @param {number} index */
function deriveDialog(session, index) {
  const { frame, structures: own } = session.case.description;
  const names = session.display.structures.slice(0, own.length + index).map((s) => s.name);
  const old = session.rx.structures?.[index];
  const operations = [...(frame ? ["margin", "ring"] : []), ...Object.keys(SETS)];
  const first = Object.keys(session.rx.targets ?? {}).find((name) => names.includes(name)) ?? names[0];
  const form = {
    name: old?.name ?? "",
    operation: operations.find((operation) => old && operation in old) ?? operations[0],
    parts: old?.union ?? old?.intersection ?? old?.difference ?? [old?.of ?? first, names.find((name) => name !== first) ?? first],
    margin: old?.margin ?? 5,
    ring: old?.ring ?? [5, 20],
  };
  const save = () => {
    const { name, operation, parts, margin, ring } = form;
    const recipe = { margin: { of: parts[0], margin }, ring: { of: parts[0], ring } }[operation] ?? { [operation]: parts };
    session.edit((rx) => ((rx.structures ??= [])[index] = { name, ...recipe }));
    closeDialog();
  };
  const part = (/** @type {string} */ name, /** @type {number} */ i) => select(`Structure ${i + 1}`, name, names, (chosen) => set(form, { parts: form.parts.with(i, chosen) }));
  return () => dialog("Derived structure", h("div.form", null,
    setting("Name", textField("Name", form.name, redraw, { autofocus: !old, disabled: Boolean(old), oninput: (/** @type {Event} */ event) => set(form, { name: fieldOf(event).value }) })),
    setting("Operation", select("Operation", form.operation, operations, (operation) => set(form, { operation }))),
    form.operation in SETS
      ? setting("Of", [form.parts.map(part), iconButton("plus", "One more", () => set(form, { parts: [...form.parts, first] })),
        iconButton("minus", "One fewer", () => set(form, { parts: form.parts.slice(0, -1) }), { disabled: form.parts.length <= 2 })])
      : setting("Of", part(form.parts[0], 0)),
    form.operation === "margin" && setting("Margin", [numberField("Margin", form.margin, (margin) => set(form, { margin })), "mm"], "A negative one shrinks it."),
    form.operation === "ring" && setting("From", [0, 1].map((k) => [numberField(k ? "Outer distance" : "Inner distance", form.ring[k], (mm) => [(form.ring = /** @type {[number, number]} */ (form.ring.with(k, mm))), redraw()]), k ? "mm from its surface" : "to"])),
    form.operation === "difference" && h("p.hint", null, "The first structure, less all the others.")),
  [button("Cancel", closeDialog), button(old ? "Change" : "Add", save, { class: "primary", disabled: !form.name.trim() })]);
}

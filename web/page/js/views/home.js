// The first screen: the phantoms, the drop zone and the saved cases.

import { about, call, complain, resource } from "../api.js";
import { h } from "../dom.js";
import { capital, count, highest, lowest, when } from "../format.js";
import { set } from "../screen.js";
import { dropZone } from "./dropzone.js";
import { themeButton } from "./theme.js";
import { confirmDeletion, icon, iconButton, textField } from "./widgets.js";

/** @type {{cases: Case[], opening: string}} */
const state = { cases: [], opening: "" };

export function loadCases() {
  call("GET", "/cases").then((cases) => set(state, { cases }), complain);
}

export const brand = () => h("a.brand", { href: "#", title: "All cases" }, h("img", { src: "icon.svg", alt: "", width: 22, height: 22 }), "imrt-planner");

export function home() {
  /** @type {Phantom[]} */
  const phantoms = resource("/phantoms").value ?? [];
  return h("div.home", { key: "home" },
    h("header.top", null, brand(), h("span.spacer"), themeButton()),
    h("main", null,
      state.cases.length > 0 && h("section", null, h("h1", null, "Saved cases"), h("ul.cases", null, state.cases.map(caseRow))),
      h("div.start", null,
        h("section", null,
          h("h1", null, "Plan a phantom"),
          h("p.lead", null, "One click computes a first plan. Then drag its limits, and watch it follow."),
          h("div.gallery", null, phantoms.map(phantomCard))),
        h("section", null,
          h("h1", null, "Or load your own case"),
          h("p.lead", null, "It goes no further than this server."),
          dropZone()))),
    h("footer", null, h("span", null, about()?.notice), h("span", null, about() && `imrt-planner ${about()?.version}`)));
}

/** @param {Phantom} phantom */
function phantomCard({ name, description, structures, thumbnail }) {
  return h("button.card", { type: "button", "data-phantom": name, "aria-busy": state.opening === name, onclick: () => openPhantom(name) },
    picture(structures, thumbnail),
    h("strong", null, capital(name)),
    h("span", null, description));
}

/** @param {string} phantom */
async function openPhantom(phantom) {
  if (state.opening) return;
  set(state, { opening: phantom });
  try {
    /** @type {Case} */
    const made = await call("POST", "/cases", { phantom });
    if (made.settings.prescription.goals.length > 0) await call("POST", `/cases/${made.id}/job`);
    location.hash = `/cases/${made.id}`;
  } catch (error) {
    complain(error);
  }
  set(state, { opening: "" });
}

/** A cut through the structures. @param {Structure[]} structures @param {Outline[]} outlines */
function picture(structures, outlines) {
  if (outlines.length === 0) return h("div.thumbnail", null, icon("list"));
  const coordinates = outlines.flatMap((outline) => outline.polygons.flat());
  const [xs, ys] = [0, 1].map((axis) => coordinates.filter((_, i) => i % 2 === axis));
  const viewBox = [lowest(xs), lowest(ys), highest(xs) - lowest(xs), highest(ys) - lowest(ys)].join(" ");
  const largestFirst = structures.toSorted((a, b) => (b.volume_cc ?? 0) - (a.volume_cc ?? 0));
  return h("div.thumbnail", null, h("svg", { viewBox, "aria-hidden": true }, largestFirst.map(({ name, colour, body }) => {
    const polygons = outlines.find((outline) => outline.structure === name)?.polygons ?? [];
    return h("path.tinted", { class: body && "body", style: { "--colour": colour }, d: polygons.map((points) => `M${points.join(" ")}z`).join("") });
  })));
}

/** @param {Case} saved */
function caseRow({ id, name, updated, description, results }) {
  const plans = results.filter((r) => r.kind === "plan");
  const kind = description.source.phantom ? "Phantom" : description.matrices ? "Dose matrices" : description.position;
  const change = (/** @type {string} */ method, /** @type {object | undefined} */ body) => call(method, `/cases/${id}`, body).catch(complain).finally(loadCases);
  const remove = () => confirmDeletion("Delete the case?", `“${name}” and its ${count(plans.length, "plan")} will be deleted for good.`, () => change("DELETE", undefined));
  return h("li", { key: id },
    h("a", { href: `#/cases/${id}`, tabindex: -1, "aria-hidden": true }, picture(description.structures, description.thumbnail)),
    textField("Name of the case", name, (text) => change("PATCH", { name: text }), { class: "quiet name", title: "Rename" }),
    h("span", null, `${kind} · ${count(description.structures.length, "structure")}`),
    h("span", null, plans.length === 0 ? "No plan yet" : `${count(plans.length, "plan")}; the last meets ${plans[0].summary.met} of ${count(plans[0].summary.goals, "goal")}`),
    h("span", null, when(updated)),
    h("a.button", { href: `#/cases/${id}`, "aria-label": `Open ${name}` }, "Open"),
    iconButton("trash", `Delete ${name}`, remove));
}

// The beams, and what each takes to deliver.

import { h } from "../dom.js";
import { fixed } from "../format.js";
import { button, icon, iconButton, numberField, select, setting, tableHead } from "./widgets.js";

/** @typedef {import("../session.js").Session} Session */

const ANGLES = /** @type {const} */ (["gantry", "couch", "collimator"]);

/** Stands in place of settings that the case has no use for yet, or at all. @param {Session} session @param {string} what */
export function unavailable(session, what) {
  return h("p.empty", null, session.case.description.matrices ? `The case brings its own dose matrices, which fix its ${what}.` : `The ${what} can be set once there is a goal.`);
}

/** @param {Session} session */
export function beamsTab(session) {
  const { display, rx } = session;
  const { beams } = rx;
  if (!beams) return unavailable(session, "beams");
  const edit = (/** @type {(beams: Beams) => void} */ change) => session.edit((rx) => rx.beams && change(rx.beams));
  const plan = display.isStale(display.shown) ? undefined : display.shown?.view.plan;
  const delivery = plan?.delivery;
  const isocentre = beams.isocenter ?? display.shown?.view.plan.prescription.beams?.isocenter;

  const row = (/** @type {unknown} */ _, /** @type {number} */ i) => h("tr", null,
    h("th", { scope: "row" }, i + 1),
    ANGLES.map((angle) => h("td.number", null, numberField(`Beam ${i + 1}, ${angle} angle`, beams[angle][i], (x) => edit((b) => (b[angle][i] = x ?? 0)), { class: "quiet number" }))),
    h("td.number", null, delivery && fixed(delivery.beams[i].mu, 1)),
    h("td.number", null, delivery?.beams[i].segments),
    h("td.remove", null, iconButton("cross", `Remove beam ${i + 1}`, () => edit((b) => ANGLES.forEach((angle) => b[angle].splice(i, 1))), { disabled: beams.gantry.length === 1 })));

  /** @param {number} axis */
  const coordinate = (axis) => numberField(`Isocentre ${"xyz"[axis]}`, beams.isocenter?.[axis],
    (x) => edit((b) => (b.isocenter = x === undefined ? undefined : /** @type {Vec3} */ ((isocentre ?? display.point).with(axis, x)))), { placeholder: isocentre?.[axis] });

  return [
    h("div.scroll.columns", null,
      h("table", null, tableHead("Beam", "Gantry °>", "Couch °>", "Collim. °>", ["MU>", "Monitor units per fraction"], "Segments>", ""),
        h("tbody", null, beams.gantry.map(row)),
        delivery && h("tfoot", null, h("tr", null, h("th", { colspan: 4 }, "All"), h("td.number", null, fixed(delivery.mu, 1)), h("td.number", null, delivery.segments), h("td")))),
      h("div.form", null,
        setting("Beamlet", [numberField("Beamlet width", beams.beamlet, (x) => edit((b) => (b.beamlet = x))), "mm"]),
        setting("Isocentre", [0, 1, 2].map(coordinate)),
        setting("", [
          button("At crosshair", () => edit((b) => (b.isocenter = /** @type {Vec3} */ (display.point.map((mm) => Number(mm.toFixed(1))))))),
          button("Automatic", () => edit((b) => delete b.isocenter), { disabled: !beams.isocenter, title: "The middle of the targets" })]),
        setting("Delivery", select("Technique", rx.delivery?.technique ?? "", [["step-and-shoot", "Step and shoot"], ["sliding-window", "Sliding window"]],
          (technique) => session.edit((rx) => (rx.delivery = { ...rx.delivery, technique })))),
        setting("Levels", numberField("Levels of fluence", rx.delivery?.levels, (levels) => session.edit((rx) => (rx.delivery = { ...rx.delivery, levels })))))),
    h("footer", null,
      button([icon("plus"), "Add a beam"], () => edit((b) => ANGLES.forEach((angle) => b[angle].push(angle === "gantry" ? widestGap(b.gantry) : 0)))),
      select("Space the beams evenly", "", [["", "Space evenly…"], ...[3, 4, 5, 6, 7, 9, 11, 13, 15].map((n) => [String(n), `${n} beams`])], (n) => edit((b) => spaceEvenly(b, Number(n)))),
      h("span.spacer"),
      h("span.hint", null, "Angles follow IEC 61217. A change recomputes the dose matrices.")),
  ];
}

/** The angle in the middle of the widest gap between beams. @param {number[]} angles */
function widestGap(angles) {
  const sorted = angles.map((angle) => ((angle % 360) + 360) % 360 || 0).sort((a, b) => a - b);
  const gaps = sorted.map((from, i) => ({ from, width: (sorted[i + 1] ?? sorted[0] + 360) - from }));
  const { from, width } = gaps.sort((a, b) => b.width - a.width)[0];
  return Math.round(from + width / 2) % 360;
}

/** @param {Beams} beams @param {number} length */
function spaceEvenly(beams, length) {
  for (const angle of ANGLES) beams[angle] = Array.from({ length }, (_, i) => (angle === "gantry" ? Math.round((3600 * i) / length) / 10 : 0));
}

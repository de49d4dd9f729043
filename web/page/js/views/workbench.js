// The planning screen: slices and fluence on the left, histograms and settings on the right.

import { about, call, complain } from "../api.js";
import { STORED, kindsOf, labelOf } from "../display.js";
import { h } from "../dom.js";
import { capital, clamp, count, fixed, sentence } from "../format.js";
import { openDialog, set } from "../screen.js";
import { beamsTab } from "./beams.js";
import { dvhPanel } from "./dvh.js";
import { exportDialog } from "./exports.js";
import { fluencePanel } from "./fluence.js";
import { goalsTab } from "./goaltable.js";
import { helpDialog } from "./help.js";
import { brand } from "./home.js";
import { plansDialog } from "./plans.js";
import { reportTab, warningsOf } from "./report.js";
import { scenariosTab } from "./scenarios.js";
import { settingsTab } from "./settings.js";
import { slicesPanel } from "./slices.js";
import { structuresTab } from "./structures.js";
import { themeButton } from "./theme.js";
import { tradeOffTab } from "./tradeoff.js";
import { banner, button, checkbox, icon, iconButton, progressBar, select, textField, toggle } from "./widgets.js";

/** @typedef {import("../session.js").Session} Session */

/** @type {Record<string, (session: Session) => Child>} */
const TABS = {
  Goals: goalsTab, Beams: beamsTab, Scenarios: scenariosTab, Structures: structuresTab, Settings: settingsTab, "Trade-off": tradeOffTab, Report: reportTab,
};

const DOSES = {
  expected: "The mean over the scenarios. Most goals are judged on it",
  nominal: "With no shift",
  delivered: "With no shift, from the leaf sequence",
};

/** @type {Record<string, string>} */
const STAGES = { dose: "Calculating dose", solve: "Optimising", evaluate: "Judging the plan", deliver: "Sequencing the leaves" };

/** @param {Session} session */
export function workbench(session) {
  session.display.update();
  const { shown, split } = session.display;
  const anatomy = Boolean(session.case.description.frame);
  return h("div.workbench", { key: session.case.id },
    header(session),
    h("main", { class: !anatomy && "whole" },
      anatomy && h("div.column", null, slicesPanel(session), fluencePanel(session)),
      h("div.column", { style: { "--split": `${split}%` } }, dvhPanel(session), splitter(session),
        h("div.beside", null, !anatomy && Boolean(shown?.view.beams.length) && fluencePanel(session), tabsPanel(session)))),
    statusBar(session));
}

/** Shares the height between the histograms and the tabs. @param {Session} session */
function splitter({ display }) {
  const move = (/** @type {number} */ percent) => set(display, { split: clamp(percent, 25, 75) });
  /** @param {PointerEvent} event */
  const onpointermove = ({ currentTarget, pointerId, clientY }) => {
    const bar = /** @type {Element} */ (currentTarget);
    const { top, height } = /** @type {Element} */ (bar.parentElement).getBoundingClientRect();
    if (bar.hasPointerCapture(pointerId)) move((100 * (clientY - top)) / height);
  };
  return h("div.splitter", {
    role: "separator", tabindex: 0, "aria-label": "Height of the histograms", "aria-valuenow": Math.round(display.split), onpointermove,
    onpointerdown: (/** @type {PointerEvent} */ event) => /** @type {Element} */ (event.currentTarget).setPointerCapture(event.pointerId),
    onkeydown: (/** @type {KeyboardEvent} */ event) => move(display.split + ({ ArrowUp: -5, ArrowDown: 5 }[event.key] ?? 0)),
  });
}

/** @param {Session} session @param {KeyboardEvent} event */
export function handleKey(session, event) {
  const field = event.target;
  const typing = field instanceof HTMLInputElement && field.type === "text" && field.value !== field.defaultValue;
  if (!(event.ctrlKey || event.metaKey) || typing) return;
  const key = event.key.toLowerCase();
  if (key === "z" || key === "y") session.travel(key === "y" || event.shiftKey ? "redo" : "undo");
  else if (key === "enter" && !session.edited) session.start();
  else if (key === ".") session.cancel();
  else return;
  event.preventDefault();
}

/** @param {Session} session */
function header(session) {
  const { display, history, plans } = session;
  const { shown } = display;
  const rename = (/** @type {string} */ name) => call("PATCH", session.path, { name }).catch(complain).finally(() => session.refresh());
  const choices = plans.map((plan) => [plan.id, labelOf(plan)]);
  const others = [["", "Compare with…"], ...(session.case.description.stored_dose ? [[STORED, "Stored dose"]] : []), ...choices];
  if (display.comparedID) others[0][1] = "No comparison";
  if (!shown || shown.tradeOff) choices.unshift([shown?.id ?? "", shown?.label ?? "No plan yet"]);
  return h("header.top", null,
    brand(),
    textField("Name of the case", session.case.name, rename, { class: "quiet name", title: "Rename" }),
    h("div.group", null,
      select("Plan", shown?.id ?? "", choices, (pinnedID) => set(display, { pinnedID }), { id: "plan", disabled: !shown || shown.tradeOff }),
      select("Compare with", display.compared?.id ?? "", others, (comparedID) => set(display, { comparedID }), { id: "compare", disabled: others.length < 2 }),
      iconButton("list", "All plans", () => openDialog(() => plansDialog(session)))),
    shown && h("div.segments", { role: "group", "aria-label": "Dose shown" },
      kindsOf(shown.view).map((kind) => toggle(capital(kind), shown.kind === kind, () => set(display, { doseKind: kind }), { title: DOSES[kind] }))),
    h("span.spacer"),
    h("div.group", null,
      iconButton("undo", "Undo", () => session.travel("undo"), { disabled: history.undo.length === 0 && !session.edited }),
      iconButton("redo", "Redo", () => session.travel("redo"), { disabled: history.redo.length === 0 || session.edited })),
    session.busy
      ? button([icon("cross"), "Cancel"], () => session.cancel(), { id: "cancel", class: "run" })
      : button([icon("play"), "Plan"], () => session.start(), {
        id: "start", class: ["run", (!shown || display.isStale(shown)) && "primary"], disabled: session.edited || session.rx.goals.length === 0,
      }),
    button([icon("download"), "Export"], () => shown && openDialog(() => exportDialog(session, shown)), { id: "export", disabled: !shown || shown.tradeOff }),
    h("div.group", null, iconButton("help", "Help", () => openDialog(helpDialog)), themeButton()));
}

/** @param {Session} session */
function tabsPanel(session) {
  const { display } = session;
  const names = Object.keys(TABS);
  /** @param {KeyboardEvent} event */
  const onkeydown = (event) => {
    const step = { ArrowLeft: names.length - 1, ArrowRight: 1 }[event.key];
    if (!step) return;
    const next = (names.indexOf(display.tab) + step) % names.length;
    set(display, { tab: names[next] });
    /** @type {HTMLElement} */ (/** @type {Element} */ (event.currentTarget).children[next]).focus();
  };
  const warnings = warningsOf(session).length;
  return h("section.panel.tabs", { "aria-label": "Prescription" },
    h("header", null,
      h("div", { role: "tablist", onkeydown }, names.map((tab) =>
        button([tab, tab === "Report" && warnings > 0 && h("span.count", { title: count(warnings, "warning") }, warnings)], () => set(display, { tab }),
          { role: "tab", "data-tab": tab, "aria-selected": tab === display.tab, tabindex: tab === display.tab ? 0 : -1 }))),
      h("span.spacer"),
      outcome(session)),
    h("div.banners", null, banners(session)),
    h("div.tab", { role: "tabpanel", "aria-label": display.tab, key: display.tab }, TABS[display.tab](session)));
}

/** @param {Session} session */
function outcome({ display }) {
  const { shown } = display;
  if (!shown || shown.tradeOff) return null;
  if (display.isStale(shown)) return h("span.chip.stale", { id: "outcome" }, "Stale");
  const { goals, status } = shown.view.plan;
  const met = goals.filter((goal) => goal.met).length;
  if (status === "infeasible") return h("span.chip.missed", { id: "outcome" }, icon("warning"), "Hard goals conflict");
  return h("span.chip", { id: "outcome", class: met === goals.length ? "met" : "missed" }, icon(met === goals.length ? "check" : "cross"), `${met} of ${goals.length} met`);
}

/** What needs attention, the most pressing first. @param {Session} session */
function banners(session) {
  const { display, problem, failure } = session;
  const { shown } = display;
  if (session.conflict) {
    return banner("error", "The settings were changed elsewhere, so your edit has not been saved.",
      button("Take theirs", () => session.discard()), button("Keep mine", () => session.overwrite().catch(complain)));
  }
  const inPlace = display.tab === "Goals" && /^goal \d+/.test(problem?.place ?? "");
  if (problem) return !inPlace && banner("error", `Not saved. ${sentence(problem.message)}`, button("Discard", () => session.discard()));
  if (failure) return banner("error", sentence(failure.message));
  if (display.problem) return banner("error", sentence(display.problem.message));
  const working = session.saving || session.starting || session.busy || session.preview;
  const loading = !display.pinnedID && session.plans.some((p) => p.inputs === session.case.inputs);
  if (shown && display.isStale(shown) && !working && !loading) {
    return banner("warning", `${shown.label} was made from other settings than these.`, button("Restore its settings", () => session.replace(shown.view.settings)));
  }
  return null;
}

/** @param {Session} session */
function statusBar(session) {
  return h("footer.status", null,
    h("div.activity", { id: "activity", "data-state": session.online ? session.job?.state ?? "idle" : "offline" }, activity(session)),
    h("span.spacer"),
    h("label", null, checkbox("Re-plan after each edit", session.autoPlan, (autoPlan) => set(session, { autoPlan })), "Re-plan after each edit"),
    h("span.notice", null, about()?.notice));
}

/** @param {number} gap */
const gapText = (gap) => (gap === 0 ? "0" : gap >= 0.01 ? fixed(gap, 2) : gap.toExponential(1).replace("-", "−"));

/** @param {Session} session */
function activity({ job, busy, online, case: { inputs }, display: { shown } }) {
  if (!online) return h("span.missed", null, icon("warning"), "The server cannot be reached. Trying again…");
  if (job && busy) {
    const stage = job.state === "queued" ? "Waiting its turn" : (STAGES[job.stage ?? ""] ?? "Starting");
    return [progressBar(job.done, stage), h("strong", null, stage), job.iteration && job.gap ? `iteration ${job.iteration} · gap ${gapText(job.gap)}` : ""];
  }
  if (job?.state === "cancelled" && job.inputs === inputs) return h("strong", null, "Cancelled");
  if (!shown) return "";
  if (shown.tradeOff) return h("strong", null, shown.label);
  const { status, objective, bound, iterations, seconds } = shown.view.plan;
  const gap = Math.abs(objective - bound) / Math.max(1, Math.abs(objective));
  const proof = status === "optimal" || status === "inaccurate" ? `gap ${gapText(gap)} · ${count(iterations, "iteration")} · ` : "";
  return [h("strong", null, `${shown.label}: ${status}`), `${proof}${fixed(seconds.dose + seconds.solve + (seconds.deliver ?? 0), 1)} s`];
}

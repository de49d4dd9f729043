// The page's start: it shows the list of cases or, at #/cases/ID, one of them.

import { call, complain } from "./api.js";
import { h, patch } from "./dom.js";
import { redraw, screen, set } from "./screen.js";
import { Session } from "./session.js";
import { home, loadCases } from "./views/home.js";
import { applyTheme } from "./views/theme.js";
import { handleKey, workbench } from "./views/workbench.js";

/** @type {Session | null} */
let session = null;

const caseInAddress = () => /^#\/cases\/(\w+)$/.exec(location.hash)?.[1];

async function route() {
  const id = caseInAddress();
  session?.close();
  session = null;
  set(screen, { dialog: null });
  if (!id) return loadCases();
  try {
    const opened = await call("GET", `/cases/${id}`);
    if (id !== caseInAddress() || session) return;
    session = new Session(opened);
    session.listen();
  } catch (error) {
    complain(error);
    location.hash = "";
  }
  redraw();
}

screen.draw = () => {
  const app = /** @type {Element} */ (document.getElementById("app"));
  try {
    const view = session ? workbench(session) : caseInAddress() ? "" : home();
    patch(app, [view, screen.dialog?.() ?? "", h("div.toast", { role: "status", class: screen.toast && "visible" }, screen.toast)]);
  } catch (error) { // An old picture must not pass for the present one.
    patch(app, [h("p.empty", { role: "alert" }, `The page cannot be drawn (${error}). What was saved is safe. `, h("a", { href: "." }, "Back to the cases"))]);
    throw error;
  }
};

addEventListener("hashchange", route);
addEventListener("keydown", (event) => session && !screen.dialog && handleKey(session, event));
addEventListener("beforeunload", (event) => session?.edited && event.preventDefault());
document.addEventListener("visibilitychange", () => session?.listen());
for (const type of ["dragover", "drop"]) addEventListener(type, (event) => event.preventDefault()); // A stray drop must not replace the page.
applyTheme();
route();

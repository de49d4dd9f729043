// Light and dark. The system's choice holds until another is made here.

import { redraw } from "../screen.js";
import { iconButton } from "./widgets.js";

const KEY = "imrt-planner-theme";
const systemDark = matchMedia("(prefers-color-scheme: dark)");

const isDark = () => (localStorage.getItem(KEY) ?? (systemDark.matches ? "dark" : "light")) === "dark";

export function applyTheme() {
  document.documentElement.dataset.theme = isDark() ? "dark" : "light";
  systemDark.onchange = applyTheme;
  redraw();
}

export function themeButton() {
  return iconButton(isDark() ? "sun" : "moon", isDark() ? "Light theme" : "Dark theme", () => {
    localStorage.setItem(KEY, isDark() ? "light" : "dark");
    applyTheme();
  });
}

// Loading a case from files and folders.

import { complain, problemOf, upload } from "../api.js";
import { h } from "../dom.js";
import { count, sentence } from "../format.js";
import { set } from "../screen.js";
import { banner, button, fileButton, icon, progressBar } from "./widgets.js";

/** @typedef {{path: string, file: File}} Item */

/** @type {{items: Item[], choices: Record<string, string>, sending: AbortController | null, sent: number, problem: Problem | null, over: boolean}} */
const state = { items: [], choices: {}, sending: null, sent: 0, problem: null, over: false };

const FORMATS = [
  ["DICOM", "CT and RTSTRUCT, as a folder or zip"],
  ["matRad", "a .mat file, with or without dij"],
  ["OpenKBP", "a patient’s folder or zip"],
  ["Matrices", "case.json with its .npz files"],
  ["Phantom", "a .yaml file of shapes"],
];

export function dropZone() {
  const chosen = (/** @type {File[]} */ files) => send(files.map((file) => ({ path: file.webkitRelativePath || file.name, file })), {});
  return h("div.drop-zone", { class: state.over && "over", ondragover: () => set(state, { over: true }), ondragleave: () => set(state, { over: false }), ondrop },
    h("div.invitation", null,
      icon("upload"),
      state.sending ? progress(state.sending) : [
        h("strong", null, "Drop a folder or files here"),
        h("div.row", null, fileButton("Choose files", chosen, { id: "files", multiple: true }), fileButton("Choose a folder", chosen, { webkitdirectory: true })),
      ]),
    state.problem ? refusal(state.problem) : h("dl", null, FORMATS.map(([name, text]) => [h("dt", null, name), h("dd", null, text)])));
}

/** @param {AbortController} sending */
function progress(sending) {
  const label = state.sent < 1 ? `Sending ${count(state.items.length, "file")}…` : "Reading the case…";
  return [h("strong", null, label), h("div.row", null, progressBar(state.sent, label), button("Cancel", () => sending.abort()))];
}

/** @param {Problem} problem */
function refusal({ message, choice }) {
  if (!choice) return banner("error", sentence(message));
  return h("div.choice", null,
    banner("info", `The files hold several ${choice.parameter === "ct" ? "CT series" : "structure sets"}. Choose one:`),
    choice.options.map(({ value, label }) => button(label, () => send(state.items, { ...state.choices, [choice.parameter]: value }))));
}

/** @param {DragEvent} event */
function ondrop(event) {
  set(state, { over: false });
  const entries = [...(event.dataTransfer?.items ?? [])].flatMap((item) => item.webkitGetAsEntry() ?? []);
  if (entries.length > 0) Promise.all(entries.map(itemsIn)).then((items) => send(items.flat(), {}), complain);
}

/** @param {FileSystemEntry} entry @returns {Promise<Item[]>} */
async function itemsIn(entry) {
  if (entry.isFile) {
    return [{ path: entry.fullPath.slice(1), file: await new Promise((resolve, reject) => /** @type {FileSystemFileEntry} */ (entry).file(resolve, reject)) }];
  }
  const reader = /** @type {FileSystemDirectoryEntry} */ (entry).createReader();
  const items = [];
  for (;;) { // A folder is listed in batches.
    /** @type {FileSystemEntry[]} */
    const batch = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (batch.length === 0) return items;
    items.push(...(await Promise.all(batch.map(itemsIn))).flat());
  }
}

/** @param {Item[]} items @param {Record<string, string>} choices */
async function send(items, choices) {
  if (state.sending) return;
  const sending = new AbortController();
  set(state, { items, choices, sending, sent: 0, problem: null });
  try {
    const made = await upload(items, choices, (sent) => set(state, { sent }), sending.signal);
    set(state, { items: [], sending: null });
    location.hash = `/cases/${made.id}`;
  } catch (error) {
    set(state, { sending: null, problem: sending.signal.aborted ? null : problemOf(error) });
  }
}

// An open case: its settings as they are edited and saved, and its jobs.

import { API, Refusal, call, complain, forgetFailures, problemOf } from "./api.js";
import { Display } from "./display.js";
import { redraw, toast } from "./screen.js";

export class Session {
  /** @param {Case} opened */
  constructor(opened) {
    /** The case as it is saved. */
    this.case = opened;
    this.path = `/cases/${opened.id}`;
    /** The settings as they are shown. They are the case's own once every edit is saved. */
    this.draft = opened.settings;
    /** @type {Problem | null} Why the draft was refused. */
    this.problem = null;
    /** The draft builds on settings that have since been changed elsewhere. */
    this.conflict = false;
    this.saving = false;
    this.online = true;
    this.autoPlan = true;
    /** @type {{undo: Settings[], redo: Settings[]}} */
    this.history = { undo: [], redo: [] };
    /** @type {Job | null} */
    this.job = null;
    /** @type {Histograms | undefined} The solver's last curves. They stay until its result is shown. */
    this.preview = undefined;
    this.starting = false;
    this.display = new Display(this);
  }

  /** @type {EventSource | undefined} */
  #events;
  #version = -1;
  #refreshes = 0;
  /** The ID of the last job that this page started. */
  #started = 0;
  /** @type {Settings | null} The draft that undo or redo made, which does not enter the history. */
  #revisited = null;

  get rx() { return this.draft.prescription; }
  get edited() { return this.draft !== this.case.settings; }
  get busy() { return this.job?.state === "queued" || this.job?.state === "running"; }
  get plans() { return this.case.results.filter((r) => r.kind === "plan"); }

  /** Follows the case's news while the page is visible: a browser has few connections to spare. */
  listen() {
    this.close();
    if (document.hidden) return;
    const events = (this.#events = new EventSource(`${API}${this.path}/events`));
    events.onopen = () => {
      this.#version = -1;
      forgetFailures();
      if (this.problem && !this.problem.cause) this.#save();
      this.online = true;
      redraw();
    };
    events.onerror = () => {
      this.online = false;
      this.job = null;
      this.preview = undefined;
      redraw();
      if (events.readyState === EventSource.CLOSED) this.refresh();
    };
    events.onmessage = (event) => this.#hear(JSON.parse(event.data));
  }

  close() { this.#events?.close(); }

  /** @param {Status} status */
  #hear({ version, deleted, job }) {
    if (deleted) return this.#leave();
    if (version !== this.#version) this.refresh();
    this.#version = version;
    if (job?.id !== this.job?.id || job?.state !== "done") this.preview = job?.preview;
    this.job = job;
    redraw();
  }

  #leave() {
    this.close();
    toast("The case has been deleted.");
    location.hash = "";
  }

  /** Fetches the case. Settings from elsewhere are taken up unless there is an edit that they would undo. */
  async refresh() {
    const turn = ++this.#refreshes;
    try {
      /** @type {Case} */
      const fresh = await call("GET", this.path);
      if (turn !== this.#refreshes) return;
      const { name, results } = fresh;
      if (fresh.revision > this.case.revision && !this.edited && !this.saving) {
        this.history = { undo: [...this.history.undo, this.case.settings], redo: [] };
        this.case = fresh;
        this.draft = fresh.settings;
        toast("The settings were changed elsewhere, and are shown as they are now.");
      }
      this.case = { ...this.case, name, results };
      redraw();
    } catch (error) {
      if (error instanceof Refusal && error.status === 404) this.#leave();
      else if (this.online) complain(error);
    }
  }

  /** Changes a copy of the settings, and saves it. @param {(rx: Prescription, settings: Settings) => void} change */
  edit(change) {
    const draft = structuredClone(this.draft);
    change(draft.prescription, draft);
    this.replace(draft);
  }

  /** @param {Settings} settings */
  replace(settings) {
    this.draft = settings;
    this.display.follow();
    this.#save();
  }

  /** Steps through the history. An edit that was refused is the first thing to undo. @param {"undo" | "redo"} way */
  travel(way) {
    if (this.saving) return;
    if (this.edited) return this.discard();
    const settings = this.history[way].pop();
    if (!settings) return;
    this.history[way === "undo" ? "redo" : "undo"].push(this.draft);
    this.replace((this.#revisited = settings));
  }

  /** Drops the edits that are not saved. */
  discard() {
    Object.assign(this, { draft: this.case.settings, problem: null, conflict: false });
    this.refresh();
    redraw();
  }

  /** Saves the draft over what was changed elsewhere, which undo then brings back. */
  async overwrite() {
    this.case = await call("GET", this.path);
    this.conflict = false;
    await this.#save();
  }

  async #save() {
    redraw();
    if (this.saving || this.conflict) return;
    this.saving = true;
    let sent;
    while (this.edited && this.draft !== sent && !this.conflict) await this.#send((sent = this.draft));
    this.saving = false;
    if (!this.edited && this.autoPlan && !this.plans.some((p) => p.inputs === this.case.inputs)) await this.start();
    redraw();
  }

  /** @param {Settings} settings */
  async #send(settings) {
    try {
      /** @type {Case} */
      const saved = await call("PUT", `${this.path}/settings`, { revision: this.case.revision, settings });
      if (settings !== this.#revisited && saved.inputs !== this.case.inputs) this.history = { undo: [...this.history.undo, this.case.settings], redo: [] };
      this.case = saved;
      this.problem = null;
      if (this.draft === settings) this.draft = saved.settings;
      this.refresh();
    } catch (error) {
      this.conflict = error instanceof Refusal && error.status === 409;
      this.problem = this.conflict ? null : problemOf(error);
    }
  }

  /** Starts a job on the saved settings, in place of any that runs. @param {object} [order] A plan, unless it says otherwise. */
  async start(order = {}) {
    this.starting = true;
    try {
      /** @type {Job} */
      const job = await call("POST", `${this.path}/job`, order);
      this.#started = job.id;
      if (!this.job || this.job.id < job.id) this.job = job;
      if (job.kind !== "tradeoff") this.display.follow();
    } catch (error) {
      complain(error);
    }
    this.starting = false;
    redraw();
  }

  cancel() { call("DELETE", `${this.path}/job`).catch(complain); }

  /** Why the last job failed, while that still concerns the settings or this page. */
  get failure() {
    const { job } = this;
    return job?.inputs === this.case.inputs && (job.kind === "plan" || job.id === this.#started) ? job.problem : undefined;
  }
}

// Unpacks the model, sends each change of the controls to the worker, and shows what comes back.
"use strict";

const PATIENCE = 1000; // ms for which a run may go on although the controls have changed again
const METHODS = { euler: "Euler's method", ssprk3: "a third-order method", adaptive: "adaptive steps" };

async function unpacked(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

// Each message is left in place while it holds, so that a screen reader says it once.
function say(id, texts) {
  if (byId(id).textContent !== texts.join("")) byId(id).replaceChildren(...texts.map((text) => element("p", {}, text)));
}

function statusOf({ error, method, stepError, stable }) {
  if (error) return "There is no result for these values.";
  if (stable !== null) return `This steady state is ${stable ? "stable" : "unstable"}.`;
  return `Solved with ${METHODS[method] ?? method}. ${stepError}`;
}

// `baseline` and `now` are the runs on show.
class Page {
  constructor(model) {
    this.model = model;
    this.address = URL.createObjectURL(new Blob([model.worker], { type: "text/javascript" }));
    this.drawing = Promise.resolve();
    this.plots = new Plots(model);
    this.controls = new Controls(model, () => this.change());
    this.controls.choose();
  }

  // Only the latest change waits, and a slow run gives way to it. The first run is the baseline.
  change() {
    document.querySelector("main").ariaBusy = true;
    this.waiting = this.controls.request();
    if (this.running && this.isSlow && this.baseline) {
      this.worker.terminate();
      this.worker = this.running = null;
    }
    if (!this.running) this.start();
  }

  start() {
    if (!this.worker) {
      this.worker = new Worker(this.address);
      this.worker.onmessage = ({ data }) => this.finish(data);
      this.worker.onerror = ({ message }) => this.finish({ error: `The browser could not run the model. ${message}`, warnings: [] });
      this.worker.postMessage({ model: this.model });
    }
    [this.running, this.waiting, this.isSlow] = [this.waiting, null, false];
    this.worker.postMessage(this.running);
    this.timer = setTimeout(() => {
      this.isSlow = true;
      say("messages", ["The model is still running. What is shown is from before the last change."]);
      if (this.waiting) this.change();
    }, PATIENCE);
  }

  async finish(answer) {
    clearTimeout(this.timer);
    const [variant, before] = [this.model.variants[this.running.variant], this.now];
    const ledger = answer.error ? null : new Ledger(variant.ledger, answer);
    const now = (this.now = { ...answer, variant, ledger, values: this.running.values });
    this.baseline ??= now;
    this.running = null;
    if (this.waiting) this.start();

    say("messages", [answer.error ?? [], answer.warnings].flat());
    const { standIns } = this.model;
    say("notes", [...variant.notes, ...(standIns ? [`These inputs are stand-ins, and were not measured: ${standIns}`] : [])]);
    byId("status").textContent = statusOf(now);
    if (variant !== before?.variant) showStructure(this.model, variant);
    showBudgets(this.baseline, now);
    showDiagram(ledger);
    showValues(variant, now.values);
    // One drawing waits for the last, and is skipped if a later run has ended meanwhile.
    this.drawing = this.drawing.then(() => now === this.now && this.plots.draw(this.baseline, now));
    await this.drawing;
    if (now === this.now) document.querySelector("main").ariaBusy = Boolean(this.running);
  }
}

window.onunhandledrejection = ({ reason }) => say("messages", [`The page has failed, so do not trust what it shows. ${reason}`]);

unpacked(byId("model").textContent)
  .then((model) => (window.page = new Page(model)))
  .catch((error) => say("messages", [`This page needs a browser from 2023 or later, and the whole file. ${error}`]));

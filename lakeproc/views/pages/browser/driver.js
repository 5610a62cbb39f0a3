// Takes a generated kernel through spin-up and the run, and judges the result as Python's driver does.
// Every rate law and solver is in `functions`. The limits and places come from engine/execution/portable.py.
"use strict";

const percent = (share) => `${Math.round(100 * share)}%`;
const ofRange = (share) =>
  share < 0.95 ? `${share < 0.01 ? "under 1%" : `about ${percent(share)}`} of its range` : "its whole range or more";
const listed = (words) => new Intl.ListFormat("en-GB").format(words);
const NOTICEABLE = 0.1; // of a pool's range, as for a warning
const zeros = (count, length) => Array.from({ length: count }, () => new Float64Array(length));

class Run {
  constructor(plan, sliders) {
    const { counts } = plan;
    this.plan = plan;
    this.keep = shelved(plan.keep);
    this.lengths = shelved(plan.lengths).filter((_, row) => this.keep[row] >= 0);
    this.rows = this.keep.length;
    this.state = new Float64Array(counts.slots);
    this.series = zeros(counts.series, this.rows);
    this.direct = zeros(counts.direct, this.lengths.length);
    this.recorded = zeros(counts.recorded, this.lengths.length);
    this.workOutTerms(sliders);
  }

  // These are the terms that do not depend on the state, which Python leaves to NumPy.
  workOutTerms(sliders) {
    const { counts, shared } = this.plan;
    forEachRow(shared, sliders, this.rows, (terms, row) => {
      this.constants ??= Float64Array.from(terms.slice(0, counts.constants));
      let next = counts.constants;
      for (const values of this.series) values[row] = terms[next++];
      if (this.keep[row] >= 0) for (const values of this.direct) values[this.keep[row]] = terms[next++];
    });
  }

  advance(first, last, keep) {
    const arrays = [[this.state], this.constants, this.series, [], [-1], [], keep, [this.recorded], []];
    functions[this.plan.kernel](...arrays, !this.hasBegun, first, last, 0, 1, null);
    this.hasBegun = true;
  }

  masses() {
    return this.plan.masses.map((slot) => this.state[slot]);
  }

  isBroken() {
    return this.state[this.plan.faults.slot] !== 0 || !this.masses().every(Number.isFinite);
  }

  // Goes through all the rows once. If the run breaks, it repeats them one by one to find `failedRow`.
  cycle(records) {
    const keep = records ? Int32Array.from(this.keep) : new Int32Array(this.rows).fill(-1);
    const [before, hadBegun] = [this.state.slice(), this.hasBegun];
    this.advance(0, this.rows, keep);
    if (!this.isBroken()) return true;
    [this.state, this.hasBegun, this.failedRow] = [before, hadBegun, -1];
    do this.advance(++this.failedRow, this.failedRow + 1, keep);
    while (!this.isBroken() && this.failedRow + 1 < this.rows);
    return false;
  }

  // Returns why the run failed, if it did.
  solve(when) {
    const { cycles, tolerance, cleared } = this.plan.spinUp;
    let [before, isResting] = [null, false];
    for (let cycle = 0; cycle < cycles && !isResting; cycle++) {
      if (!this.cycle(false)) return this.fault(`${when(this.failedRow)} of the spin-up`);
      const masses = this.masses();
      const floor = tolerance * Math.max(...masses);
      const rests = (mass, i) => Math.abs(mass - before[i]) <= tolerance * (mass + floor);
      isResting = Boolean(tolerance && before) && masses.every(rests);
      before = masses;
    }
    if (tolerance && !isResting) {
      return `The pools still change after ${cycles} cycles of spin-up; perhaps one has no way out.`;
    }
    for (const slot of cleared) this.state[slot] = 0;
    return this.cycle(true) ? null : this.fault(when(this.failedRow));
  }

  fault(when) {
    const { slot, messages, water } = this.plan.faults;
    const code = this.state[slot];
    if (code && water.some((each) => Number.isNaN(this.state[each]))) {
      return `The lake dries out${when}, as it loses more water than it gains.`;
    }
    if (code) return messages[code - 1].replace("{when}", when);
    return `The model turned NaN or infinite${when}. A law may divide by zero, or a pool may grow without bound.`;
  }

  // Each pool's estimated error in each of its boxes, as a share of its range. The largest comes first.
  errors() {
    const { errors } = this.plan;
    if (!errors) return [];
    const shares = evaluated(errors, this.state);
    return errors.limits.map((limit, i) => ({ ...limit, share: shares[i] || 0 })).sort((a, b) => b.share - a.share);
  }

  // The errors in words. Those that a published scheme is known to have are told apart, with the plots that show them.
  errorText(plots) {
    const errors = this.errors();
    if (!errors.length) return "";
    const isPublished = ({ share, most, isKnown }) => isKnown && share > NOTICEABLE && Math.min(share, 1) <= most;
    const coarse = [...new Set(errors.filter(isPublished).map(({ pool }) => pool))];
    const worst = errors.find((each) => !isPublished(each));
    const [other, sentences] = [coarse.length ? "other " : "", []];
    if (coarse.length) {
      const shown = plots.filter(({ pools }) => pools.some((pool) => coarse.includes(pool))).map(({ title }) => title);
      sentences.push(
        `This is the published scheme, whose steps are long for ${listed(coarse.map((pool) => `'${pool}'`))}.`,
        shown.length
          ? `So ${listed(shown)} ${shown.length > 1 ? "are" : "is"} drawn as the paper's method computes ${shown.length > 1 ? "them" : "it"}, and shorter steps could give clearly different values.`
          : "Shorter steps could give clearly different values there, which no plot here shows.",
      );
    }
    // An error that is small beside the pool's size may have been counted as 0.
    if (worst?.share) sentences.push(`The largest ${other}error is in '${worst.pool}', which may be off by ${ofRange(worst.share)}.`);
    else if (worst) sentences.push(`No ${other}pool is off by more than ${percent(this.plan.errors.unmarked)} of its highest value.`);
    if (coarse.length) sentences.push('For accurate steps, a teacher can set sim.method = "adaptive" before saving the page.');
    return sentences.join(" ");
  }

  tooLarge() {
    return this.errors().find(({ share, most }) => Math.min(share, 1) > most);
  }

  // The fluxes that were cut by enough to matter, so that no pool would go negative
  cuts() {
    return Object.entries(this.plan.tallies)
      .map(([key, [asked, withheld]]) => [key, this.state[withheld] / this.state[asked]])
      .filter(([, share]) => share > this.plan.mostWithheld)
      .map(([key, share]) => `${key} by ${percent(share)}`);
  }

  columns() {
    return [...this.direct, ...this.recorded];
  }

  // By name, a series for each layer
  outputs() {
    const columns = this.columns();
    const series = Object.entries(this.plan.outputs).map(([name, boxes]) => [name, boxes.map((i) => columns[i])]);
    const finals = Object.entries(this.plan.finals).map(([name, [slot]]) => [name, [this.state.slice(slot, slot + 1)]]);
    return new Map([...series, ...finals]);
  }
}

function outOfBounds(variant, values) {
  for (const { name, values: inLayers, bounds: [low, high] } of variant.sliders) {
    const wrong = evaluated(inLayers, values).find((each) => each < (low ?? -Infinity) || each > (high ?? Infinity));
    if (wrong !== undefined) return `${name} would be ${wrong.toPrecision(3)} in one layer, which is out of its bounds.`;
  }
  return null;
}

function warningsOf(run) {
  const [cuts, error, warnings] = [run.cuts(), run.tooLarge(), []];
  if (cuts.length) {
    const cause = run.plan.errors ? "The steps are too long, or a pool truly runs out" : "A pool truly runs out";
    warnings.push(`To keep pools from going negative, the run cut the total of ${cuts.join(", ")}. ${cause}.`);
  }
  if (error) {
    warnings.push(
      `The steps are too long for these values, so '${error.pool}' may be off by ${ofRange(error.share)}. ` +
        "Move the sliders back, or save the page from a simulation with method='adaptive'.",
    );
  }
  return warnings;
}

// A run with a duration ends with one brief row, which shows whether its pools have settled.
function stillFilling({ ledger }, outputs, [days, moment]) {
  return ledger.budgets.flatMap(({ pools }) => pools).flatMap((pool) => {
    const [before, after] = ["stock", "final"].map((when) => outputs.get(`${pool}__${when}`)[0][0]);
    const isFilling = (((after - before) / after) * days) / moment > model.stillFilling;
    return isFilling ? `After ${days} days ${pool} is still filling, so this is no steady state.` : [];
  });
}

// Runs a variant with its sliders at some values. The answer has an `error`, or else the results.
function solved(variant, values, when) {
  const refusal = outOfBounds(variant, values);
  if (refusal) return { error: refusal, warnings: [] };
  const [first, adaptive] = variant.runs;
  const warnings = first.water ? waterWarnings(first.water, values, shelved(first.lengths)) : [];
  let run = new Run(first, values);
  let error = run.solve(when);
  if (adaptive && (error || run.tooLarge())) {
    const better = new Run(adaptive, values);
    const failure = better.solve(when);
    if (failure && !error) warnings.push(`Fixed steps are too long, so the result is inaccurate. ${failure}`);
    else if (!failure || run.tooLarge()) [run, error] = [better, failure];
  }
  if (error) return { error, warnings };
  warnings.push(...warningsOf(run));
  const outputs = run.outputs();
  if (model.stillFilling) warnings.push(...stillFilling(variant, outputs, shelved(first.lengths)));
  const stable = first.slopes ? isStable(first.slopes, run.columns()) : null;
  if (stable === false) {
    warnings.push("This steady state is unstable: a small disturbance does not die away, so a lake would not stay in it.");
  }
  return { method: run.plan.method, stepError: run.errorText(variant.plots), warnings, stable, outputs, lengths: run.lengths };
}

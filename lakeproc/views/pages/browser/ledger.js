// Adds up a result's grams, per m² of lake and year. Python says which terms make each number of a budget or diagram.
"use strict";

const sum = (values) => values.reduce((total, each) => total + each, 0);

class Ledger {
  constructor({ area, daysPerYear, budgets }, { outputs, lengths }) {
    Object.assign(this, { daysPerYear, outputs, lengths, area: outputs.get(area)[0] });
    this.areaDays = sum(lengths.map((days, row) => days * this.area[row]));
    this.budgets = new Map(budgets.map((budget) => [budget.substance, this.budget(budget)]));
  }

  value(terms) {
    return sum(terms.map((term) => this.ofTerm(term)));
  }

  // views/diagram/__init__.py describes a term.
  ofTerm({ variable, layer, size, factor, share }) {
    const layers = this.outputs.get(variable);
    let grams = 0;
    for (const box of layer === null || layers.length === 1 ? layers.keys() : [layer]) {
      const [values, sizes, ...shares] = [variable, size, ...(share ?? [])].map((name) => this.inLayer(name, box));
      for (let row = 0; row < values.length; row++) {
        const part = share ? shares[0][row] / shares[1][row] : 1;
        grams += this.lengths[row] * values[row] * sizes[row] * part || 0;
      }
    }
    return (factor * grams) / this.areaDays;
  }

  inLayer(name, box) {
    return this.outputs.get(name)[box] ?? this.outputs.get(name)[0];
  }

  storage(pool) {
    if (!this.outputs.has(`${pool}__final`)) return 0;
    const [first, last] = ["stock", "final"].map((when) => this.inLayer(`${pool}__${when}`, 0)[0]);
    return (this.daysPerYear * (last * this.area.at(-1) - first * this.area[0])) / this.areaDays;
  }

  budget({ terms, net, pools }) {
    const storage = sum(pools.map((pool) => this.storage(pool)));
    const found = new Map(terms.map(([name, own]) => [name, this.value(own)]));
    return found.set("storage", storage).set("residual", this.value(net) - storage);
  }
}

// The sliders and menus. Names are only ever put in as text.
"use strict";

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const byId = (id) => document.getElementById(id);
const rounded = (value, digits = 4) => Number(value.toPrecision(digits));
let controlCount = 0;

// A track to drag, and a box in which to type an exact value. Until it is moved, it holds the simulation's own value.
class Slider {
  constructor(spec, positions, onChange) {
    Object.assign(this, { spec, positions });
    const [id, { name, title, unit, meaning }] = [`control${controlCount++}`, spec];
    this.track = element("input", { type: "range", id, name, min: 0, max: positions });
    this.box = element("input", { type: "number", name, step: "any", ariaLabel: `${title}, as a number` });
    const words = [element("b", {}, title), unit && ` (${unit})`, element("span", { className: "quiet" }, meaning)];
    this.row = element("div", { className: "control" }, element("label", { htmlFor: id }, ...words), this.track, this.box);
    this.track.oninput = () => {
      this.show(this.allowed(this.valueAt(this.track.valueAsNumber)));
      onChange();
    };
    this.box.onchange = () => {
      this.set(Number.isNaN(this.box.valueAsNumber) ? this.value : this.allowed(this.box.valueAsNumber));
      onChange();
    };
    this.set(spec.value);
  }

  allowed(value) {
    const { low, high, isWhole } = this.spec;
    if (isWhole) return Math.min(Math.max(Math.round(value), Math.ceil(low)), Math.floor(high));
    return Math.min(Math.max(value, low), high);
  }

  // It is rounded to as few digits as keep the positions apart.
  valueAt(position) {
    const { low, high, isLog } = this.spec;
    const share = position / this.positions;
    if (share === 0 || share === 1) return share ? high : low;
    if (isLog) return rounded(low * (high / low) ** share, 3);
    const decimals = Math.ceil(-Math.log10((high - low) / this.positions));
    return Number((low + (high - low) * share).toFixed(Math.min(Math.max(decimals, 0), 100)));
  }

  set(value) {
    const { low, high, isLog } = this.spec;
    const share = isLog ? Math.log(value / low) / Math.log(high / low) : (value - low) / (high - low);
    this.track.value = this.positions * share || 0;
    this.show(value);
  }

  show(value) {
    this.value = value;
    this.box.value = value === this.spec.value ? rounded(value) : value;
    this.track.ariaValueText = `${this.box.value} ${this.spec.unit}`;
    this.row.classList.toggle("moved", value !== this.spec.value);
  }
}

class Controls {
  constructor(model, onChange) {
    Object.assign(this, { model, onChange, made: new Map() });
    this.menus = model.menus.map(({ key, title, labels }) => {
      const id = `control${controlCount++}`;
      const menu = element("select", { id, name: key }, ...labels.map((text) => element("option", {}, text)));
      menu.onchange = () => this.choose();
      const label = element("label", { htmlFor: id }, element("b", {}, title));
      byId("menus").append(element("div", { className: "control" }, label, menu));
      return menu;
    });
    byId("reset").onclick = () => {
      for (const menu of this.menus) menu.selectedIndex = 0;
      for (const slider of this.made.values()) slider.set(slider.spec.value);
      this.choose();
    };
  }

  // A slider keeps its value for as long as the chosen processes have the same one.
  choose() {
    this.variant = this.menus.reduce((number, menu) => number * menu.length + menu.selectedIndex, 0);
    this.sliders = this.model.variants[this.variant].sliders.map((spec) => {
      const key = JSON.stringify([spec.name, spec.low, spec.high, spec.value, spec.unit]);
      if (!this.made.has(key)) this.made.set(key, new Slider(spec, this.model.positions, this.onChange));
      return this.made.get(key);
    });
    byId("sliders").replaceChildren(...this.sliders.map((slider) => slider.row));
    this.onChange();
  }

  request() {
    return { variant: this.variant, values: Object.fromEntries(this.sliders.map((each) => [each.spec.name, each.value])) };
  }
}

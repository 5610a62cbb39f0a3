// Fills the budget, the diagram and the equations from a run. Python has drawn and set them, with empty places.
"use strict";

const NOISE = 1e-10; // of the numbers beside it. Anything smaller is an error of rounding.
const NO_CHANGE = 1e-6; // of a box's stock and arrows together

function numberText(value, digits = 3) {
  if (!Number.isFinite(value)) return "–";
  const size = Math.abs(value);
  const text = size === 0 || (size >= 1e-3 && size < 1e5) ? String(rounded(size, digits)) : size.toExponential(digits - 1);
  return (value < 0 ? "−" : "") + text;
}

function showBudgets(baseline, now) {
  const substances = new Set([baseline, now].flatMap(({ ledger }) => [...(ledger?.budgets.keys() ?? [])]));
  const tables = [...substances].map((substance) => {
    const both = [baseline, now].map(({ ledger }) => ledger?.budgets.get(substance) ?? new Map());
    const least = NOISE * Math.max(...both.flatMap((terms) => [...terms.values()].map(Math.abs)));
    const cell = (value) => element("td", {}, numberText(Math.abs(value) < least ? 0 : value, 4));
    const rows = [...new Set(both.flatMap((terms) => [...terms.keys()]))].flatMap((name) => {
      const [old, fresh] = both.map((terms) => terms.get(name) ?? (terms.size ? 0 : NaN));
      if (!old && !fresh && name !== "residual") return [];
      return element("tr", {}, element("th", { scope: "row" }, name), ...[old, fresh, fresh - old].map(cell));
    });
    const head = element("tr", {}, element("td"), ...["baseline", "now", "change"].map((text) => element("th", {}, text)));
    const caption = element("caption", {}, `${substance} (g m⁻² yr⁻¹)`);
    return element("table", {}, caption, element("thead", {}, head), element("tbody", {}, ...rows));
  });
  byId("budgets").replaceChildren(...tables);
}

// The attributes that are read here are described in views/diagram/__init__.py.
function showDiagram(ledger) {
  const all = (shows) => [...byId("diagram").querySelectorAll(`[data-shows=${shows}]`)];
  const value = (each) => (ledger ? ledger.value(JSON.parse(each.dataset.terms)) : NaN);
  const text = (amount) => numberText(Math.abs(amount), Math.abs(amount) < 1 ? 2 : 3);
  for (const each of [...all("amount"), ...all("stock")]) each.textContent = text(value(each));
  const arrows = all("arrow").map((arrow) => ({ arrow, amount: value(arrow) || 0, ...arrow.dataset }));
  for (const each of all("change")) {
    const [change, { box }] = [value(each), each.dataset];
    const stock = value(all("stock").find((other) => other.dataset.box === box));
    const moved = arrows.filter(({ source, target }) => source === box || target === box).map(({ amount }) => Math.abs(amount));
    const isNone = Math.abs(change) <= NO_CHANGE * (stock + sum(moved));
    each.textContent = isNone ? "0" : (change > 0 ? "+" : change < 0 ? "−" : "") + text(change);
  }
  for (const { arrow, amount, substance } of arrows) {
    const largest = Math.max(...arrows.map((other) => (other.substance === substance ? Math.abs(other.amount) : 0)));
    const width = Math.max(0.8, 8 * Math.sqrt(Math.abs(amount) / (largest || 1)));
    arrow.setAttribute("stroke-width", width);
    for (const way of arrow.querySelectorAll("[data-when]")) {
      way.setAttribute("display", (way.dataset.when === "negative") === amount < 0 ? "inline" : "none");
    }
    for (const head of arrow.querySelectorAll("[data-head]")) head.setAttribute("transform", `scale(1 ${3.5 + 0.65 * width})`);
  }
}

// Python has escaped every name in this SVG and HTML.
function showStructure({ shelf }, variant) {
  byId("diagram").innerHTML = shelf[variant.diagram];
  const picture = byId("diagram").firstElementChild;
  const { width } = picture.viewBox.baseVal;
  Object.assign(picture.style, { minWidth: `${0.8 * width}px`, maxWidth: `${1.4 * width}px` });
  const part = ([number, isNew]) => element("div", { innerHTML: shelf[number], className: isNew ? "changed" : "" });
  byId("equations").replaceChildren(...variant.equations.map(part));
  for (const line of byId("equations").querySelectorAll("math > mrow > mstyle[displaystyle]")) letWrap(line);
}

// A browser never breaks a formula, so each term becomes a formula of its own, and these wrap as words do.
function letWrap(line) {
  const [whole, terms] = [line.closest("math"), [[]]];
  for (const part of line.children) {
    const follows = terms.at(-1).at(-1);
    if (part.localName === "mo" && "=+−·".includes(part.textContent) && follows && follows.localName !== "mo") {
      part.setAttribute("form", "infix");
      terms.push([]);
    }
    if (follows?.localName === "mspace" && part.localName === "mrow") terms.push([]); // a note on units
    terms.at(-1).push(part);
  }
  const formulas = terms.map((parts) => {
    const [formula, style] = [whole.cloneNode(), line.cloneNode()];
    style.append(...parts);
    formula.append(style);
    return formula;
  });
  whole.replaceWith(...formulas);
}

function showValues({ sliders }, values) {
  for (const place of byId("equations").querySelectorAll("[data-slider]")) {
    place.textContent = rounded(values[sliders[place.dataset.slider].name], 6);
  }
}

// Runs the model beside the page, so that the controls keep answering during a long run.
"use strict";

let model;
const arrays = new Map();

function shelved(number) {
  if (!arrays.has(number)) {
    const bytes = Uint8Array.from(atob(model.shelf[number]), (letter) => letter.charCodeAt(0));
    arrays.set(number, new Float64Array(bytes.buffer));
  }
  return arrays.get(number);
}

function evaluated({ code, takes }, values) {
  return functions[code](...takes.map((key) => values[key]));
}

function forEachRow({ code, constants, series }, sliders, rows, use) {
  const inputs = evaluated(constants, sliders);
  const forcing = series.map(([place, number]) => [place, shelved(number)]);
  for (let row = 0; row < rows; row++) {
    for (const [place, values] of forcing) inputs[place] = values[row];
    use(functions[code](...inputs), row);
  }
}

onmessage = ({ data }) => {
  if (data.model) {
    model = data.model;
  } else {
    const when = (row) => (model.rowLabels ? ` on ${model.rowLabels[row]}` : "");
    postMessage(solved(model.variants[data.variant], data.values, when));
  }
};

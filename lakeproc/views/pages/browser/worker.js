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

onmessage = ({ data }) => {
  if (data.model) {
    model = data.model;
  } else {
    const when = (row) => (model.rowLabels ? ` on ${model.rowLabels[row]}` : "");
    postMessage(solved(model.variants[data.variant], data.values, when));
  }
};

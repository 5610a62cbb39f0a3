// Whether a small disturbance of a steady state dies away. The slopes are those of engine/solvers/stability.py.
// A browser has no eigenvalues, so the disturbance is followed instead, over a time that is doubled again and again.
// A matrix that changes a disturbance is held as its difference from the identity, which keeps slow changes exact.
"use strict";

const DOUBLINGS = 38; // after many more, rounding would make a conserved total grow
const FADED = 1e-6;

const matrix = (size, entry) => Array.from({ length: size }, (_, i) => Array.from({ length: size }, (_, j) => entry(i, j)));
const product = (a, b) => matrix(a.length, (i, j) => a[i].reduce((sum, each, k) => sum + each * b[k][j], 0));
const plus = (a, b) => matrix(a.length, (i, j) => a[i][j] + b[i][j]);
const scaled = (a, factor) => matrix(a.length, (i, j) => a[i][j] * factor);
const trace = (a) => a.reduce((sum, row, i) => sum + row[i], 0);
const twice = (change) => plus(scaled(change, 2), product(change, change));

// Roughly the size of the largest eigenvalue. Traces do not depend on the units of the unknowns.
function fastest(a) {
  let [power, most] = [a, 0];
  for (let k = 1; k <= a.length; k++, power = product(power, a)) most = Math.max(most, Math.abs(trace(power)) ** (1 / k));
  return most;
}

// exp(a) less the identity, from its series and by squaring
function changeOver(a) {
  const halvings = Math.max(0, Math.ceil(Math.log2(4 * fastest(a))));
  const small = scaled(a, 2 ** -halvings);
  let [change, term] = [small, small];
  for (let k = 2; k < 18 + a.length; k++) change = plus(change, (term = scaled(product(term, small), 1 / k)));
  for (let k = 0; k < halvings; k++) change = twice(change);
  return change;
}

// What one row does to a disturbance: its jumps, and its fluxes followed exactly
function changeInRow({ fluxes, jumps, within }, length) {
  const size = fluxes.length;
  const both = matrix(2 * size, (i, j) => (i >= size ? 0 : length * (j < size ? within[i][j] : fluxes[i][j - size])));
  const change = changeOver(both);
  return matrix(size, (i, j) => jumps[i][j] * length + change[i][size + j]);
}

// A disturbance has come to rest if one more step changes nothing. That lets a conserved total stay as it is.
function comesToRest(step) {
  const size = fastest(step);
  if (size === 0) return true;
  let change = step;
  for (let k = Math.min(0, Math.log2(size)); k < DOUBLINGS; k++) change = twice(change);
  const further = scaled(plus(step, product(step, change)), 1 / size);
  return Math.abs(trace(further)) + Math.abs(trace(product(further, further))) < FADED;
}

// The unknowns, in groups that feed back on each other
function groupsOf(links) {
  const reaches = links.map((row) => row.map(Boolean));
  const all = [...links.keys()];
  for (const k of all) for (const i of all) for (const j of all) reaches[i][j] ||= reaches[i][k] && reaches[k][j];
  return all.map((i) => all.filter((j) => reaches[i][j] && reaches[j][i])).filter((group, i) => group[0] === i);
}

function isStable({ length, ...entries }, columns) {
  const size = 1 + Math.max(-1, ...Object.values(entries).flat().flatMap(([i, j]) => [i, j]));
  const [fluxes, jumps, within] = [entries.fluxes, entries.jumps, entries.within].map((own) => {
    const slopes = matrix(size, () => 0);
    for (const [i, j, column] of own) slopes[i][j] = columns[column][0];
    return slopes;
  });
  if (![fluxes, jumps, within].flat(2).every(Number.isFinite)) return false;
  return groupsOf(matrix(size, (i, j) => fluxes[i][j] || jumps[i][j] || within[i][j])).every((group) => {
    const part = (slopes) => matrix(group.length, (i, j) => slopes[group[i]][group[j]]);
    const own = { fluxes: part(fluxes), jumps: part(jumps), within: part(within) };
    if (own.jumps.flat().some(Boolean)) return comesToRest(changeInRow(own, length));
    return comesToRest(changeOver(scaled(own.fluxes, 1 / (fastest(own.fluxes) || 1))));
  });
}

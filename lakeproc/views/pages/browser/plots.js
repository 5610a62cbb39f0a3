// A plot for each output, against the baseline and any observations.
// Plotly reads tags in its labels, so nothing that a user has named goes into one: titles and legend are plain text.
"use strict";

const OPTIONS = { displayModeBar: false, responsive: true };
const AT_ONCE = { transition: { duration: 0 }, frame: { duration: 0, redraw: false } };
const [MARGIN, LEAST_FILLED] = [0.12, 0.6]; // of an axis
const BASELINE_GREY = "#555555";

class Plots {
  constructor(model) {
    this.model = model;
    this.x = onTimeAxis(model.times ?? []);
    this.panels = model.variants[0].plots.map(() => {
      const [caption, area] = [element("figcaption"), element("div", { className: "plot" })];
      byId("plots").append(element("figure", {}, caption, area));
      return { caption, area };
    });
  }

  // `baseline` and `now` each have a `variant` and, unless the run failed, its `outputs`.
  draw(baseline, now) {
    const keys = new Map();
    const drawn = this.panels.map(({ caption, area }, i) => {
      const { name, title, unit } = now.variant.plots[i];
      const series = [...this.series(baseline, name, "baseline"), ...this.series(now, name, "now")];
      const isBars = !series.some((each) => each.values.length > 1);
      const samples = this.model.observations.filter((each) => each.name === name);
      const traces = isBars ? this.bars(series, samples) : this.lines(series, samples, baseline.variant.layers);
      for (const key of traces.flatMap(legendKeys)) keys.set(key.textContent, key);
      const means = element("span", { className: "quiet" }, isBars ? "" : this.means(series));
      caption.replaceChildren(element("b", {}, title), ` (${unit}) `, means);
      return isBars ? Plotly.react(area, traces, this.layout(true), OPTIONS) : this.drawLines(area, traces);
    });
    byId("legend").replaceChildren(...[...keys.values()].sort((a, b) => a.className.localeCompare(b.className)));
    return Promise.all(drawn);
  }

  // The axis stays as it is while the lines fit it well. That makes a change easier to see, and far quicker to draw.
  drawLines(area, traces) {
    let [low, high] = [Infinity, -Infinity];
    for (const { y } of traces) for (const value of y) if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
    const [bottom, top] = area.layout?.yaxis.range ?? [];
    const fits = bottom <= low && high <= top && high - low >= LEAST_FILLED * (top - bottom);
    const names = (all) => all.map(({ name }) => name).join();
    if (fits && names(area.data) === names(traces)) {
      const moving = [...traces.keys()].filter((i) => traces[i].name.endsWith("now"));
      if (moving.length) return Plotly.animate(area, { data: moving.map((i) => ({ y: traces[i].y })), traces: moving }, AT_ONCE);
    }
    const layout = this.layout(false);
    layout.xaxis.range = [this.model.times[0], this.model.times.at(-1)];
    const margin = MARGIN * (high - low);
    if (margin > NOISE * Math.abs(high)) layout.yaxis.range = [low - margin, high + margin];
    return Plotly.react(area, traces, layout, OPTIONS);
  }

  series({ variant, outputs }, name, role) {
    const layers = outputs?.get(name) ?? [];
    return layers.map((values, box) => ({ values, box, role, layer: layers.length > 1 ? variant.layers[box] : "" }));
  }

  // The same in words, for whoever cannot see the lines
  means(series) {
    const words = series.filter(({ box }) => box === 0).map(({ values, role }) => {
      const known = values.filter(Number.isFinite);
      return `${role} ${numberText(sum(known) / known.length)}`;
    });
    return `mean${series[0].layer && ` in the ${series[0].layer}`}: ${words.join(", ")}`;
  }

  lines(series, samples, layers) {
    const { colors } = this.model;
    const named = (layer, role) => (layer ? `${layer}, ${role}` : role);
    const lines = series.map(({ values, box, role, layer }) => ({
      name: named(layer, role),
      mode: "lines",
      ...this.x,
      y: values,
      line: role === "now" ? { color: colors[box], width: 2 } : { color: layer ? colors[box] : BASELINE_GREY, width: 1, dash: "dot" },
    }));
    const points = samples.map(({ layer, times: x, values: y }) => ({
      name: named(series[0].layer && layers[layer], "observed"),
      mode: "markers",
      x,
      y,
      marker: { color: "transparent", size: 5, line: { color: colors[layer], width: 1 } },
    }));
    return [...lines, ...points];
  }

  bars(series, samples) {
    const places = [...new Set(series.map(({ layer }) => layer || "lake"))];
    const bars = Object.entries({ baseline: "#b3b3b3", now: this.model.colors[0] }).map(([name, color]) => {
      const own = series.filter(({ role }) => role === name);
      const [x, y] = [own.map(({ layer }) => layer || "lake"), own.map(({ values }) => values[0])];
      return { name, type: "bar", x, y, text: y.map((each) => numberText(each)), marker: { color } };
    });
    const points = samples.map(({ layer, values }) => ({
      name: "observed",
      mode: "markers",
      x: values.map(() => places[layer]),
      y: values,
      marker: { color: "white", size: 8, line: { color: "black", width: 1.5 } },
    }));
    return [...bars, ...points];
  }

  layout(isBars) {
    const type = isBars ? "category" : typeof this.model.times[0] === "string" ? "date" : "linear";
    return {
      margin: { l: 46, r: 8, t: 4, b: isBars ? 22 : 36 },
      showlegend: false,
      dragmode: false,
      bargap: 0.5,
      xaxis: { type, fixedrange: true, showgrid: false, ticks: "outside", tickprefix: type === "linear" ? "day " : "" },
      yaxis: { type: "linear", fixedrange: true, exponentformat: "e", hoverformat: ".4g" },
    };
  }
}

// Evenly spaced dates are given by their start and their step, so that Plotly need not read each one again.
function onTimeAxis(times) {
  const moments = times.map((time) => (typeof time === "string" ? Date.parse(time.length > 10 ? `${time.replace(" ", "T")}Z` : time) : NaN));
  const dx = moments[1] - moments[0];
  return dx > 0 && moments.every((moment, i) => moment === moments[0] + i * dx) ? { x0: times[0], dx } : { x: times };
}

// With layers, the colours name them, and a grey sign shows each kind of line.
function legendKeys({ name, line, marker, type }) {
  const [role, layer] = name.split(", ").reverse();
  const color = line?.color ?? marker.line?.color ?? marker.color;
  const key = (className, text, style) => element("span", { className }, element("i", { style }), text);
  const ink = layer ? BASELINE_GREY : color;
  const point = `width: 9px; height: 9px; border-radius: 50%; border: 2px solid ${ink}`;
  const stroke = `border-top: ${type === "bar" ? 10 : 2}px ${line?.dash ? "dotted" : "solid"} ${ink}`;
  const ofRole = key("role", role, line || type === "bar" ? stroke : point);
  return layer ? [ofRole, key("layer", layer, `border-top: 8px solid ${color}`)] : [ofRole];
}

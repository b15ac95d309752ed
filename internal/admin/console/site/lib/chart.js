import {h, svg} from "./dom.js";
import {clock, count, percent} from "./format.js";

const width = 600, height = 100;

// chart draws values, the oldest first, that are step seconds apart and end at until. A null is a gap.
// The scale reaches max, or a round number above the values. Each value shows under the pointer.
export function chart(values, {label, until, step, max = roundAbove(Math.max(...values)), format = String, tone = "info"}) {
  const slot = width / values.length;
  const timeOf = i => clock(new Date(until) - (values.length - i) * step * 1000);
  const y = value => height * (1 - Math.min(value / max, 1));
  const runs = runsOf(values).map(({start, run}) => ({
    left: start * slot, right: (start + run.length) * slot,
    points: [[0, run[0]], ...run.map((value, i) => [i + 0.5, value]), [run.length, run.at(-1)]].map(([i, value]) => `${(start + i) * slot},${y(value)}`).join(" "),
  }));
  return h(`figure.chart.${tone}`,
    h("div.scale", [max, max / 2, 0].map(value => h("span", format(value)))),
    svg("svg", {viewBox: `0 0 ${width} ${height}`, preserveAspectRatio: "none", role: "img", "aria-label": label},
      svg("path.rule", {d: [0, height / 2, height].map(at => `M0 ${at}H${width}`).join("")}),
      runs.map(({left, right, points}) => [svg("polygon", {points: `${left},${height} ${points} ${right},${height}`}), svg("polyline", {points})]),
      values.map((value, i) => value !== null && svg("rect", {x: i * slot, width: slot, height}, svg("title", `${timeOf(i)}  ${format(value)}`)))),
    h("div.times", [0, values.length / 2, values.length].map(i => h("span", timeOf(i).slice(0, 5)))));
}

function runsOf(values) {
  const runs = [];
  values.forEach((value, i) => {
    if (value === null) return;
    if (i === 0 || values[i - 1] === null) runs.push({start: i, run: []});
    runs.at(-1).run.push(value);
  });
  return runs;
}

function roundAbove(value) {
  const unit = 10 ** Math.floor(Math.log10(Math.max(value, 1)));
  return unit * [1, 2, 4, 6, 8, 10].find(n => n * unit >= value);
}

// bars compares the shares of items of {label, value}.
export function bars(items) {
  const total = items.reduce((sum, {value}) => sum + value, 0);
  return h("div.bars", items.map(({label, value}) => h("div",
    h("span", label), h("strong", count(value)), h("span.muted", percent(value, total)),
    h("div.track", h("div", {style: {width: `${total ? 100 * value / total : 0}%`}})))));
}

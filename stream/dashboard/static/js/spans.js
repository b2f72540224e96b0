// Episodes and annotations on a chart over time.

import { line, within } from "./chart.js";
import { known } from "./format.js";
import { colour, font, labelColour } from "./theme.js";

export const LANE_HEIGHT = 18;
const MOST_LANES = 3;
const OVERLAP = 0.05; // as rounded times give

/** Each annotation gets the first lane that is free at its start, and its label's colour. */
export function inLanes(annotations = []) {
  const [ends, shades] = [[], new Map()];
  const spans = annotations.map(([label, start, stop]) => {
    const free = ends.findIndex((end) => end <= start + OVERLAP * (stop - start));
    const lane = free < 0 ? Math.min(ends.length, MOST_LANES - 1) : free;
    ends[lane] = Math.max(ends[lane] ?? 0, stop);
    if (!shades.has(label)) shades.set(label, labelColour(shades.size));
    return { label, start, stop, lane };
  });
  return { spans, shades, count: ends.length };
}

export function drawSpans(plot, { axis, episodes = [], uncoupled }, { spans, shades }) {
  const { left, top, width, height } = plot.bbox;
  const ratio = uPlot.pxRatio;
  const x = (sample) =>
    Math.min(Math.max(plot.valToPos(axis.at(sample), "x", true), left), left + width);
  within(plot, (context, _, y) => {
    context.fillStyle = `${colour("alarm")}24`;
    for (const { sample, end } of episodes) {
      context.fillRect(
        x(sample),
        top,
        Math.max((end ? x(end.sample) : left + width) - x(sample), ratio),
        height,
      );
    }
    if (!known(uncoupled)) return;
    const level = [left, left + width].map((edge) => [edge, y(uncoupled)]);
    line(context, level, colour("muted"), 1, [4, 4]);
  });
  const context = plot.ctx;
  context.save();
  Object.assign(context, { font: font(11 * ratio), textAlign: "center", textBaseline: "middle" });
  for (const { label, start, stop, lane } of spans) {
    const [from, to, upper] = [x(start), x(stop), top - (lane + 1) * LANE_HEIGHT * ratio];
    context.fillStyle = shades.get(label);
    context.fillRect(from, upper, Math.max(to - from - ratio, ratio), (LANE_HEIGHT - 2) * ratio);
    context.fillStyle = colour("text");
    const fits = context.measureText(label).width < to - from - 2 * ratio;
    if (fits) context.fillText(label, (from + to) / 2, upper + (LANE_HEIGHT / 2 - 0.5) * ratio);
  }
  context.restore();
}

// A uPlot chart that follows its box and the theme.

import { byId } from "./dom.js";
import { colour, font } from "./theme.js";

export class Chart {
  constructor(id) {
    this.box = byId(id);
  }

  /** Rebuilds from `options()` only if `kind`, which names all that they depend on, has changed. */
  draw(kind, options, data) {
    const signature = JSON.stringify([kind, document.documentElement.dataset.theme]);
    const width = this.box.clientWidth;
    if (signature !== this.signature) {
      this.signature = signature;
      this.plot?.destroy();
      const usual = { width, legend: { show: false }, cursor: { show: false } };
      this.plot = new uPlot({ ...usual, ...options() }, data, this.box);
      return;
    }
    if (width !== this.plot.width) this.plot.setSize({ width, height: this.plot.height });
    this.plot.setData(data);
  }
}

export function axisStyle(more) {
  return {
    stroke: colour("muted"),
    font: font(11),
    labelFont: font(11),
    labelSize: 16,
    grid: { stroke: colour("grid"), width: 1 },
    ticks: { show: false },
    gap: 4,
    ...more,
  };
}

const tick = (value) =>
  value && !(Math.abs(value) >= 1e-3 && Math.abs(value) < 1e6)
    ? value.toExponential(1)
    : value.toLocaleString("en", { maximumSignificantDigits: 7, useGrouping: false });

export const valueAxis = (more) =>
  axisStyle({
    size: 52,
    space: (plot) => (plot.height < 120 ? 15 : 24),
    values: (_, ticks) => ticks.map(tick),
    ...more,
  });

const DAY = "{YYYY}-{MM}-{DD}";
const DATE_TICKS = [
  [86400, DAY, null, null, null, null, null, null, 1],
  [60, "{HH}:{mm}", `\n${DAY}`, null, `\n${DAY}`, null, null, null, 1],
  [1, "{HH}:{mm}:{ss}", `\n${DAY}`, null, `\n${DAY}`, null, null, null, 1],
  [0.001, "{mm}:{ss}.{fff}", null, null, null, null, null, null, 1],
];

export function timeAxis(clock, dated, labelled) {
  const number = (value) =>
    value.toLocaleString("en", { maximumFractionDigits: 6 }) + (clock ? " s" : "");
  const space = (_, __, low, high) =>
    dated ? 84 : 44 + 7 * String(Math.round(Math.max(-low, high))).length;
  if (!labelled) return axisStyle({ space, size: 0, values: () => [] });
  return axisStyle({
    space,
    size: dated ? 36 : 22,
    values: dated ? DATE_TICKS : (_, ticks) => ticks.map(number),
  });
}

/** Calls `paint` with the context, clipped to the plotting area, and with value-to-pixel maps. */
export function within(plot, paint) {
  const { ctx, bbox } = plot;
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
  ctx.clip();
  paint(
    ctx,
    (x) => plot.valToPos(x, "x", true),
    (y) => plot.valToPos(y, "y", true),
  );
  ctx.restore();
}

export function line(context, points, stroke, width = 1, dash = []) {
  context.beginPath();
  for (const point of points) context.lineTo(...point);
  context.setLineDash(dash.map((length) => length * uPlot.pxRatio));
  [context.strokeStyle, context.lineWidth] = [stroke, width * uPlot.pxRatio];
  context.stroke();
}

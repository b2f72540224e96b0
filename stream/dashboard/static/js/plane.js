// A pair's trail in the entropy-complexity plane, where complexity is JSD(P, U) × entropy.

import { Chart, axisStyle, line, valueAxis, within } from "./chart.js";
import { byId, setText } from "./dom.js";
import { decimal, known } from "./format.js";
import { extent } from "./scale.js";
import { colour, seriesColour } from "./theme.js";

const LONGEST_TRAIL = 400;

export const hasPlane = ({ entropy, complexity, js_distance }) =>
  Boolean(entropy && (complexity || js_distance));

export class Plane extends Chart {
  /** Draws the rows from `first` to `last`. With `size`, the group's, also what is possible. */
  show({ entropy, complexity, js_distance: distance }, first, last, size) {
    this.trail = [];
    const every = Math.ceil((last - first + 1) / LONGEST_TRAIL);
    for (let row = last; row >= first; row -= every) {
      if (!known(entropy[row])) continue;
      this.trail.unshift([
        entropy[row],
        complexity ? complexity[row] : distance[row] ** 2 * entropy[row],
      ]);
    }
    this.draw(size, () => this.options(size ? outline(size) : []), [
      [0, 1],
      [0, 0],
    ]);
    const [across, up] = this.trail.at(-1) ?? [];
    setText(byId("plane-note"), `Entropy ${decimal(across)}, complexity ${decimal(up)}.`);
  }

  options(possible) {
    const [, highest] = extent(possible.map(([, up]) => up));
    const reach = (side) => extent(this.trail.map((point) => point[side]));
    return {
      height: 186,
      padding: [8, 8, 0, 0],
      scales: {
        x: {
          time: false,
          range: () => [Math.min(Math.floor(reach(0)[0] * 4) / 4, 0.75) - 0.03, 1.03],
        },
        y: {
          range: () => {
            const top = Math.max(reach(1)[1], highest, 0.02);
            return [-0.04 * top, 1.08 * top];
          },
        },
      },
      axes: [
        axisStyle({ size: 20, space: 34, label: "Entropy" }),
        valueAxis({ size: 36, label: "Complexity" }),
      ],
      series: [{}, { paths: () => null, points: { show: false } }],
      hooks: { draw: [(plot) => within(plot, (...tools) => this.paint(possible, ...tools))] },
    };
  }

  paint(possible, context, x, y) {
    const placed = (points) => points.map(([across, up]) => [x(across), y(up)]);
    line(context, placed(possible), `${colour("muted")}66`);
    context.fillStyle = `${colour("muted")}1a`;
    context.fill();
    const [trail, ink] = [placed(this.trail), seriesColour(0)];
    trail.slice(1).forEach((point, index) => {
      context.globalAlpha = 0.25 + (0.75 * index) / trail.length;
      line(context, [trail[index], point], ink, 1.75);
    });
    if (!trail.length) return;
    Object.assign(context, {
      globalAlpha: 1,
      fillStyle: seriesColour(1),
      strokeStyle: colour("card"),
    });
    context.beginPath();
    context.arc(...trail.at(-1), 5 * uPlot.pxRatio, 0, 2 * Math.PI);
    context.fill();
    context.stroke();
  }
}

/** The point of a distribution over `size` outcomes: one has share `odd`, `others` split the rest. */
function pointOf(size, odd, others) {
  const bits = (parts) =>
    parts.reduce((sum, [share, count]) => sum - (share && count * share * Math.log2(share)), 0);
  const parts = [
    [odd, 1],
    [(1 - odd) / others, others],
    [0, size - 1 - others],
  ];
  const [own, most] = [bits(parts), Math.log2(size)];
  const divergence =
    bits(parts.map(([share, count]) => [(share + 1 / size) / 2, count])) - (own + most) / 2;
  return [own / most, (divergence * own) / most];
}

/** The greatest complexity at each entropy from left to right, then the least on the way back. */
function outline(size) {
  const points = [];
  const steps = Math.ceil(100 / size) + 4;
  for (let others = 1; others < size; others++) {
    for (let step = 0; step <= steps; step++)
      points.push(pointOf(size, step / steps / (others + 1), others));
  }
  for (let step = 0; step <= 100; step++)
    points.push(pointOf(size, 1 / size + (step / 100) * (1 - 1 / size), size - 1));
  return points;
}

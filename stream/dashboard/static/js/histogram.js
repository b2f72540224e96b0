// How often each transcript occurs in the latest window.

import { Chart, axisStyle, line, valueAxis, within } from "./chart.js";
import { byId, setText } from "./dom.js";
import { whole } from "./format.js";
import { colour, seriesColour } from "./theme.js";

export class Histogram extends Chart {
  show(histogram) {
    const { labels, counts, sample } = histogram;
    const total = counts.reduce((sum, count) => sum + count, 0);
    const shares = counts.map((count) => (100 * count) / (total || 1));
    this.draw(labels, () => options(labels), [[...labels.keys()], shares]);
    setText(byId("histogram-note"), `The window up to sample ${whole(sample)}.`);
    const commonest = labels[counts.indexOf(Math.max(...counts))];
    this.box.ariaLabel = total ? `The commonest transcript is ${commonest}.` : "No transcripts.";
  }
}

function options(labels) {
  const count = labels.length;
  const room = 7 * Math.max(...labels.map((label) => label.length)) + 4;
  const splits = (plot) => {
    const every = Math.ceil((count * room) / Math.max(plot.width - 50, room));
    return [...labels.keys()].filter((index) => index % every === 0);
  };
  const drawUniform = (plot) =>
    within(plot, (context, x, y) => {
      line(
        context,
        [-1, count].map((end) => [x(end), y(100 / count)]),
        colour("muted"),
        1,
        [4, 4],
      );
    });
  return {
    height: 186,
    padding: [8, 4, 0, 0],
    scales: {
      x: { time: false, range: [-0.5, count - 0.5] },
      y: { range: (_, __, most) => [0, Math.min(Math.max(1.1 * most, 200 / count), 100)] },
    },
    axes: [
      axisStyle({
        size: 22,
        space: 1,
        grid: { show: false },
        splits,
        values: (_, at) => at.map((i) => labels[i]),
      }),
      valueAxis({ size: 42, values: (_, ticks) => ticks.map((share) => `${share} %`) }),
    ],
    series: [
      {},
      {
        fill: seriesColour(0),
        width: 0,
        points: { show: false },
        paths: uPlot.paths.bars({ size: [0.72] }),
      },
    ],
    hooks: { draw: [drawUniform] },
  };
}

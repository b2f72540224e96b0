// The two signals of a pair, as they were encoded.

import { Axis } from "./axis.js";
import { byId, setPressed, setText } from "./dom.js";
import { known, rounded, whole } from "./format.js";
import { seriesColour } from "./theme.js";
import { TimeChart } from "./timechart.js";

const CLOSE_UP = 100;

/** The first and last sample to ask for. */
export function signalSpan({ matrix }, { closeUp, zoom, until }) {
  if (closeUp) return [matrix.sample - CLOSE_UP + 1, matrix.sample];
  return zoom ?? [matrix.first, until ?? matrix.last];
}

export class Signals {
  constructor(change) {
    this.charts = ["source-chart", "target-chart"].map((id) => new TimeChart(id, "signals"));
    byId("signals-close").onclick = () => change({ closeUp: true });
    byId("signals-long").onclick = () => change({ closeUp: false });
  }

  show(signals, names, clock, closeUp) {
    setPressed("signals-close", closeUp);
    setPressed("signals-long", !closeUp);
    setText(byId("signals-note"), note(signals));
    const axis = signals && new Axis(signals, clock);
    this.charts.forEach((chart, side) => {
      if (!signals) return chart.show({ lines: [] });
      chart.show({
        axis,
        range: [axis.values[0], axis.values.at(-1)],
        lines: [
          { name: names[side], colour: seriesColour(side), values: signals.values.at(-1)[side] },
        ],
        lows: signals.stride > 1 && signals.values[0][side],
        index: axis.values.length - 1,
        height: 60,
        labelled: side === 1,
        text: (value) => (known(value) ? rounded(value) : "–"),
      });
    });
  }
}

function note(signals) {
  if (!signals) return "The samples of this moment are no longer kept.";
  const span = `Samples ${whole(signals.sample[0])} to ${whole(signals.sample.at(-1))}`;
  return signals.stride > 1
    ? `${span}: the lowest and highest of every ${whole(signals.stride)}.`
    : `${span}.`;
}

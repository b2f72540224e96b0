// What the matrix shows of each pair, and in which colours.

import { decimal, known, signed } from "./format.js";

const isSimilarity = (measure) => /^similarity_distance(_lag_-?\d+)?$/.test(measure);

/** The lowest and highest of the known values; [Infinity, -Infinity] if there are none. */
export function extent(...lists) {
  let [low, high] = [Infinity, -Infinity];
  for (const list of lists) {
    for (const value of list) {
      if (known(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
    }
  }
  return [low, high];
}

/** Limits move in round steps, so that colours keep their meaning from one update to the next. */
function roundedOut(low, high) {
  if (!(low <= high)) return [0, 1];
  const step = 10 ** Math.floor(Math.log10(Math.max(high - low, 0.1)));
  const bottom = Math.floor(low / step) * step;
  return [bottom, Math.max(Math.ceil(high / step) * step, bottom + step)];
}

export function scaleOf({ measure, values, band }, change) {
  const unusual = (pair) =>
    known(values[pair]) &&
    known(band?.level[pair]) &&
    (values[pair] < band.low[pair] || values[pair] > band.high[pair]);
  if (change && band) return { unusual, ...changeScale(values, band) };
  return { unusual, values, text: decimal, ...valueScale(measure, values) };
}

/** The scale reaches at least to the edge of the baseline range, so that noise stays pale. */
function changeScale(values, { level, high }) {
  const changes = values.map((value, pair) =>
    known(value) && known(level[pair]) ? value - level[pair] : null,
  );
  const usual = high.map((edge, pair) => edge - level[pair]);
  const reach = Math.max(...roundedOut(...extent(changes, usual, [0])).map(Math.abs));
  return {
    values: changes,
    text: signed,
    ramp: "diverging",
    limits: [-reach, reach],
    labels: [signed(-reach, 1), "as in the baseline", signed(reach, 1)],
    ranking: "Largest changes",
    weight: Math.abs,
  };
}

function valueScale(measure, values) {
  if (isSimilarity(measure)) {
    return {
      ramp: "diverging",
      limits: [0, 1],
      labels: ["0 together", "0.5 none at this delay and lag", "1 opposed"],
      ranking: "Most strongly coupled",
      weight: (value) => Math.abs(value - 0.5),
    };
  }
  let limits = roundedOut(...extent(values));
  const reach = Math.max(...limits.map(Math.abs));
  if (limits[0] < 0) limits = [-reach, reach];
  const lowIsNotable = /(?<!transfer_)entropy(_\d|$)|_p$/.test(measure);
  return {
    ramp: limits[0] < 0 ? "diverging" : "sequential",
    limits,
    labels: limits.map((limit) => decimal(limit, 1)),
    ranking: lowIsNotable ? "Lowest" : "Highest",
    weight: (value) => (lowIsNotable ? -value : value),
  };
}

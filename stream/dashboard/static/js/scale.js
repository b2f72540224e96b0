// What the matrix shows of each pair, and in which colours.

import { decimal, known, signed } from "./format.js";

const LOW_IS_NOTABLE = /(?<!transfer_)entropy(_\d|$)|_p$/;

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
function roundedOut(low, high, finest = 0.1) {
  if (!(low <= high)) return [0, 1];
  const step = 10 ** Math.floor(Math.log10(Math.max(high - low, finest)));
  const bottom = Math.floor(low / step) * step;
  return [bottom, Math.max(Math.ceil(high / step) * step, bottom + step)];
}

/** Further decimal places for a measure whose values are all small, as a registered one's may be. */
export function morePlaces(...lists) {
  const reach = Math.max(...extent(...lists).map(Math.abs));
  return reach > 1e-12 && reach < 0.01 ? -Math.floor(Math.log10(reach)) - 1 : 0;
}

export function leadingPairs({ values, weight }, most) {
  const defined = [...values.keys()].filter((pair) => known(values[pair]));
  return defined.sort((a, b) => weight(values[b]) - weight(values[a])).slice(0, most);
}

export function scaleOf({ measure, values, band }, change) {
  const unusual = (pair) =>
    known(values[pair]) &&
    known(band?.level[pair]) &&
    (values[pair] < band.low[pair] || values[pair] > band.high[pair]);
  if (change && band) return { unusual, ...changeScale(values, band) };
  return { unusual, values, ...valueScale(measure, values) };
}

/** The scale reaches at least to the edge of the baseline range, so that noise stays pale. */
export function changeScale(values, { level, high = [] }) {
  const changes = values.map((value, pair) =>
    known(value) && known(level[pair]) ? value - level[pair] : null,
  );
  const [usual, more] = [high.map((edge, pair) => edge - level[pair]), morePlaces(values, level)];
  const limits = roundedOut(...extent(changes, usual, [0]), 0.1 ** (1 + more));
  const reach = Math.max(...limits.map(Math.abs));
  const text = (value, places = 3) => signed(value, places + more);
  return {
    values: changes,
    text,
    ramp: "diverging",
    limits: [-reach, reach],
    labels: [text(-reach, 1), "as in the baseline", text(reach, 1)],
    ranking: "Largest changes",
    weight: Math.abs,
  };
}

/** One scale for several pictures, no wider than their values need. */
export function sharedScale(measure, ...lists) {
  const scale = valueScale(measure, lists.flat());
  if (!isSimilarity(measure)) return scale;
  const reach = Math.max(
    ...extent(...lists, [0.3]).map((each) => Math.ceil(10 * scale.weight(each)) / 10),
  );
  const limits = [0.5 - reach, 0.5 + reach];
  return {
    ...scale,
    limits,
    labels: [`${decimal(limits[0], 1)} together`, `${decimal(limits[1], 1)} opposed`],
  };
}

function valueScale(measure, values) {
  if (isSimilarity(measure)) {
    return {
      text: decimal,
      ramp: "diverging",
      limits: [0, 1],
      neutral: 0.5,
      labels: ["0 together", "0.5 none at this delay and lag", "1 opposed"],
      ranking: "Most strongly coupled",
      weight: (value) => Math.abs(value - 0.5),
    };
  }
  const more = morePlaces(values);
  const text = (value, places = 3) => decimal(value, places + more);
  let limits = roundedOut(...extent(values), 0.1 ** (1 + more));
  const reach = Math.max(...limits.map(Math.abs));
  if (limits[0] < 0) limits = [-reach, reach];
  const lowIsNotable = LOW_IS_NOTABLE.test(measure);
  return {
    text,
    ramp: limits[0] < 0 ? "diverging" : "sequential",
    limits,
    neutral: limits[0] < 0 ? 0 : limits[Number(lowIsNotable)],
    labels: limits.map((limit) => text(limit, 1)),
    ranking: lowIsNotable ? "Lowest" : "Highest",
    weight: (value) => (lowIsNotable ? -value : value),
  };
}

// The horizontal axis of a series: its times where they all exist and rise, else its samples.

import { known } from "./format.js";

/** The index of the first of the rising `values` that is at least `value`, or else of the last. */
export function firstFrom(values, value) {
  let [low, high] = [0, values.length - 1];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

function interpolated(from, to, value) {
  if (from.length < 2) return to[0];
  const after = Math.max(firstFrom(from, value), 1);
  const span = from[after] - from[after - 1];
  return to[after] - (span ? ((from[after] - value) / span) * (to[after] - to[after - 1]) : 0);
}

export class Axis {
  constructor({ sample, time }, clock) {
    const rising = time.every((each, i) => known(each) && !(i && each < time[i - 1]));
    this.clock = rising && (time.length < 2 || time.at(-1) > time[0]) ? clock : null;
    this.samples = sample;
    this.values = this.clock ? time : sample;
  }

  at(sample) {
    return interpolated(this.samples, this.values, sample);
  }

  sampleAt(value) {
    return Math.round(interpolated(this.values, this.samples, value));
  }
}

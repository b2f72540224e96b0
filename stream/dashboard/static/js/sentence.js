// What a similarity distance means, in plain words.

import { decimal, known } from "./format.js";

const NO_COUPLING = "show no coupling at this delay and lag; “ordstream scan” searches others";
const READINGS = [
  [0.1, "move together: they rise and fall in step"],
  [0.3, "mostly move together"],
  [0.5, "tend to move together"],
  [0.7, "tend to move against each other"],
  [0.9, "mostly move against each other"],
  [Infinity, "are opposed: one rises as the other falls"],
];

/** Within `faint` of 0.5, which is less for a mean than for one window, there is no coupling. */
export function reading(distance, faint = 0.08) {
  if (Math.abs(distance - 0.5) < faint) return NO_COUPLING;
  return READINGS.find(([limit]) => distance < limit)[1];
}

export function sentence([source, target], distance, band) {
  const subject = source === target ? `${source} and its shifted copy` : `${source} and ${target}`;
  if (!known(distance)) return `${subject} have too few values in this window to compare.`;
  return `${subject} ${reading(distance)}.${comparison(distance, band)}`;
}

function comparison(distance, band) {
  if (!known(band?.level)) return "";
  const place = distance < band.low ? "below" : distance > band.high ? "above" : "within";
  return ` That is ${place} the baseline range, ${decimal(band.low, 2)}\u00a0to\u00a0${decimal(band.high, 2)}.`;
}

// What a similarity distance means, in plain words.

import { decimal, known } from "./format.js";

const READINGS = [
  [0.1, "move together: they rise and fall in step"],
  [0.3, "mostly move together"],
  [0.42, "tend to move together"],
  [0.58, "show no coupling at this delay and lag; “ordstream scan” searches others"],
  [0.7, "tend to move against each other"],
  [0.9, "mostly move against each other"],
  [Infinity, "are opposed: one rises as the other falls"],
];

export function sentence([source, target], distance, band) {
  const subject = source === target ? `${source} and its shifted copy` : `${source} and ${target}`;
  if (!known(distance)) return `${subject} have too few values in this window to compare.`;
  const [, reading] = READINGS.find(([limit]) => distance < limit);
  return `${subject} ${reading}.${comparison(distance, band)}`;
}

function comparison(distance, band) {
  if (!known(band?.level)) return "";
  const place = distance < band.low ? "below" : distance > band.high ? "above" : "within";
  return ` That is ${place} the baseline range, ${decimal(band.low, 2)}\u00a0to\u00a0${decimal(band.high, 2)}.`;
}

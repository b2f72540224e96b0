// Downloads, with the columns that `ordstream run` writes.

import { element } from "./dom.js";
import { isoTime, known } from "./format.js";

/** Spreadsheets would run a name such as =A1, so it gets a leading apostrophe. */
function textCell(text) {
  const inert = /^([\t\r]|\s*[=+\-@])/.test(text) ? `'${text}` : text;
  return /[",;\t\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

const cell = (value) => (typeof value === "string" ? textCell(value) : known(value) ? value : "");

function save(stream, title, measures, rows) {
  const dated = (time) =>
    known(time) && stream.clock !== "seconds" ? isoTime(time, stream.clock) : time;
  const lines = [
    ["stream", "sample", "time", "source", "target", ...measures],
    ...rows.map(([sample, time, ...rest]) => [stream.name, sample, dated(time), ...rest]),
  ].map((cells) => `${cells.map(cell).join(",")}\n`);
  // Without the byte order mark, Excel misreads names that are not ASCII.
  const href = URL.createObjectURL(new Blob(["\ufeff", ...lines], { type: "text/csv" }));
  const name = `${stream.name}-${title}`.replace(/[^\p{L}\p{N}_-]+/gu, "_").slice(0, 100);
  element("a", { href, download: `${name}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

const labelValues = (pairs, pair) => pairs.labelsOf(pair).map(([, value]) => value);

export function savePair({ stream, pairs, pair }, { sample, time, columns }) {
  const [names, lists] = [pairs.names(pair), Object.values(columns)];
  const labels = labelValues(pairs, pair);
  const rows = sample.map((each, row) => [
    each,
    time[row],
    ...names,
    ...labels,
    ...lists.map((list) => list[row]),
  ]);
  save(stream, names.join("-"), [...Object.keys(pairs.labels), ...Object.keys(columns)], rows);
}

export function saveMatrix({ stream, pairs, matrix: { measure, sample, time, values } }) {
  const rows = values.map((value, pair) => [
    sample,
    time,
    ...pairs.names(pair),
    ...labelValues(pairs, pair),
    value,
  ]);
  save(stream, `${measure}-${sample}`, [...Object.keys(pairs.labels), measure], rows);
}

// Everything about the chosen pair.

import { alertsOf } from "./alerts.js";
import { Axis, firstFrom } from "./axis.js";
import { byId, setOptions, setText } from "./dom.js";
import { decimal, known, measureName, whole } from "./format.js";
import { Histogram } from "./histogram.js";
import { Plane, hasPlane } from "./plane.js";
import { morePlaces } from "./scale.js";
import { sentence } from "./sentence.js";
import { Signals } from "./signals.js";
import { gradient, ramp, seriesColour } from "./theme.js";
import { TimeChart } from "./timechart.js";

const SIMILARITY = "similarity_distance";
const USUAL = [SIMILARITY, "entropy", "js_distance", "complexity"];
const orderOf = (column) => /^order_class_(\d+)$/.exec(column)?.[1];

/** The numbers of the columns that the charts need. */
export function chartedColumns({ pairs: { columns }, matrix }) {
  const needed = (name) => name === matrix.measure || USUAL.includes(name) || orderOf(name);
  return [...columns.keys()].filter((index) => needed(columns[index]));
}

export class Detail {
  constructor(change) {
    const timeChart = (name) => new TimeChart(`${name}-chart`, "rows", change);
    [this.measure, this.others, this.classes] = ["measure", "others", "classes"].map(timeChart);
    this.signals = new Signals(change);
    this.histogram = new Histogram("histogram-chart");
    this.plane = new Plane("plane-chart");
    byId("source").onchange = byId("target").onchange = () => change({ pair: this.picked() });
  }

  picked() {
    const [source, wanted] = ["source", "target"].map((id) => Number(byId(id).value));
    const targets = this.pairs.targetsOf(source);
    return [source, targets.includes(wanted) ? wanted : targets[0]].map(
      (each) => this.pairs.channels[each],
    );
  }

  show(shown, choice) {
    const { pairs, pair, past, matrix, stream } = shown;
    const { columns, histogram } = past;
    const row = firstFrom(past.sample, matrix.sample);
    // All cards take their places before any chart measures its box.
    byId("signals").hidden = !stream.has_signals;
    byId("histogram").hidden = !histogram;
    byId("plane").hidden = !hasPlane(columns);
    this.showPicker(pairs, pair);
    showVerdict(shown, row);
    const span = choice.zoom ?? [past.sample[0], choice.until ?? past.sample.at(-1)];
    this.showPast(shown, span, row, choice.at !== null);
    if (stream.has_signals)
      this.signals.show(past.signals, pairs.names(pair), stream.clock, choice.closeUp);
    if (histogram) this.histogram.show(histogram);
    const first = Math.min(firstFrom(past.sample, span[0]), row);
    if (hasPlane(columns)) this.plane.show(columns, first, row, histogram?.labels.length);
  }

  showPicker(pairs, pair) {
    this.pairs = pairs;
    const options = (channels) =>
      [...new Set(channels)].map((each) => [each, pairs.channels[each]]);
    setOptions(byId("source"), options(pairs.sources), pairs.sources[pair]);
    setOptions(byId("target"), options(pairs.targetsOf(pairs.sources[pair])), pairs.targets[pair]);
  }

  showPast(shown, span, index, pinned) {
    const {
      past,
      stream,
      matrix: { measure, sample },
    } = shown;
    const axis = new Axis(past, stream.clock);
    const [start, end] = span.map((each) => axis.at(each));
    const range = start < end ? [start, end] : [start - 1, start + 1];
    const common = { axis, range, index, marks: alertsOf(shown), moment: pinned ? sample : null };
    const lineOf = (name) => ({
      name: measureName(name),
      colour: seriesColour(Math.max(USUAL.indexOf(name), 0)),
      values: past.columns[name],
    });
    const others = USUAL.filter((name) => name !== measure && name in past.columns);
    this.measure.show({
      ...common,
      lines: [lineOf(measure)],
      height: 144,
      labelled: true,
      signs: true,
      band: past.bands[measure],
    });
    this.others.show({ ...common, lines: others.map(lineOf), height: 78, limits: [-0.03, 1.03] });
    this.classes.show({
      ...common,
      lines: classAreas(past.columns),
      height: 72,
      stacked: true,
      limits: [0, 1],
    });
    const thinned = past.stride > 1 ? `One row in ${whole(past.stride)}. ` : "";
    setText(
      byId("past-note"),
      `${axis.clock ? "" : "By sample. "}${thinned}Click for a moment, drag to zoom.`,
    );
  }
}

function classAreas(columns) {
  const [names, shade] = [Object.keys(columns).filter(orderOf), ramp("classes")];
  return names.map((name, index) => ({
    name: `Order class ${orderOf(name)}`,
    colour: `rgb(${shade(index / (names.length - 1 || 1))})`,
    values: columns[name],
  }));
}

function showVerdict({ pairs, pair, past: { columns, bands }, matrix: { measure } }, row) {
  setText(byId("value"), decimal(columns[measure][row], 3 + morePlaces(columns[measure])));
  const labels = pairs.labelsOf(pair).map((label) => label.join(" "));
  setText(byId("value-name"), [measureName(measure), ...labels].join(", "));
  const distance = columns[SIMILARITY]?.[row];
  const words =
    SIMILARITY in columns ? sentence(pairs.names(pair), distance, bands[SIMILARITY]) : "";
  setText(byId("sentence"), words);
  byId("gauge").hidden = !known(distance);
  byId("gauge-ramp").style.background = gradient("diverging");
  byId("needle").style.left = `${100 * distance}%`;
}

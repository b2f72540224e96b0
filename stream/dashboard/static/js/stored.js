// A feed that answers from a report's data as the server would. See stored.py and views.py.

import { firstFrom } from "./axis.js";

const FEWEST_SIGNAL_POINTS = 30;

async function unpacked(text, Type = Float32Array) {
  const packed = new Blob([Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0))]);
  const bytes = packed.stream().pipeThrough(new DecompressionStream("deflate"));
  return new Type(await new Response(bytes).arrayBuffer());
}

/** Reports hold single precision, whose digits beyond the seventh mean nothing. */
const plain = (value) => (Number.isFinite(value) ? Number(value.toPrecision(7)) : null);

async function opened(series) {
  if (!series) return null;
  const [sample, time] = await Promise.all(
    [series.sample, series.time].map((each) => unpacked(each, Float64Array)),
  );
  const columns = await Promise.all(series.columns.map((each) => unpacked(each)));
  const lane = (column, index, start = 0, stop = sample.length) =>
    Array.from(column.subarray(index * sample.length + start, index * sample.length + stop), plain);
  return { stride: series.stride, sample: [...sample], time: [...time], columns, lane };
}

async function openedStream(stored) {
  const bands = new Map();
  for (const [measure, packed] of Object.entries(stored.bands)) {
    const values = Array.from(await unpacked(packed), plain);
    const [level, low, high] = [0, 1, 2].map(() => values.splice(0, stored.shape.sources.length));
    bands.set(measure, { level, low, high });
  }
  const counts = stored.histogram && (await unpacked(stored.histogram.counts));
  return {
    ...stored,
    bands,
    counts,
    rows: await opened(stored.rows),
    signals: await opened(stored.signals),
  };
}

export class Stored {
  scansAreReady = true;

  constructor(data) {
    this.data = data;
  }

  async open(name) {
    const named = (wanted) => this.data.streams.find(({ stream }) => stream.name === wanted);
    const stored = named(name) ?? named(this.data.opens_on);
    if (this.current?.stream !== stored.stream) this.current = await openedStream(stored);
    return this.current;
  }

  async overview({ stream: name, search, measure, at, shape }) {
    const { health, alerts, streams } = this.data;
    const current = await this.open(name);
    const names = streams.map(({ stream }) => stream.name);
    return {
      run: { state: "report", health },
      streams: {
        count: names.length,
        names: names.filter((each) => each.toLowerCase().includes(search.toLowerCase())),
      },
      stream: current.stream,
      ...((!shape || shape !== current.shape?.key) && { shape: current.shape }),
      matrix: current.rows && matrixOf(current, measure, at),
      alerts,
    };
  }

  async story({ stream, episode: wanted }) {
    const { story, comparisons, shape } = await this.open(stream);
    const episode = story.episodes.some(({ number }) => number === wanted) ? wanted : story.episode;
    const { measure, uncoupled } = comparisons[0];
    const { before, during, ...rest } = comparisons.find((each) => each.episode === episode) ?? {
      measure,
      uncoupled,
    };
    const side = async (means) =>
      means && { ...means, values: Array.from(await unpacked(means.values), plain) };
    const comparison = { ...rest, before: await side(before), during: await side(during) };
    const { command, version } = this.data;
    return { ...story, shape: shape.key, episode, comparison, command, version };
  }

  async fleet({ search, skip, count }) {
    const found = this.data.fleet.filter(({ name }) =>
      name.toLowerCase().includes(search.toLowerCase()),
    );
    const counts = { alarm: 0 };
    for (const { state } of found) counts[state] = (counts[state] ?? 0) + 1;
    return { counts, streams: found.slice(skip, skip + count) };
  }

  async scan({ stream, pair }) {
    const { scans, shape } = await this.open(stream);
    return scans[pair % (shape.sources.length / shape.variants.length)];
  }

  async pair({ stream, pair, columns: wanted, first = 0, last }) {
    const current = await this.open(stream);
    const { shape, rows, bands, histogram, counts } = current;
    const size = histogram?.labels.length;
    const columns = (wanted ?? [...shape.columns.keys()]).map((index) => [
      shape.columns[index],
      rows.lane(rows.columns[index], pair),
    ]);
    const ofPair = ([measure, { level, low, high }]) => [
      measure,
      { level: level[pair], low: low[pair], high: high[pair] },
    ];
    return {
      sample: rows.sample,
      time: rows.time,
      stride: rows.stride,
      columns: Object.fromEntries(columns),
      bands: Object.fromEntries([...bands].map(ofPair)),
      histogram: histogram && {
        ...histogram,
        counts: [...counts.subarray(pair * size, (pair + 1) * size)],
      },
      signals: current.signals && last > 0 && signalsOf(current, pair, first, last),
    };
  }
}

function matrixOf({ shape, rows, bands, measure: usual }, wanted, at) {
  const measure = shape.columns.includes(wanted) ? wanted : usual;
  const [row, column] = [
    firstFrom(rows.sample, at ?? Infinity),
    rows.columns[shape.columns.indexOf(measure)],
  ];
  return {
    measure,
    sample: rows.sample[row],
    time: rows.time[row],
    first: rows.sample[0],
    last: rows.sample.at(-1),
    values: shape.sources.map((_, pair) => plain(column[pair * rows.sample.length + row])),
    band: bands.get(measure),
  };
}

function signalsOf({ shape, signals, signal_channels: channels }, pair, first, last) {
  const stop = firstFrom(signals.sample, last) + 1;
  const start = Math.max(
    Math.min(firstFrom(signals.sample, first), stop - FEWEST_SIGNAL_POINTS),
    0,
  );
  const lanes = [shape.sources, shape.targets].map((side) =>
    channels.indexOf(shape.channels[side[pair]]),
  );
  return {
    sample: signals.sample.slice(start, stop),
    time: signals.time.slice(start, stop),
    stride: signals.stride,
    values: signals.columns.map((column) =>
      lanes.map((lane) => signals.lane(column, lane, start, stop)),
    ),
  };
}

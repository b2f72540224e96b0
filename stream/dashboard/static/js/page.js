// Keeps the page in step with a feed, the server or a report, and with what the visitor chose.

import { AlertList } from "./alerts.js";
import { Controls } from "./controls.js";
import { saveMatrix, savePair } from "./csv.js";
import { Detail, chartedColumns } from "./detail.js";
import { byId, setText } from "./dom.js";
import { showHealth, showState } from "./health.js";
import { Overview, leadingPairs } from "./overview.js";
import { Pairs } from "./pairs.js";
import { scaleOf } from "./scale.js";
import { signalSpan } from "./signals.js";
import { followTheme } from "./theme.js";

const MANY_CHANNELS = 16;

/** The feed could not be reached. The message tells the visitor why. */
export class Unreachable extends Error {}

export class Page {
  choice = {
    stream: null,
    search: "",
    measure: "",
    fromBaseline: false,
    pair: null, // by its channels' names, which outlast a restart
    at: null, // the sample shown; null follows the latest
    until: null, // the latest sample when the page was paused
    zoom: null, // the first and last sample of the charts
    closeUp: true,
  };

  constructor(feed) {
    this.feed = feed;
    const change = (changes) => this.change(changes);
    this.controls = new Controls(change);
    this.alerts = new AlertList(change);
    this.overview = new Overview(change);
    this.detail = new Detail(change);
    this.main = document.querySelector("main");
    byId("download").onclick = () => this.guarded(() => this.download());
    byId("download-all").onclick = () => saveMatrix(this.shown);
    followTheme(byId("theme"), () => this.draw());
    new ResizeObserver(() => requestAnimationFrame(() => this.draw())).observe(this.main);
  }

  change(changes) {
    const moved = "stream" in changes && changes.stream !== this.choice.stream;
    this.choice = { ...this.choice, ...(moved && { until: null }), ...changes };
    if (this.choice.at === null) Object.assign(this.choice, { until: null, zoom: null });
    this.changed = true;
    this.refresh();
  }

  /** At most one load is under way; a change during it is served straight afterwards. */
  async refresh() {
    if (this.loading) return;
    this.loading = true;
    try {
      do await this.guarded(() => this.load());
      while (this.changed && !this.lost);
    } finally {
      this.loading = false;
    }
  }

  async guarded(work) {
    try {
      await work();
    } catch (error) {
      if (!(error instanceof Unreachable)) throw error;
      this.lost = true;
      showState("lost", error.message);
    }
  }

  async load() {
    const [choice, before, changed] = [this.choice, this.shown, this.changed || this.lost];
    this.changed = false;
    const { stream, search, measure, at } = choice;
    const query = {
      stream,
      search,
      measure,
      at,
      shape: before?.pairs?.key,
      alerts: before?.alerts.key,
    };
    const answer = await this.feed.overview(query);
    const pairs = "shape" in answer ? answer.shape && new Pairs(answer.shape) : before.pairs;
    const shown = { alerts: before?.alerts, ...answer, pairs };
    const same = !changed && before?.past && pairs === before.pairs;
    const still = same && (at !== null || standsStill(before, shown));
    if (still) {
      Object.assign(shown, { matrix: before.matrix, pair: before.pair, past: before.past });
    } else if (shown.matrix) {
      shown.pair = this.chosenPair(shown, choice);
      const [first, last] = signalSpan(shown, choice);
      shown.past = await this.feed.pair({
        ...pairQuery(shown),
        columns: chartedColumns(shown),
        first,
        last,
      });
    }
    if (choice === this.choice) this.settle(shown, before);
    [this.shown, this.drawn, this.lost] = [shown, choice, false];
    this.showSurroundings();
    if (!still || shown.alerts !== before.alerts) this.draw();
  }

  /** By default, the pair of the latest alert, or else the one that stands out most. */
  chosenPair({ pairs, matrix, alerts }, choice) {
    const alerted = alerts.latest.find((alert) => alert.shape === pairs.key && alert.pairs.length);
    return (
      (choice.pair && pairs.named(choice.pair)) ??
      alerted?.pairs[0] ??
      leadingPairs(scaleOf(matrix, false))[0] ??
      0
    );
  }

  /** Holds on to what was chosen by default, so that the page does not jump about. */
  settle({ stream, pairs, pair, matrix }, before) {
    const { choice } = this;
    choice.stream ??= stream?.name ?? null;
    if (!matrix) return;
    choice.pair ??= pairs.names(pair);
    const restarted = before?.pairs && before.pairs !== pairs && before.stream.name === stream.name;
    if (restarted && choice.at !== null) this.change({ at: null });
    else if (choice.at !== null && !(choice.until > matrix.first)) choice.until = matrix.last;
  }

  showSurroundings() {
    const { shown, drawn } = this;
    showHealth(shown, drawn.at !== null);
    this.controls.show(shown, this.choice);
    this.alerts.show(shown);
    byId("empty").hidden = Boolean(shown.past);
    setText(byId("empty"), absence(shown));
    this.main.classList.toggle("without-rows", !shown.past);
    this.main.classList.toggle("many-channels", shown.pairs?.size > MANY_CHANNELS);
  }

  draw() {
    if (!this.shown?.past) return;
    this.overview.show(this.shown, this.drawn);
    this.detail.show(this.shown, this.drawn);
  }

  async download() {
    const { shown } = this;
    const everything = await this.feed.pair({ ...pairQuery(shown), last: 0 });
    if (everything) savePair(shown, everything);
  }
}

const pairQuery = ({ stream, pairs, pair }) => ({ stream: stream.name, shape: pairs.key, pair });

const standsStill = (before, now) =>
  before.matrix.last === now.matrix?.last && before.stream.status === now.stream.status;

function absence({ stream, run }) {
  if (run.state === "finished" || run.state === "report") {
    return "There are no results: the input was shorter than one window.";
  }
  return stream ? "The first results come when a window is full." : "Waiting for data.";
}

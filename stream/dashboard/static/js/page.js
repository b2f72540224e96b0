// Keeps the page in step with a feed, the server or a report, and with what the visitor chose.

import { AlertList } from "./alerts.js";
import { Controls } from "./controls.js";
import { saveMatrix, savePair } from "./csv.js";
import { Detail } from "./detail.js";
import { byId, setText } from "./dom.js";
import { Fleet } from "./fleet.js";
import { showHealth, showState } from "./health.js";
import { load, pairQuery } from "./loading.js";
import { Overview } from "./overview.js";
import { ScanMap } from "./scan.js";
import { showSettings } from "./settings.js";
import { Story, isOver } from "./story.js";
import { followTheme } from "./theme.js";

const MANY_CHANNELS = 16;
const OF_ONE_STREAM = { until: null, episode: null, variant: null, pair: null };

/** The feed could not be reached. The message tells the visitor why. */
export class Unreachable extends Error {}

export class Page {
  choice = {
    stream: null,
    search: "",
    skip: 0, // streams before the fleet's page
    episode: null, // by its first alert's number; null is the current or the strongest one
    variant: null,
    asMatrix: false,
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
    this.fleet = new Fleet(change);
    this.story = new Story(change, (episode) => this.dismiss(episode));
    const scan = (shown) => this.guarded(() => feed.scan(pairQuery(shown)));
    this.scan = new ScanMap(scan, feed.scansAreReady ?? false);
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
    this.choice = { ...this.choice, ...(moved && OF_ONE_STREAM), ...changes };
    if (this.choice.at === null)
      Object.assign(this.choice, { until: null, zoom: null, episode: null });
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
      return await work();
    } catch (error) {
      if (!(error instanceof Unreachable)) throw error;
      this.lost = true;
      showState("lost", error.message);
    }
  }

  async load() {
    const [choice, before, changed] = [this.choice, this.shown, this.changed || this.lost];
    this.changed = false;
    const shown = await load(this.feed, choice, before, changed);
    if (choice === this.choice) this.settle(shown, before);
    [this.shown, this.drawn, this.lost] = [shown, choice, false];
    this.showSurroundings();
    const retold = shown.story !== before?.story || shown.pair !== before?.pair;
    if (retold || shown.past !== before?.past) this.draw(retold);
  }

  /** Holds on to what was chosen by default, so that the page does not jump about. */
  settle({ stream, pairs, pair, matrix, story, past }, before) {
    const { choice } = this;
    choice.stream ??= stream?.name ?? null;
    if (!past) return;
    choice.pair ??= pairs.names(pair);
    const same = before?.pairs && before.stream.name === stream.name;
    const { typical } = story.comparison;
    if (same && before.pairs.key !== pairs.key) this.change({ at: null });
    else if (!same && choice.at === null && typical) this.change({ at: typical });
    else if (choice.at !== null && !(choice.until > matrix.first)) choice.until = matrix.last;
  }

  showSurroundings() {
    const { shown, drawn } = this;
    showHealth(shown, drawn.at !== null);
    this.controls.show(shown, this.choice);
    this.alerts.show(shown);
    this.fleet.show(shown, drawn);
    if (shown.story) showSettings(shown.story);
    byId("empty").hidden = Boolean(shown.past);
    setText(byId("empty"), absence(shown));
    this.main.classList.toggle("without-rows", !shown.past);
    this.main.classList.toggle("many-channels", shown.pairs?.size > MANY_CHANNELS);
  }

  draw(withStory = true) {
    if (!this.shown?.past) return;
    if (withStory) {
      this.story.show(this.shown, this.drawn);
      this.scan.show(this.shown);
    }
    this.overview.show(this.shown, this.drawn);
    this.detail.show(this.shown, this.drawn);
  }

  /** Returns why it failed, or nothing. */
  async dismiss(episode) {
    const refusal = await this.feed.dismiss({ stream: this.shown.stream.name, episode });
    this.change({});
    return refusal && `It was not dismissed: ${refusal}`;
  }

  async download() {
    const { shown } = this;
    const everything = await this.feed.pair({ ...pairQuery(shown), last: 0 });
    if (everything) savePair(shown, everything);
  }
}

function absence({ stream, run }) {
  if (isOver(run)) {
    return "There are no results: the input was shorter than one window.";
  }
  return stream ? "The first results come when a window is full." : "Waiting for data.";
}

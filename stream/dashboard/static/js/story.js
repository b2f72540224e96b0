// The first card: what happened, when, and to which pairs.

import { Axis, firstFrom } from "./axis.js";
import { Comparison } from "./comparison.js";
import { byId, element, setChildren, setText } from "./dom.js";
import { counted, known, measureName } from "./format.js";
import { seriesColour } from "./theme.js";
import { TimeChart } from "./timechart.js";
import { aboutCalm, aboutEpisode, episodeTitle } from "./words.js";

export const isOver = ({ state }) => state === "finished" || state === "report";

export class Story {
  constructor(change, dismiss) {
    this.change = change;
    this.chart = new TimeChart("story-chart", "story", ({ at }) => known(at) && this.visit(at));
    this.comparison = new Comparison(change);
    byId("dismiss").onclick = async ({ target }) => {
      target.disabled = true;
      setText(byId("dismissal"), await dismiss(this.episode.number));
      target.disabled = false;
    };
  }

  visit(at) {
    const within = ({ sample, end }) => sample <= at && at < (end?.sample ?? Infinity);
    const episode = this.episodes.findLast(within)?.number;
    this.change({ at, zoom: null, ...(episode && { episode }) });
  }

  show(shown, choice) {
    const { story, run } = shown;
    const episode = story.episodes.find(({ number }) => number === story.episode);
    if (episode?.number !== this.episode?.number) setText(byId("dismissal"), "");
    [this.episode, this.episodes] = [episode, story.episodes];
    const [headline, account] = episode
      ? aboutEpisode(shown, episode, isOver(run))
      : aboutCalm(shown);
    setText(byId("headline"), headline);
    setText(byId("account"), account);
    byId("story").dataset.state = !episode
      ? "calm"
      : episode.end && !isOver(run)
        ? "recovered"
        : "alarm";
    byId("dismiss").hidden = !story.can_dismiss || episode?.kind !== "change" || episode.dismissed;
    this.showEpisodes(story, isOver(run));
    this.comparison.show(shown, episode);
    this.showTimeline(shown, choice);
  }

  showEpisodes({ episodes, episode: chosen, total }, over) {
    byId("episodes").hidden = total < 2;
    const make = () => element("li", {}, element("button"));
    setChildren(
      byId("episodes"),
      episodes.toReversed(),
      make,
      ({ firstChild: button }, episode) => {
        const { number, source, target, sample, variant_number: variant } = episode;
        const parts = [episodeTitle(episode, over), episode.variant, episode.causes[0] ?? source];
        setText(button, parts.filter(Boolean).join(" · "));
        button.setAttribute("aria-pressed", number === chosen);
        button.onclick = () =>
          this.change({
            episode: number,
            at: sample,
            zoom: null,
            variant,
            pair: target && [source, target],
          });
      },
    );
  }

  showTimeline({ story, stream, pairs, matrix }, choice) {
    const { courses, leading, comparison, annotations, episodes, total } = story;
    const charted = courses.filter((each) => each?.sample.length === courses[0]?.sample.length);
    if (!charted[0]) return this.chart.show({ lines: [] });
    const { sample } = charted[0];
    const axis = new Axis(charted[0], stream.clock);
    const start = Math.max(sample[0] - (stream.window ?? 0), 0);
    const range = [axis.at(start), axis.values.at(-1)];
    this.chart.show({
      axis,
      range: range[0] < range[1] ? range : [range[0] - 1, range[0] + 1],
      lines: charted.map((course) => ({
        name: pairs.label(leading[courses.indexOf(course)]),
        colour: seriesColour([0, 2, 3][courses.indexOf(course)]),
        values: course.columns[comparison.measure],
      })),
      index: firstFrom(sample, matrix.sample),
      height: innerWidth > 1000 ? 230 : 170,
      labelled: true,
      uncoupled: comparison.measure === "similarity_distance" ? comparison.uncoupled : null,
      episodes,
      annotations: annotations.filter(([, , stop]) => stop > start),
      moment: choice.at === null ? null : matrix.sample,
    });
    const shaded = total
      ? ` Shaded: ${total > episodes.length ? `the last ${counted(episodes.length, "episode")}` : "episodes"}.`
      : "";
    const scale =
      comparison.measure === "similarity_distance"
        ? ": 0 is together, 1 opposed, and 0.5 no coupling at this delay and lag"
        : "";
    setText(byId("story-note"), `${measureName(comparison.measure)}${scale}.${shaded}`);
  }
}

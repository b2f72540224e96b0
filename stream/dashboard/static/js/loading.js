// Asks a feed, the server or a report, for what the visitor chose, and no more than that.

import { leadingOf } from "./comparison.js";
import { chartedColumns } from "./detail.js";
import { fleetPage } from "./fleet.js";
import { group } from "./grouping.js";
import { Pairs } from "./pairs.js";
import { signalSpan } from "./signals.js";

const CHARTED_PAIRS = 3;
const SLOW_MILLISECONDS = 1500;

export const pairQuery = ({ stream, pairs, pair }) => ({
  stream: stream.name,
  shape: pairs.key,
  pair: pairs.offset + pair,
});

/** `before` is what was shown last. The story and the fleet are renewed less often than the rest. */
export async function load(feed, choice, before, changed) {
  const { stream, search, measure, at, skip } = choice;
  const query = {
    stream,
    search,
    measure,
    at,
    shape: before?.pairs?.key,
    alerts: before?.alerts.key,
  };
  const answer = await feed.overview(query);
  const shown = { alerts: before?.alerts, ...answer, renewed: before?.renewed };
  const shape = "shape" in answer ? answer.shape : before.pairs.shape;
  const other = changed || !before?.past || shape !== before.pairs.shape;
  const due = changed || !(performance.now() - shown.renewed < SLOW_MILLISECONDS);
  if (due) shown.renewed = performance.now();
  if (answer.streams.count > 1) {
    shown.fleet =
      (!due && before.fleet) || (await feed.fleet({ search, skip, count: fleetPage() }));
  }
  shown.pairs = shape && (shape === before?.pairs?.shape ? before.pairs : new Pairs(shape));
  if (!shown.matrix) return shown;

  const mark = `${shown.matrix.last} ${shown.stream.status} ${shown.run.state}`;
  const alerted = shown.alerts.key !== before?.alerts.key;
  const retold = other || alerted || (due && before.story.mark !== mark);
  shown.story = retold ? await storyOf(feed, shown, choice, mark) : before.story;
  if (!shown.story) return shown;
  if (!other && shown.pairs === before.pairs && (at !== null || before.mark === mark)) {
    return {
      ...shown,
      matrix: before.matrix,
      pair: before.pair,
      past: before.past,
      mark: before.mark,
    };
  }
  shown.matrix = ownPart(shown.matrix, shown.pairs);
  shown.pair = chosenPair(shown, choice);
  const [first, last] = signalSpan(shown, choice);
  const past = await feed.pair({
    ...pairQuery(shown),
    columns: chartedColumns(shown),
    first,
    last,
  });
  return { ...shown, past, mark };
}

/** Also settles the variant: the visitor's, or else that of the episode. */
async function storyOf(feed, shown, choice, mark) {
  const story = await feed.story({ stream: shown.stream.name, episode: choice.episode });
  if (story?.shape !== shown.pairs.key) return null;
  const episode = story.episodes.find(({ number }) => number === story.episode);
  const wanted = choice.variant ?? episode?.variant_number ?? story.variant ?? shown.pairs.variant;
  const variant = wanted < shown.pairs.variants.length ? wanted : 0;
  if (variant !== shown.pairs.variant) shown.pairs = new Pairs(shown.pairs.shape, variant);
  const { pairs } = shown;
  const side = (means) => means && { ...means, values: pairs.own(means.values) };
  const { before, during, ...rest } = story.comparison;
  const comparison = { ...rest, before: side(before), during: side(during) };
  group(pairs, comparison);
  const own = episode?.target ? pairs.named([episode.source, episode.target]) : undefined;
  const leading = during ? leadingOf(comparison) : [own ?? 0];
  const [columns, courses] = [[pairs.columns.indexOf(comparison.measure)], []];
  for (const pair of leading.slice(0, CHARTED_PAIRS)) {
    courses.push(await feed.pair({ ...pairQuery({ ...shown, pair }), columns, last: 0 }));
  }
  return { ...story, comparison, leading, courses, mark };
}

function ownPart({ values, band, ...rest }, pairs) {
  const parts = band && Object.entries(band).map(([name, list]) => [name, pairs.own(list)]);
  return { ...rest, values: pairs.own(values), band: band && Object.fromEntries(parts) };
}

const chosenPair = ({ pairs, story }, choice) =>
  (choice.pair && pairs.named(choice.pair)) ?? story.leading[0] ?? 0;

// Orders the matrix so that coupled channels sit together.

const FEWEST_CHANNELS = 5;
const FAINT = 0.05;
const CLEARLY_BETTER = 1.3;

/** The order changes only for a clearly better one, so that a live matrix does not shuffle. */
export function group(pairs, { uncoupled, before, during }) {
  const values = (before ?? during)?.values;
  if (!values || uncoupled === null || pairs.size < FEWEST_CHANNELS) return;
  const strengths = values.map((value) =>
    Math.max(Math.abs((value ?? uncoupled) - uncoupled) - FAINT, 0),
  );
  const score = (order) =>
    order.reduce((sum, each, i) => sum + (strengths[pairs.between(each, order[i + 1])] ?? 0), 0);
  const order = chained(pairs, strengths);
  if (score(order) > CLEARLY_BETTER * score(pairs.order) + FAINT) pairs.arrange(order);
}

/** Joins chains of channels end to end, by the strongest pair first. */
function chained({ channels, sources, targets }, strengths) {
  const chains = channels.map((_, channel) => [channel]);
  const isEnd = (channel) => chains[channel][0] === channel || chains[channel].at(-1) === channel;
  const coupled = [...strengths.keys()].filter((pair) => strengths[pair] > 0);
  for (const pair of coupled.sort((a, b) => strengths[b] - strengths[a])) {
    const [a, b] = [sources[pair], targets[pair]];
    if (chains[a] === chains[b] || !isEnd(a) || !isEnd(b)) continue;
    const joined = [
      ...(chains[a].at(-1) === a ? chains[a] : chains[a].toReversed()),
      ...(chains[b][0] === b ? chains[b] : chains[b].toReversed()),
    ];
    for (const channel of joined) chains[channel] = joined;
  }
  return [...new Set(chains)].flat();
}

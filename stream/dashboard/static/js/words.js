// What happened, in words.

import { firstFrom } from "./axis.js";
import { counted, decimal, known, listed, measureName, timeText, whole } from "./format.js";
import { morePlaces } from "./scale.js";
import { reading } from "./sentence.js";

const FAINT = 0.05;
const MOST_CONDITIONS = 4;

/** The time of an alert or a row, to the second if it is a date; else its sample. */
export function moment({ time, sample }, clock) {
  const text = timeText(time, clock ?? "seconds").replace(/(:\d\d)\.\d+/, "$1");
  return text || (known(sample) ? `sample ${whole(sample)}` : "");
}

/** The date is said once. */
export function period(first, last, clock) {
  const [from, to] = [moment(first, clock), moment(last, clock)];
  const day = /^(\S+-\d\d|sample) /.exec(from)?.[0] ?? "";
  return from === to
    ? from
    : `${from.replace(" UTC", "")} to ${to.startsWith(day) ? to.slice(day.length) : to}`;
}

export function episodeTitle(episode, over) {
  if (episode.end) return period(episode, episode.end);
  return `${over ? "from" : "since"} ${moment(episode)}${over ? " to the end" : ""}`;
}

function subjectOf({ kind, measure, rule, count }) {
  if (kind === "flat") return count > 1 ? "Signals went flat" : "A signal went flat";
  if (kind === "threshold") return `The rule “${rule}” was met`;
  return measure === "level" ? "A level changed" : "The coupling changed";
}

/** The headline and the paragraph for an episode. */
export function aboutEpisode({ story: { total, episodes }, pairs }, episode, over) {
  const { kind, causes, text, later, end, dismissed } = episode;
  const suspects = kind === "change" && causes.length < pairs.size ? causes : [];
  // The alert's own sentence gives the date.
  const day = (text && /^\S+-\d\d /.exec(moment(episode))?.[0]) || "";
  const at = (when) => `at ${moment(when).replace(day, "")}`;
  const ended = end ? `It ended ${at(end)}.` : over ? "It lasted to the end." : "It goes on.";
  return [
    sentences(
      !over && episodes.every((each) => each.end) && "Normal now.",
      `${subjectOf(episode)} ${at(episode)}.`,
      suspects.length === 1 && `The likely cause is ${suspects[0]}.`,
    ),
    sentences(
      text,
      later && `Later: ${later}`,
      suspects.length > 1 && `No single channel stands out; the likeliest are ${listed(suspects)}.`,
      dismissed ? "It was dismissed as normal." : ended,
      total > 1 && `This is one of ${counted(total, "episode")}.`,
    ),
  ];
}

/** The same where there is none: the strongest pairs, and whether episodes were looked for. */
export function aboutCalm({ pairs, story, stream }) {
  const { leading, comparison } = story;
  const { measure, uncoupled, during } = comparison;
  const [verdict, caveat] = watching(story);
  if (!leading.length) return [sentences(verdict, "No pair has enough values to compare."), caveat];
  const [first, ...next] = leading.slice(0, 3).map((pair) => pairs.names(pair).join(" and "));
  const value = during.values[leading[0]];
  const text = (each) => decimal(each, 2 + morePlaces([value]));
  const mean = `mean ${measureName(measure, true)} is ${text(value)}`;
  const conditions = byCondition(story, stream).map(
    ([label, each]) => `${text(each)} in “${label}”`,
  );
  const figures = `${mean}${conditions.length ? `: ${listed(conditions)}` : ""}.`;
  const isDistance = measure === "similarity_distance";
  if (isDistance && Math.abs(value - uncoupled) < FAINT) {
    return [
      sentences(verdict, "No steady coupling at this delay and lag."),
      sentences(
        `For ${first}, the ${figures}`,
        "The command “ordstream scan” searches other delays and lags.",
        caveat,
      ),
    ];
  }
  const rank = uncoupled === null ? "leading" : "strongest";
  const alone = isDistance ? `${first} ${reading(value, FAINT)}.` : `The coupling of ${first}.`;
  return [
    sentences(verdict, pairs.count > 1 ? `The ${rank} pair is ${first}.` : alone),
    sentences(
      isDistance && pairs.count > 1 && `On average they ${reading(value, FAINT)}.`,
      `Their ${figures}`,
      next.length && `Next: ${next.join(", then ")}.`,
      caveat,
    ),
  ];
}

const sentences = (...parts) => parts.filter(Boolean).join(" ");

function watching({ settings, learning }) {
  if (!Object.keys(settings).length) return ["", "No episodes have been reported."];
  if (!("baseline" in settings || "rule" in settings)) {
    return ["", "No episodes were looked for; --baseline turns that on."];
  }
  const unlearned = "baseline" in settings && learning;
  return unlearned
    ? ["", "No changes are looked for until the baseline is learned."]
    : ["No episodes.", ""];
}

/** The leading pair's mean in each annotation, over the windows that lie inside it. */
function byCondition({ annotations, courses: [course], comparison }, { window }) {
  const values = new Map();
  for (const [label, start, stop] of course && window ? annotations : []) {
    const { sample, columns } = course;
    for (let row = firstFrom(sample, start + window); sample[row] <= stop; row++) {
      const value = columns[comparison.measure][row];
      if (sample[row] < start + window || !known(value)) continue;
      if (!values.has(label)) values.set(label, []);
      values.get(label).push(value);
    }
  }
  if (values.size > MOST_CONDITIONS) return [];
  return [...values].map(([label, own]) => [
    label,
    own.reduce((sum, each) => sum + each) / own.length,
  ]);
}

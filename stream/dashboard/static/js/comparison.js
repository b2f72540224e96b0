// All pairs before and during an episode, side by side, and those that moved most.

import { byId, element, setChildren, setText } from "./dom.js";
import { known } from "./format.js";
import { Head } from "./head.js";
import { Matrix } from "./matrix.js";
import { changeScale, leadingPairs, sharedScale } from "./scale.js";
import { gradient } from "./theme.js";
import { period } from "./words.js";

const MOST_LISTED = 4;
const NOTABLE = 1 / 3; // of the largest move
const FEW_CHANNELS = 6;
const SIDES = ["before", "during", "moved"];

/** The pairs that moved most or, with nothing to compare, the strongest. */
export function leadingOf({ measure, before, during }) {
  if (!during) return [];
  const scale = before
    ? changeScale(during.values, { level: before.values })
    : { ...sharedScale(measure, during.values), values: during.values };
  const leading = leadingPairs(scale, MOST_LISTED);
  const move = (pair) => Math.abs(scale.values[pair]);
  return before ? leading.filter((pair) => move(pair) >= NOTABLE * move(leading[0])) : leading;
}

export class Comparison {
  constructor(change) {
    this.choose = (pair) => change({ pair: this.pairs.names(pair) });
  }

  show({ pairs, pair, story: { comparison, leading, settings }, stream }, episode) {
    this.pairs = pairs;
    const { measure, before, during } = comparison ?? {};
    byId("comparison").hidden = !during;
    if (!during) return;
    const shared = sharedScale(measure, during.values, before?.values ?? []);
    const when = ({ sample, time }) =>
      sample
        ? period(...[0, 1].map((end) => ({ sample: sample[end], time: time[end] })), stream.clock)
        : "the baseline";
    const undated = (side) => when(side).replace(/^\S+-\d\d (?=\S+ to \d\d:)/, "");
    const many = pairs.positions || pairs.size > FEW_CHANNELS;
    const sides = [
      before && ["Before", undated(before), { ...shared, values: before.values }],
      [episode ? "During" : "On average", undated(during), { ...shared, values: during.values }],
      before &&
        many && ["Change", "during − before", changeScale(during.values, { level: before.values })],
    ];
    byId("sides").hidden = pairs.count < 2;
    SIDES.forEach((id, n) => (byId(id).hidden = !sides[n]));
    SIDES.forEach(
      (id, n) => sides[n] && pairs.count > 1 && this.showSide(byId(id), measure, pair, ...sides[n]),
    );
    const delay = pairs.labelsOf(0).find(([name]) => name === "delay")?.[1] ?? settings.delay;
    const notes = [
      pairs.positions && "Lines are the leading pairs, and a dot is the mean of a channel's pairs.",
      known(delay) &&
        episode?.delay > delay &&
        `The alert came at delay ${episode.delay}; the figures here are at delay ${delay}.`,
    ];
    setText(byId("sides-note"), notes.filter(Boolean).join(" "));
    this.showLeading(leading, comparison, shared, pair);
  }

  showSide(figure, measure, chosen, title, when, scale) {
    const [caption, box, legend, labels] = figure.children;
    setText(caption.firstChild, title);
    setText(caption.lastChild, when);
    const Kind = this.pairs.positions ? Head : Matrix;
    if (!(figure.picture instanceof Kind)) figure.picture = new Kind(box.firstChild, this.choose);
    figure.picture.show(this.pairs, measure, scale, chosen);
    legend.style.background = gradient(scale.ramp);
    setChildren(labels, [scale.labels[0], scale.labels.at(-1)], () => element("span"), setText);
  }

  showLeading(leading, { before, during }, scale, chosen) {
    setText(byId("leading-title"), before ? "Moved most" : scale.ranking);
    const [low, high] = scale.limits;
    const place = (value) => (100 * (value - low)) / (high - low);
    const track = () => element("span", { className: "track" }, element("i"));
    const make = () =>
      element("li", {}, element("button", {}, element("span"), track(), element("b")));
    setChildren(byId("leading"), leading, make, ({ firstChild: button }, pair) => {
      const [name, { firstChild: bar }, figures] = button.children;
      const values = [before, during].filter(Boolean).map((side) => side.values[pair]);
      const from = place(before ? values[0] : scale.neutral);
      const to = place(values.at(-1));
      setText(name, this.pairs.label(pair));
      setText(figures, values.map((value) => scale.text(value, 2)).join(" to "));
      Object.assign(bar.style, {
        left: `${Math.min(from, to)}%`,
        width: `${Math.abs(to - from)}%`,
      });
      bar.className = to < from ? "falls" : "rises";
      button.setAttribute("aria-pressed", pair === chosen);
      button.onclick = () => this.choose(pair);
    });
  }
}

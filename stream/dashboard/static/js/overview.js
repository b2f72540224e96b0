// The card around the matrix: the choice of measure, the legend and the leading pairs.

import { byId, element, setChildren, setOptions, setPressed, setText } from "./dom.js";
import { known, measureName } from "./format.js";
import { Matrix } from "./matrix.js";
import { scaleOf } from "./scale.js";
import { gradient } from "./theme.js";

const MOST_RANKED = 6;
const SHORT_NAME = 6;

export class Overview {
  constructor(change) {
    this.change = change;
    this.matrix = new Matrix((pair) => this.choose(pair));
    byId("measure").onchange = ({ target }) => change({ measure: target.value });
    byId("show-value").onclick = () => change({ fromBaseline: false });
    byId("show-change").onclick = () => change({ fromBaseline: true });
  }

  choose(pair) {
    this.change({ pair: this.pairs.names(pair) });
  }

  show({ pairs, matrix, pair }, { fromBaseline }) {
    this.pairs = pairs;
    const scale = scaleOf(matrix, fromBaseline);
    const measures = [...pairs.columns.filter((name) => name !== "n"), "n"];
    setOptions(
      byId("measure"),
      measures.map((name) => [name, measureName(name)]),
      matrix.measure,
    );
    this.showSwitch(Boolean(matrix.band), fromBaseline);
    this.matrix.show(pairs, matrix.measure, scale, pair);
    byId("ramp").style.background = gradient(scale.ramp);
    setChildren(byId("ramp-labels"), scale.labels, () => element("span"), setText);
    this.showRanking(scale, pair);
  }

  showSwitch(possible, wanted) {
    setPressed("show-value", !(possible && wanted));
    setPressed("show-change", possible && wanted);
    byId("show-change").disabled = !possible;
    const note = possible
      ? "A dot marks a pair outside its baseline range."
      : "This measure has no baseline so far.";
    setText(byId("matrix-note"), note);
  }

  showRanking(scale, chosen) {
    byId("ranking").hidden = this.pairs.count < 4;
    setText(byId("ranking-title"), scale.ranking);
    byId("ranked").classList.toggle(
      "long-names",
      this.pairs.channels.some((name) => name.length > SHORT_NAME),
    );
    const make = () => element("li", {}, element("button", {}, element("span"), element("b")));
    setChildren(byId("ranked"), leadingPairs(scale), make, ({ firstChild: button }, pair) => {
      setText(button.firstChild, this.pairs.label(pair));
      setText(button.lastChild, scale.text(scale.values[pair]));
      button.title = this.pairs.label(pair);
      button.setAttribute("aria-pressed", pair === chosen);
      button.onclick = () => this.choose(pair);
    });
  }
}

export function leadingPairs({ values, weight }) {
  const defined = [...values.keys()].filter((pair) => known(values[pair]));
  return defined.sort((a, b) => weight(values[b]) - weight(values[a])).slice(0, MOST_RANKED);
}

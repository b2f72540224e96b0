// The card around the matrix or head of one moment: the choice of measure, the legend and the leading pairs.

import { byId, element, setChildren, setOptions, setPressed, setText } from "./dom.js";
import { measureName } from "./format.js";
import { Head } from "./head.js";
import { Matrix } from "./matrix.js";
import { leadingPairs, scaleOf } from "./scale.js";
import { gradient } from "./theme.js";

const MOST_RANKED = 6;
const SHORT_NAME = 6;

export class Overview {
  constructor(change) {
    this.change = change;
    this.matrix = new Matrix(byId("matrix"), (pair) => this.choose(pair));
    this.head = new Head(byId("head"), (pair) => this.choose(pair));
    byId("show-head").onclick = () => change({ asMatrix: false });
    byId("show-matrix").onclick = () => change({ asMatrix: true });
    byId("measure").onchange = ({ target }) => change({ measure: target.value });
    byId("show-value").onclick = () => change({ fromBaseline: false });
    byId("show-change").onclick = () => change({ fromBaseline: true });
  }

  choose(pair) {
    this.change({ pair: this.pairs.names(pair) });
  }

  show({ pairs, matrix, pair }, { fromBaseline, asMatrix }) {
    this.pairs = pairs;
    const scale = scaleOf(matrix, fromBaseline);
    const measures = [...pairs.columns.filter((name) => name !== "n"), "n"];
    setOptions(
      byId("measure"),
      measures.map((name) => [name, measureName(name)]),
      matrix.measure,
    );
    this.showSwitch(Boolean(matrix.band), fromBaseline);
    this.showPicture(Boolean(pairs.positions) && !asMatrix, matrix, scale, pair);
    byId("ramp").style.background = gradient(scale.ramp);
    setChildren(byId("ramp-labels"), scale.labels, () => element("span"), setText);
    this.showRanking(scale, pair);
  }

  showPicture(asHead, { measure, band }, scale, pair) {
    const { pairs } = this;
    byId("pictures").hidden = !pairs.positions;
    setPressed("show-head", asHead);
    setPressed("show-matrix", !asHead);
    [byId("head").hidden, byId("matrix").hidden] = [!asHead, asHead];
    (asHead ? this.head : this.matrix).show(pairs, measure, scale, pair);
    const unplaced = asHead ? pairs.channels.filter((_, channel) => !pairs.positions[channel]) : [];
    const notes = [
      unplaced.length && `Only in the matrix: ${unplaced.join(", ")}.`,
      !band && "This measure has no baseline so far.",
      band && !asHead && "A dot marks a pair outside its baseline range.",
    ];
    setText(byId("matrix-note"), notes.filter(Boolean).join(" "));
  }

  showSwitch(possible, wanted) {
    setPressed("show-value", !(possible && wanted));
    setPressed("show-change", possible && wanted);
    byId("show-change").disabled = !possible;
  }

  showRanking(scale, chosen) {
    byId("ranking").hidden = this.pairs.count < 4;
    setText(byId("ranking-title"), scale.ranking);
    byId("ranked").classList.toggle(
      "long-names",
      this.pairs.channels.some((name) => name.length > SHORT_NAME),
    );
    const make = () => element("li", {}, element("button", {}, element("span"), element("b")));
    setChildren(
      byId("ranked"),
      leadingPairs(scale, MOST_RANKED),
      make,
      ({ firstChild: button }, pair) => {
        setText(button.firstChild, this.pairs.label(pair));
        setText(button.lastChild, scale.text(scale.values[pair]));
        button.title = this.pairs.label(pair);
        button.setAttribute("aria-pressed", pair === chosen);
        button.onclick = () => this.choose(pair);
      },
    );
  }
}

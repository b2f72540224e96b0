// The pickers of stream and variant, the timeline and the zoom buttons.

import { byId, setOptions, setText } from "./dom.js";
import { timeText, whole } from "./format.js";
import { isOver } from "./story.js";

const SLIDER_STEPS = 200;

export class Controls {
  constructor(change) {
    this.change = change;
    byId("stream").onchange = ({ target }) => change({ stream: target.value, at: null });
    byId("variant").onchange = ({ target }) => change({ variant: Number(target.value) });
    byId("pause").onclick = () =>
      change({ at: this.choice.at === null ? this.matrix.sample : null });
    byId("moment").oninput = ({ target }) =>
      change({ at: this.sampleAt(target.valueAsNumber / SLIDER_STEPS) });
    byId("moment").max = SLIDER_STEPS;
    byId("zoom-in").onclick = () => this.zoom(1 / 2);
    byId("zoom-out").onclick = () => this.zoom(2);
    byId("zoom-reset").onclick = () => change({ zoom: null });
  }

  /** The samples that the slider covers. */
  get span() {
    return this.choice.zoom ?? [this.matrix.first, this.choice.until ?? this.matrix.last];
  }

  sampleAt(share) {
    const [first, last] = this.span;
    return Math.round(first + share * (last - first));
  }

  zoom(factor) {
    const { first, sample } = this.matrix;
    const last = this.choice.until ?? this.matrix.last;
    const width = Math.max(Math.round((this.span[1] - this.span[0]) * factor), 4);
    if (width >= last - first - 1) return this.change({ zoom: null });
    const start = Math.min(Math.max(sample - Math.round(width / 2), first), last - width);
    this.change({ zoom: [start, start + width], at: sample });
  }

  show({ streams, stream, matrix, run, pairs }, choice) {
    Object.assign(this, { matrix, choice });
    const names =
      !stream || streams.names.includes(stream.name)
        ? streams.names
        : [stream.name, ...streams.names];
    setOptions(
      byId("stream"),
      names.map((name) => [name, name]),
      stream?.name,
    );
    byId("stream").hidden = !stream;
    byId("variant").hidden = !(pairs?.variants.length > 1);
    setOptions(byId("variant"), [...(pairs?.variants.entries() ?? [])], pairs?.variant);
    const [over, paused] = [isOver(run), choice.at !== null];
    setText(byId("pause"), over ? "To the end" : paused ? "Resume" : "Pause");
    byId("pause").disabled = !matrix || (over && !paused);
    byId("moment").disabled = !matrix;
    const when = matrix
      ? [timeText(matrix.time, stream.clock), `sample ${whole(matrix.sample)}`]
      : [];
    setText(byId("when"), when.filter(Boolean).join(" · "));
    if (!matrix) return;
    const [first, last] = this.span;
    byId("moment").value = SLIDER_STEPS * (paused ? (choice.at - first) / (last - first || 1) : 1);
    byId("moment").setAttribute("aria-valuetext", byId("when").textContent);
  }
}

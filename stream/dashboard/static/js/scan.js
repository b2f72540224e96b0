// The scan's map of the chosen pair: its similarity distance at each delay and lag.

import { byId, setText } from "./dom.js";
import { known, span, whole } from "./format.js";
import { sized } from "./picture.js";
import { extent } from "./scale.js";
import { colour, font, ramp } from "./theme.js";

const [LEFT, TOP, ROW, BELOW] = [62, 16, 16, 36];

export class ScanMap {
  /** A report has its scans `ready`; the server makes one when it is asked. */
  constructor(ask, ready) {
    Object.assign(this, { ask, ready });
    byId("scan-now").onclick = () => this.load();
  }

  show(shown) {
    const { pairs, pair, stream } = (this.shown = shown);
    byId("scan").hidden = !stream.scannable || pairs.sources[pair] === pairs.targets[pair];
    byId("scan-now").hidden = this.ready;
    const key = `${pairs.key} ${pair}`;
    if (key === this.key) return this.draw();
    [this.key, this.answer] = [key, null];
    this.say("Is this pair coupled at another delay or lag? A scan searches the latest samples.");
    if (this.ready) this.load();
  }

  say(text) {
    setText(byId("scan-text"), text);
    this.draw();
  }

  async load() {
    const { key } = this;
    byId("scan-now").disabled = true;
    const answer = await this.ask(this.shown);
    byId("scan-now").disabled = false;
    if (key !== this.key) return;
    const lack = this.ready
      ? "A report has maps of its leading pairs only."
      : "No scan could be made of the samples that are kept.";
    this.answer = answer;
    this.say(answer?.text ?? `${lack} The command “ordstream scan” searches any pair.`);
  }

  draw() {
    const [canvas, { pairs, pair, stream, story }] = [byId("scan-map"), this.shown];
    canvas.hidden = byId("scan-note").hidden = !this.answer?.delays;
    if (canvas.hidden) return;
    const { delays, lags, distances, found, sample } = this.answer;
    const [width, bottom] = [canvas.parentElement.clientWidth, TOP + delays.length * ROW];
    const context = sized(canvas, width, bottom + BELOW);
    const x = (column) => LEFT + (column * (width - LEFT)) / lags.length;
    const y = (row) => bottom - row * ROW;
    const reach = Math.max(...extent(...distances).map((each) => Math.abs(each - 0.5)), 0.2);
    const shade = ramp("diverging");
    distances.forEach((values, row) =>
      values.forEach((value, column) => {
        if (!known(value)) return;
        context.fillStyle = `rgb(${shade(0.5 + (value - 0.5) / (2 * reach))})`;
        context.fillRect(x(column), y(row + 1), x(column + 1) - x(column) + 0.5, ROW);
      }),
    );
    Object.assign(context, {
      font: font(11),
      fillStyle: colour("muted"),
      strokeStyle: colour("text"),
      lineWidth: 2,
    });
    const write = (text, align, ...place) => {
      context.textAlign = align;
      context.fillText(text, ...place, (width - LEFT) / 2 - 16);
    };
    write("delay", "right", LEFT - 5, 6);
    delays.forEach((delay, row) =>
      write(span(delay, stream.rate), "right", LEFT - 5, y(row + 0.5)),
    );
    for (const share of [0.1, 0.3, 0.5, 0.7, 0.9]) {
      const column = Math.round(share * (lags.length - 1));
      write(span(lags[column], stream.rate), "center", x(column + 0.5), bottom + 10);
    }
    const [source, target] = pairs.names(pair);
    write(`← ${target} leads`, "left", LEFT, bottom + 27);
    write("lag", "center", x(lags.length / 2), bottom + 27);
    write(`${source} leads →`, "right", width, bottom + 27);
    if (found) {
      context.arc(x(found[1] + 0.5), y(found[0] + 0.5), 7, 0, 2 * Math.PI);
      context.stroke();
    }
    const bands = [story?.settings.band].flat().filter(Boolean);
    const band = bands.length > 1 ? `, in band ${pairs.labels.band?.[0] ?? bands[0]}` : "";
    const samples = `Samples ${whole(sample[0])} to ${whole(sample[1])}${band}`;
    setText(
      byId("scan-note"),
      `${samples}. Blue is together, and orange opposed. A ring marks a finding.`,
    );
  }
}

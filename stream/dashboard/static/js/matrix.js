// The matrix of all pairs: sources are rows and targets are columns.

import { byId, setText } from "./dom.js";
import { known } from "./format.js";
import { shortLabels } from "./labels.js";
import { colour, font, ramp } from "./theme.js";

const LARGEST_CELL = 150;
const LONGEST_LABEL = 84;
const STEPS = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };

export class Matrix {
  constructor(choose) {
    this.canvas = byId("matrix");
    this.context = this.canvas.getContext("2d");
    this.choose = choose;
    this.canvas.onclick = (event) => this.chooseCell(this.cellAt(event));
    this.canvas.onpointermove = (event) => this.explain(event);
    this.canvas.onpointerleave = () => (byId("tooltip").hidden = true);
    this.canvas.onkeydown = (event) => this.step(event);
  }

  show(pairs, measure, scale, chosen) {
    Object.assign(this, { pairs, measure, scale, chosen });
    this.arrange();
    this.drawLabels();
    this.drawCells();
    const { context, cell } = this;
    for (const [row, column] of pairs.cells(chosen, measure)) {
      for (const [name, width] of [
        ["card", 4],
        ["text", 2],
      ]) {
        [context.strokeStyle, context.lineWidth] = [colour(name), width];
        context.strokeRect(column * cell - 0.5, row * cell - 0.5, cell, cell);
      }
    }
  }

  /** Sizes the canvas, and moves the origin to the corner of the first cell. */
  arrange() {
    const { canvas, context, pairs } = this;
    const room = canvas.parentElement.querySelector(".heading").clientWidth;
    this.fontSize = Math.min(Math.max(Math.floor((room - 30) / pairs.size), 8), 13);
    context.font = font(this.fontSize);
    const widest = Math.max(...pairs.channels.map((name) => context.measureText(name).width));
    this.left = Math.ceil(Math.min(widest, LONGEST_LABEL)) + 8;
    this.cell = Math.min((room - this.left - 3) / pairs.size, LARGEST_CELL);
    this.upright = widest < this.cell - 4;
    this.top = this.upright ? this.fontSize + 8 : this.left;
    const [width, height] = [this.left, this.top].map((edge) => edge + this.cell * pairs.size + 3);
    Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
    [canvas.width, canvas.height] = [width, height].map((side) =>
      Math.round(side * devicePixelRatio),
    );
    context.scale(devicePixelRatio, devicePixelRatio);
    context.translate(this.left, this.top);
    context.textBaseline = "middle";
  }

  drawLabels() {
    const { context, pairs, cell } = this;
    const every = Math.ceil((this.fontSize - 0.5) / cell);
    const ofChosen = [pairs.sources[this.chosen], pairs.targets[this.chosen]];
    const [strong, faint] = [colour("text"), colour("muted")];
    const [plain, shortNames] = [font(this.fontSize), this.shortNames()];
    for (let index = 0; index < pairs.size; index += every) {
      const chosen = ofChosen.includes(index);
      [context.fillStyle, context.font] = chosen ? [strong, `bold ${plain}`] : [faint, plain];
      const [name, middle] = [pairs.channels[index], (index + 0.5) * cell];
      const short = shortNames[index];
      context.textAlign = "right";
      context.fillText(short, -5, middle, this.left - 5);
      context.save();
      context.translate(middle, this.upright ? -this.top / 2 : -5);
      context.textAlign = this.upright ? "center" : "left";
      if (!this.upright) context.rotate(-Math.PI / 2);
      context.fillText(this.upright ? name : short, 0, 0, this.upright ? cell : this.top - 5);
      context.restore();
    }
  }

  shortNames() {
    const { context, pairs, fontSize } = this;
    if (this.short?.pairs !== pairs || this.short.fontSize !== fontSize) {
      context.font = font(fontSize);
      const fits = (text) => context.measureText(text).width <= LONGEST_LABEL;
      this.short = { pairs, fontSize, names: shortLabels(pairs.channels, fits) };
    }
    return this.short.names;
  }

  drawCells() {
    const { context, pairs, scale, cell } = this;
    const [shade, [low, high]] = [ramp(scale.ramp), scale.limits];
    const gap = cell > 14 ? 1 : 0;
    const edge = (index) => Math.round(index * cell * devicePixelRatio) / devicePixelRatio;
    const side = (index) => Math.max(edge(index + 1) - edge(index) - gap, 1);
    const muted = colour("muted");
    context.strokeStyle = colour("line");
    context.strokeRect(-0.5, -0.5, edge(pairs.size) + 1 - gap, edge(pairs.size) + 1 - gap);
    [context.textAlign, context.font] = ["center", font(Math.min(Math.round(cell / 3.3), 22))];
    scale.values.forEach((value, pair) => {
      const rgb = known(value) && shade((value - low) / (high - low));
      for (const [row, column] of pairs.cells(pair, this.measure)) {
        if (rgb) {
          context.fillStyle = `rgb(${rgb})`;
          context.fillRect(edge(column), edge(row), side(column), side(row));
        }
        const dark = 0.3 * rgb[0] + 0.6 * rgb[1] + 0.1 * rgb[2] < 135;
        if (cell > 4)
          this.annotate(pair, column * cell, row * cell, rgb ? (dark ? "#fff" : "#111") : muted);
      }
    });
  }

  annotate(pair, x, y, ink) {
    const { context, scale, cell } = this;
    const [value, roomy] = [scale.values[pair], cell >= 27];
    if (roomy || !known(value)) {
      context.fillStyle = ink;
      context.fillText(scale.text(value, cell > 60 ? 3 : 2), x + cell / 2, y + cell / 2, cell - 4);
    }
    if (!scale.unusual(pair)) return;
    const radius = Math.min(cell / (roomy ? 16 : 6), 3.5);
    const [across, down] = roomy ? [cell - 1 - 2.4 * radius, 2.4 * radius] : [cell / 2, cell / 2];
    context.fillStyle = ink;
    context.beginPath();
    context.arc(x + across, y + down, radius, 0, 2 * Math.PI);
    context.fill();
  }

  cellAt({ offsetX, offsetY }) {
    return [offsetY - this.top, offsetX - this.left].map((offset) =>
      Math.floor(offset / this.cell),
    );
  }

  chooseCell(cell) {
    const pair = this.pairs.at(...cell, this.measure);
    if (pair === undefined) return false;
    [this.cursor, this.chosen] = [cell, pair];
    setText(byId("spoken"), this.described(pair));
    this.choose(pair);
    return true;
  }

  step(event) {
    const step = STEPS[event.key];
    if (!step) return;
    event.preventDefault();
    const current = this.cursor && this.pairs.at(...this.cursor, this.measure) === this.chosen;
    let cell = current ? this.cursor : this.pairs.cells(this.chosen, this.measure)[0];
    for (let tries = 0; tries < this.pairs.size; tries++) {
      cell = [cell[0] + step[0], cell[1] + step[1]];
      if (this.chooseCell(cell)) return;
    }
  }

  described(pair) {
    return `${this.pairs.label(pair)}: ${this.scale.text(this.scale.values[pair])}`;
  }

  explain(event) {
    const [tooltip, pair] = [byId("tooltip"), this.pairs.at(...this.cellAt(event), this.measure)];
    tooltip.hidden = pair === undefined;
    if (tooltip.hidden) return;
    setText(tooltip, this.described(pair));
    tooltip.style.left = `${Math.min(event.clientX + 12, innerWidth - tooltip.offsetWidth - 20)}px`;
    tooltip.style.top = `${event.clientY + 16}px`;
  }
}

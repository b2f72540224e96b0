// The matrix of all pairs: sources are rows and targets are columns.

import { known } from "./format.js";
import { shortLabels } from "./labels.js";
import { Picture, inkOn, sized } from "./picture.js";
import { colour, font, ramp } from "./theme.js";

const LARGEST_CELL = 150;
const LONGEST_LABEL = 84;
const STEPS = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };

export class Matrix extends Picture {
  constructor(canvas, choose) {
    super(canvas, choose);
    this.context = canvas.getContext("2d");
    canvas.onkeydown = (event) => this.step(event);
  }

  draw(room) {
    const { pairs, measure, chosen } = this;
    this.arrange(room);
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
  arrange(room) {
    const { canvas, context, pairs } = this;
    this.fontSize = Math.min(
      Math.max(Math.floor((room - 30) / pairs.size), 8),
      room < 300 ? 11 : 13,
    );
    context.font = font(this.fontSize);
    const widest = Math.max(...pairs.channels.map((name) => context.measureText(name).width));
    this.left = Math.ceil(Math.min(widest, LONGEST_LABEL)) + 8;
    this.cell = Math.min((room - this.left - 3) / pairs.size, LARGEST_CELL);
    this.upright = widest < 1.45 * this.cell - 4;
    this.top = this.upright ? this.fontSize + 8 : this.left;
    const [width, height] = [this.left, this.top].map((edge) => edge + this.cell * pairs.size + 3);
    sized(canvas, width, height);
    context.translate(this.left, this.top);
  }

  drawLabels() {
    const { context, pairs, cell } = this;
    const every = Math.ceil((this.fontSize - 0.5) / cell);
    const ofChosen = [pairs.sources[this.chosen], pairs.targets[this.chosen]];
    const [strong, faint] = [colour("text"), colour("muted")];
    const [plain, shortNames] = [font(this.fontSize), this.shortNames()];
    for (let index = 0; index < pairs.size; index += every) {
      const channel = pairs.order[index];
      const chosen = ofChosen.includes(channel);
      [context.fillStyle, context.font] = chosen ? [strong, `bold ${plain}`] : [faint, plain];
      const [name, middle] = [pairs.channels[channel], (index + 0.5) * cell];
      const short = shortNames[channel];
      context.textAlign = "right";
      context.fillText(short, -5, middle, this.left - 5);
      context.save();
      context.translate(middle, this.upright ? -this.top / 2 : -5);
      context.textAlign = this.upright ? "center" : "left";
      if (!this.upright) context.rotate(-Math.PI / 2);
      context.fillText(this.upright ? name : short, 0, 0, this.upright ? cell - 3 : this.top - 5);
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
    [context.textAlign, context.font] = [
      "center",
      font(Math.min(Math.max(Math.round(cell / 4), 11), 20)),
    ];
    scale.values.forEach((value, pair) => {
      const rgb = known(value) && shade((value - low) / (high - low));
      for (const [row, column] of pairs.cells(pair, this.measure)) {
        if (rgb) {
          context.fillStyle = `rgb(${rgb})`;
          context.fillRect(edge(column), edge(row), side(column), side(row));
        }
        if (cell > 4) this.annotate(pair, column * cell, row * cell, rgb ? inkOn(rgb) : muted);
      }
    });
  }

  annotate(pair, x, y, ink) {
    const { context, scale, cell } = this;
    const [value, roomy] = [scale.values[pair], cell >= 24];
    if (roomy || !known(value)) {
      context.fillStyle = ink;
      context.fillText(scale.text(value, cell > 80 ? 3 : 2), x + cell / 2, y + cell / 2, cell - 4);
    }
    if (!scale.unusual?.(pair)) return;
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

  pairAt(event) {
    this.cursor = event.type === "click" ? this.cellAt(event) : this.cursor;
    return this.pairs.at(...this.cellAt(event), this.measure);
  }

  step(event) {
    const step = STEPS[event.key];
    if (!step) return;
    event.preventDefault();
    const current = this.cursor && this.pairs.at(...this.cursor, this.measure) === this.chosen;
    let cell = current ? this.cursor : this.pairs.cells(this.chosen, this.measure)[0];
    for (let tries = 0; tries < this.pairs.size; tries++) {
      cell = [cell[0] + step[0], cell[1] + step[1]];
      const pair = this.pairs.at(...cell, this.measure);
      if (pair === undefined) continue;
      this.cursor = cell;
      return this.pick(pair);
    }
  }
}

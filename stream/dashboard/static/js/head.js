// A head from above, with the nose up: lines for the leading pairs, and each channel's mean.

import { known } from "./format.js";
import { Picture, inkOn, sized } from "./picture.js";
import { leadingPairs } from "./scale.js";
import { colour, font, ramp } from "./theme.js";

const LARGEST = 460;
const MOST_LINES = 60;
const REACH = 12;
const BOW = 0.45;
const AROUND_THE_NAME = /^(eeg|pol)[\s_:.-]*|[\s_:-]+(ref\d?|le|avg?|[am][12])$|\.+$/gi;

export class Head extends Picture {
  draw(room) {
    const { pairs, scale } = this;
    const side = Math.min(room, LARGEST);
    const context = (this.context = sized(this.canvas, side, side));
    const outermost = Math.max(...pairs.positions.map((at) => (at ? Math.hypot(...at) : 0)));
    const [centre, radius] = [[side / 2, side * 0.53], side * 0.44];
    const unit = (this.unit = radius / Math.max(outermost + 0.06, 0.96));
    this.points = pairs.positions.map(
      (at) => at && [centre[0] + unit * at[0], centre[1] - unit * at[1]],
    );
    this.dot = Math.min(unit * (pairs.size > 32 ? 0.068 : 0.13), 17);
    const [shade, [low, high]] = [ramp(scale.ramp), scale.limits];
    this.shade = (value) => shade((value - low) / (high - low));
    outline(context, centre, radius);
    this.drawLines(side);
    this.drawChannels();
  }

  ends(pair) {
    return [this.points[this.pairs.sources[pair]], this.points[this.pairs.targets[pair]]];
  }

  /** Long lines bow towards the nose, so as not to hide behind the channels between their ends. */
  path(pair) {
    const [from, to] = this.ends(pair).sort((a, b) => a[0] - b[0] || b[1] - a[1]);
    const [across, down] = [to[0] - from[0], to[1] - from[1]];
    const bow = BOW * Math.min(Math.hypot(across, down) / this.unit, 1) ** 2;
    const path = new Path2D();
    path.moveTo(...from);
    path.quadraticCurveTo(
      from[0] + across / 2 + bow * down,
      from[1] + down / 2 - bow * across,
      ...to,
    );
    return path;
  }

  drawLines(side) {
    const { context, pairs, scale, chosen } = this;
    const placed = scale.values.map((value, pair) =>
      this.ends(pair).every(Boolean) ? value : null,
    );
    const count = Math.min(Math.ceil(1.5 * pairs.size), MOST_LINES);
    const leading = leadingPairs({ ...scale, values: placed }, count);
    const marked = known(placed[chosen]) ? [chosen] : [];
    this.lines = [...leading.filter((pair) => pair !== chosen).reverse(), ...marked];
    const [least, most] = [leading.at(-1), leading[0]].map((pair) => scale.weight(placed[pair]));
    context.lineCap = "round";
    for (const pair of this.lines) {
      const share = Math.max((scale.weight(placed[pair]) - least) / (most - least || 1), 0);
      const width = (1.5 + 3 * share) * Math.max(side / 260, 0.8) * (pairs.size > 32 ? 0.7 : 1);
      const path = this.path(pair);
      const edge = pair === chosen ? [colour("text"), 3] : [colour("line"), 1];
      for (const [stroke, more] of [edge, [`rgb(${this.shade(placed[pair])})`, 0]]) {
        [context.strokeStyle, context.lineWidth] = [stroke, width + more];
        context.stroke(path);
      }
    }
  }

  drawChannels() {
    const { context, pairs, scale, dot } = this;
    const sums = pairs.channels.map(() => [0, 0]);
    scale.values.forEach((value, pair) => {
      if (!known(value)) return;
      for (const each of [pairs.sources[pair], pairs.targets[pair]]) {
        sums[each] = [sums[each][0] + value, sums[each][1] + 1];
      }
    });
    this.means = sums.map(([sum, count]) => sum / count);
    Object.assign(context, { lineWidth: 1, strokeStyle: colour("muted"), textAlign: "center" });
    context.font = font(Math.min(Math.max(Math.round(dot), 8), 12));
    this.points.forEach((point, channel) => {
      if (!point) return;
      const rgb = known(this.means[channel]) && this.shade(this.means[channel]);
      context.fillStyle = rgb ? `rgb(${rgb})` : colour("card");
      context.beginPath();
      context.arc(...point, dot, 0, 2 * Math.PI);
      context.fill();
      context.stroke();
      context.fillStyle = rgb ? inkOn(rgb) : colour("muted");
      const name = pairs.channels[channel].replace(AROUND_THE_NAME, "");
      if (dot >= 8) context.fillText(name, point[0], point[1] + 0.5, 2 * dot - 2);
    });
  }

  explained(event) {
    const near = (at) => at && Math.hypot(at[0] - event.offsetX, at[1] - event.offsetY) <= this.dot;
    const channel = this.points.findIndex(near);
    if (channel < 0) return super.explained(event);
    return `${this.pairs.channels[channel]}: ${this.scale.text(this.means[channel])} on average`;
  }

  pairAt({ offsetX, offsetY }) {
    const point = [offsetX, offsetY].map((offset) => offset * devicePixelRatio);
    this.context.lineWidth = REACH;
    return this.lines.findLast((pair) => this.context.isPointInStroke(this.path(pair), ...point));
  }
}

function outline(context, [x, y], radius) {
  [context.strokeStyle, context.lineWidth] = [colour("muted"), 1.25];
  const strokes = [
    () => context.arc(x, y, radius, 0, 2 * Math.PI),
    () =>
      [-1, 0, 1].forEach((at) =>
        context.lineTo(x + at * radius * 0.12, y - radius * (at ? 0.99 : 1.13)),
      ),
    () => context.ellipse(x + radius, y, radius * 0.08, radius * 0.17, 0, -1.7, 1.7),
    () => context.ellipse(x - radius, y, radius * 0.08, radius * 0.17, Math.PI, -1.7, 1.7),
  ];
  for (const trace of strokes) {
    context.beginPath();
    trace();
    context.stroke();
  }
}

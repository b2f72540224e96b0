// What the matrix and the head share: a canvas on which the pointer finds pairs.

import { byId, setText } from "./dom.js";

/** Sizes a canvas, in the page's pixels, and returns its cleared context. */
export function sized(canvas, width, height) {
  Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
  [canvas.width, canvas.height] = [width, height].map((side) =>
    Math.round(side * devicePixelRatio),
  );
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  context.textBaseline = "middle";
  return context;
}

export const inkOn = ([red, green, blue]) =>
  0.3 * red + 0.6 * green + 0.1 * blue < 135 ? "#fff" : "#111";

export function showTooltip(event, text) {
  const tooltip = byId("tooltip");
  tooltip.hidden = !text;
  if (!text) return;
  setText(tooltip, text);
  tooltip.style.left = `${Math.min(event.clientX + 12, innerWidth - tooltip.offsetWidth - 20)}px`;
  tooltip.style.top = `${event.clientY + 16}px`;
}

/** A subclass has `draw()` and `pairAt(event)`. It is as wide as the canvas's parent. */
export class Picture {
  constructor(canvas, choose) {
    Object.assign(this, { canvas, choose });
    canvas.onclick = (event) => this.pick(this.pairAt(event));
    canvas.onpointermove = (event) => showTooltip(event, this.explained(event));
    canvas.onpointerleave = (event) => showTooltip(event, "");
  }

  show(pairs, measure, scale, chosen) {
    Object.assign(this, { pairs, measure, scale, chosen });
    this.draw(this.canvas.parentElement.clientWidth);
  }

  pick(pair) {
    if (pair === undefined) return;
    this.chosen = pair;
    setText(byId("spoken"), this.described(pair));
    this.choose(pair);
  }

  explained(event) {
    const pair = this.pairAt(event);
    return pair === undefined ? "" : this.described(pair);
  }

  described(pair) {
    return `${this.pairs.label(pair)}: ${this.scale.text(this.scale.values[pair])}`;
  }
}

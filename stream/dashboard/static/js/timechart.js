// Lines over time, with a legend of their values, a baseline band and marks for alerts.

import { KINDS } from "./alerts.js";
import { Chart, line, timeAxis, valueAxis, within } from "./chart.js";
import { element, setChildren, setText } from "./dom.js";
import { decimal, known } from "./format.js";
import { extent, morePlaces } from "./scale.js";
import { LANE_HEIGHT, drawSpans, inLanes } from "./spans.js";
import { colour, font } from "./theme.js";

const MOST_LABELS = 6;

export class TimeChart extends Chart {
  /** Charts of one `group` share their cursor. With `change`, a click or a drag chooses a time. */
  constructor(id, group, change) {
    super(id);
    Object.assign(this, { group, change, legend: element("div", { className: "legend" }) });
    this.box.append(this.legend);
  }

  /**
   * `view` has axis, range, lines ({name, colour, values}), height and index (the entry that the
   * legend shows), and may have labelled, stacked, limits, band, marks, signs, moment, text,
   * episodes, annotations, uncoupled and lows, the lower edge of a single line that stands for a range.
   */
  show(view) {
    [this.view, this.places] = [view, null];
    this.box.hidden = !view.lines.length;
    if (this.box.hidden) return;
    const { axis, lines, height, labelled, stacked, lows } = view;
    const drawn = stacked ? piled(lines) : lows ? [...lines, { ...lines[0], values: lows }] : lines;
    this.lanes = inLanes(view.annotations);
    const kind = [
      this.lanes.count,
      drawn.map((each) => each.colour),
      axis.clock,
      height,
      labelled,
      axis.values.length > 1,
    ];
    this.draw(kind, () => this.options(drawn), [axis.values, ...drawn.map((each) => each.values)]);
    this.showLegend();
  }

  options(drawn) {
    const { axis, height, labelled, stacked, lows } = this.view;
    const dated = axis.clock === "utc" || axis.clock === "local";
    const series = (each) => ({
      stroke: each.colour,
      fill: stacked ? each.colour : undefined,
      width: stacked ? 0 : lows ? 0.75 : 1.75,
      points: { show: axis.values.length === 1 },
    });
    const bottom = timeAxis(axis.clock, dated, labelled);
    return {
      height: height + (labelled ? bottom.size : 8),
      padding: [8 + LANE_HEIGHT * this.lanes.count, 20, labelled ? 0 : 8, 0],
      tzDate: (seconds) => uPlot.tzDate(new Date(seconds * 1e3), "Etc/UTC"),
      scales: {
        x: { time: dated, range: () => this.view.range },
        y: { range: (_, ...seen) => this.limits(seen) },
      },
      axes: [bottom, valueAxis(this.view.limits && { incrs: [0.5] })],
      series: [{}, ...drawn.map(series)],
      bands: lows ? [{ series: [1, 2], fill: `${drawn[0].colour}99` }] : [],
      cursor: {
        y: false,
        points: { show: false },
        sync: { key: this.group, filters: { pub: (type) => /move|leave/.test(type) } },
        drag: { x: Boolean(this.change), setScale: false, dist: 6 },
      },
      hooks: {
        drawAxes: [(plot) => this.drawBand(plot), (plot) => drawSpans(plot, this.view, this.lanes)],
        draw: [(plot) => this.drawMarks(plot)],
        setCursor: [() => this.showLegend()],
        setSelect: [(plot) => this.zoomTo(plot)],
        ready: [(plot) => this.listen(plot)],
      },
    };
  }

  limits(seen) {
    const { limits, band, uncoupled } = this.view;
    const [low, high] = extent(seen, [band?.low, band?.high, uncoupled]);
    if (limits || !(low <= high)) return limits ?? [0, 1];
    const margin = (high - low) * (band ? 0.15 : 0.08) || Math.abs(high) * 0.05 || 0.05;
    return [low - margin, high + margin];
  }

  listen(plot) {
    if (!this.change) return;
    plot.over.onclick = ({ offsetX }) =>
      this.change({ at: this.view.axis.sampleAt(plot.posToVal(offsetX, "x")) });
    plot.over.ondblclick = () => this.change({ zoom: null });
  }

  zoomTo(plot) {
    const { left, width } = plot.select;
    if (!this.change || width < 6) return;
    const zoom = [left, left + width].map((x) => this.view.axis.sampleAt(plot.posToVal(x, "x")));
    plot.setSelect({ width: 0, height: 0 }, false);
    this.change({ zoom, at: zoom[1] });
  }

  showLegend() {
    const { lines, index, band } = this.view;
    this.places ??= 3 + morePlaces(...lines.map((each) => each.values));
    const text = this.view.text ?? ((value) => decimal(value, this.places));
    const entry = this.plot?.cursor.idx ?? index;
    const items = lines.map((each) => [each.colour, each.name, text(each.values[entry])]);
    if (known(band?.level)) items.push([`${colour("muted")}55`, "Baseline", decimal(band.level)]);
    for (const [label, shade] of [...this.lanes.shades].slice(0, MOST_LABELS))
      items.push([shade, label, ""]);
    const make = () => element("span", {}, element("i"), element("span"), element("b"));
    setChildren(this.legend, items, make, ({ children: [swatch, name, value] }, item) => {
      swatch.style.background = item[0];
      setText(name, item[1]);
      setText(value, item[2]);
    });
  }

  drawBand(plot) {
    const { band } = this.view;
    if (!known(band?.level)) return;
    const { left, width } = plot.bbox;
    within(plot, (context, _, y) => {
      context.fillStyle = `${colour("muted")}26`;
      context.fillRect(left, y(band.high), width, y(band.low) - y(band.high));
      line(
        context,
        [
          [left, y(band.level)],
          [left + width, y(band.level)],
        ],
        colour("muted"),
        1,
        [4, 4],
      );
    });
  }

  drawMarks(plot) {
    const { axis, marks = [], signs, moment } = this.view;
    const { top, height } = plot.bbox;
    within(plot, (context, x) => {
      const upright = (at, ...style) =>
        line(
          context,
          [
            [at, top],
            [at, top + height],
          ],
          ...style,
        );
      Object.assign(context, {
        font: font(11 * uPlot.pxRatio),
        textAlign: "center",
        textBaseline: "top",
      });
      for (const { sample, kind } of marks) {
        const [at, style] = [x(axis.at(sample)), KINDS.get(kind)];
        context.fillStyle = colour(style.colour);
        upright(at, context.fillStyle, 1, [3, 3]);
        if (signs) context.fillText(style.sign, at, top);
      }
      if (known(moment)) upright(x(axis.at(moment)), colour("text"), 1.5);
    });
  }
}

/** Running sums, the highest first, so that each area is painted over the one behind it. */
function piled(lines) {
  let sums = lines[0].values.map(() => 0);
  return lines
    .map((each) => {
      sums = each.values.map((value, i) =>
        known(value) && known(sums[i]) ? sums[i] + value : null,
      );
      return { ...each, values: sums };
    })
    .reverse();
}

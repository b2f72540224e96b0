// A stream's channels and pairs at one delay and band, as the cells of a matrix.

const DIRECTED = /^(transfer_|transcript_|directionality|source_|target_|best_lag)/;

export class Pairs {
  constructor(shape, variant = 0) {
    Object.assign(this, shape, { shape, variant });
    this.count = shape.sources.length / shape.variants.length;
    this.offset = variant * this.count;
    [this.sources, this.targets] = [this.own(shape.sources), this.own(shape.targets)];
    this.size = this.channels.length;
    this.numbers = new Map(
      this.sources.map((row, pair) => [row * this.size + this.targets[pair], pair]),
    );
    this.arrange([...this.channels.keys()]);
  }

  /** This variant's part of a list that covers all. */
  own(list) {
    return list.slice(this.offset, this.offset + this.count);
  }

  /** `order` lists the channels as the matrix shows them. */
  arrange(order) {
    [this.order, this.places] = [order, []];
    order.forEach((channel, place) => (this.places[channel] = place));
  }

  names(pair) {
    return [this.channels[this.sources[pair]], this.channels[this.targets[pair]]];
  }

  label(pair) {
    return this.names(pair).join(" → ");
  }

  /** Its band, delay and lag as [name, value], where the rows state them. */
  labelsOf(pair) {
    return Object.entries(this.labels).map(([name, values]) => [name, values[this.offset + pair]]);
  }

  /** A pair that is not measured is its mirror image, unless `measure` has a direction. */
  between(source, target, measure = "") {
    if (!(source >= 0 && target >= 0)) return undefined;
    const own = this.numbers.get(source * this.size + target);
    return (
      own ?? (DIRECTED.test(measure) ? undefined : this.numbers.get(target * this.size + source))
    );
  }

  at(row, column, measure) {
    return this.between(this.order[row], this.order[column], measure);
  }

  /** The cells that show a pair, as [row, column]. */
  cells(pair, measure) {
    const cell = [this.places[this.sources[pair]], this.places[this.targets[pair]]];
    const mirror = cell.toReversed();
    return cell[0] !== cell[1] && this.at(...mirror, measure) === pair ? [cell, mirror] : [cell];
  }

  named([source, target]) {
    return this.between(this.channels.indexOf(source), this.channels.indexOf(target));
  }

  targetsOf(source) {
    return this.targets.filter((_, pair) => this.sources[pair] === source);
  }
}

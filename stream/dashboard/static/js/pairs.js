// A stream's channels and pairs, as the cells of a matrix.

const DIRECTED = /^(transfer_|transcript_|directionality|source_|target_|best_lag)/;

export class Pairs {
  constructor(shape) {
    Object.assign(this, shape);
    this.count = this.sources.length;
    this.size = this.channels.length;
    this.numbers = new Map(
      this.sources.map((row, pair) => [row * this.size + this.targets[pair], pair]),
    );
  }

  names(pair) {
    return [this.channels[this.sources[pair]], this.channels[this.targets[pair]]];
  }

  label(pair) {
    return this.names(pair).join(" → ");
  }

  /** The pair in a cell. An empty cell shows its mirror image, unless `measure` has a direction. */
  at(row, column, measure) {
    if (Math.min(row, column) < 0 || Math.max(row, column) >= this.size) return undefined;
    const own = this.numbers.get(row * this.size + column);
    return own ?? (DIRECTED.test(measure) ? undefined : this.numbers.get(column * this.size + row));
  }

  /** The cells that show a pair, as [row, column]. */
  cells(pair, measure) {
    const [row, column] = [this.sources[pair], this.targets[pair]];
    const mirrored = row !== column && this.at(column, row, measure) === pair;
    return mirrored
      ? [
          [row, column],
          [column, row],
        ]
      : [[row, column]];
  }

  named([source, target]) {
    return this.at(this.channels.indexOf(source), this.channels.indexOf(target), "");
  }

  targetsOf(source) {
    return this.targets.filter((_, pair) => this.sources[pair] === source);
  }
}

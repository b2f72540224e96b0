// Numbers, times and measures in words.

export const known = Number.isFinite;

export function decimal(value, places = 3) {
  if (!known(value)) return "–";
  return Math.abs(value) >= 1e4 ? whole(value) : value.toFixed(places).replace("-", "−");
}

export const signed = (value, places) => (value > 0 ? "+" : "") + decimal(value, places);

export const whole = (value) => Math.round(value).toLocaleString("en");

export const rounded = (value) => value.toLocaleString("en", { maximumSignificantDigits: 4 });

export const compact = (value) =>
  value.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 3 });

export const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;

export const listed = (names) => new Intl.ListFormat("en-GB").format(names);

const UNITS = [
  [7200, 3600, "h"],
  [120, 60, "min"],
  [1, 1, "s"],
  [0, 1e-3, "ms"],
];

/** A number of samples, as a duration where the rate is known. */
export function span(samples, rate) {
  if (!rate || !samples) return whole(samples);
  const [, size, unit] = UNITS.find(([least]) => Math.abs(samples / rate) >= least);
  return `${Number((samples / rate / size).toPrecision(3))} ${unit}`;
}

export function duration(seconds) {
  if (seconds < 120) return `${seconds.toFixed(seconds < 3 ? 1 : 0)} s`;
  return seconds < 7200 ? `${whole(seconds / 60)} min` : `${whole(seconds / 3600)} h`;
}

/** Date-times are shown as the input had them, whatever the browser's zone. */
export function isoTime(seconds, clock) {
  const micros = Math.round(seconds * 1e6);
  const start = Math.floor(micros / 1e6);
  const fraction = String(micros - start * 1e6)
    .padStart(6, "0")
    .replace(/0{1,3}$/, "");
  const date = new Date(start * 1e3).toISOString().slice(0, 19);
  return `${date}.${fraction}${clock === "utc" ? "Z" : ""}`;
}

/** `time` is seconds or ISO 8601 text. */
export function timeText(time, clock = "seconds") {
  if (typeof time === "string") {
    return time
      .replace("T", " ")
      .replace(/\.0+(?=Z?$)/, "")
      .replace(/Z$/, " UTC");
  }
  if (!known(time)) return "";
  return clock === "seconds" ? `${time.toFixed(2)} s` : timeText(isoTime(time, clock));
}

const ACRONYMS = /\b(js|kl|mi|wsmi)\b/g;

export function measureName(column, inSentence = false) {
  const words = column.replaceAll("_", " ").replace(ACRONYMS, (word) => word.toUpperCase());
  const name = column === "n" ? "transcripts counted" : words;
  return inSentence ? name : name.charAt(0).toUpperCase() + name.slice(1);
}

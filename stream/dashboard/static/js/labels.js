// Channel names cut to fit, keeping the place where each differs from the most similar one.

const HEAD = 3;
const PAST_THE_DIFFERENCE = 4;
const LONGEST = 40;

export function shortLabels(names, fits) {
  const sorted = names.toSorted();
  const places = new Map(sorted.map((name, place) => [name, place]));
  return names.map((name) => {
    if (fits(name)) return name;
    const neighbours = [-1, 1].map((step) => sorted[places.get(name) + step] ?? "");
    const letters = [...name];
    const shared = Math.max(...neighbours.map((other) => sharedStart(letters, [...other])));
    return shortened(letters, Math.min(shared + PAST_THE_DIFFERENCE, letters.length), fits);
  });
}

function sharedStart(letters, others) {
  const difference = letters.findIndex((letter, index) => letter !== others[index]);
  return difference < 0 ? letters.length : difference;
}

/** The longest text that fits and includes the letters just before `end`. */
function shortened(letters, end, fits) {
  const part = (start, stop) =>
    letters.slice(start, stop).join("") + (stop < letters.length ? "…" : "");
  let text;
  for (let kept = Math.min(letters.length, LONGEST); kept > HEAD; kept--) {
    text = end <= kept ? part(0, kept) : part(0, HEAD) + part(end - kept + HEAD, end);
    if (fits(text)) break;
  }
  return text ?? letters.join("");
}

// The list of alerts, and which of them concern a pair.

import { byId, element, setText } from "./dom.js";
import { counted, decimal, duration, known, measureName, whole } from "./format.js";
import { moment } from "./words.js";

export const KINDS = new Map([
  ["change", { sign: "▲", name: "Change", colour: "alarm" }],
  ["threshold", { sign: "◆", name: "Threshold", colour: "alarm" }],
  ["recovered", { sign: "▼", name: "Recovered", colour: "good" }],
  ["flat", { sign: "■", name: "Flat signal", colour: "alarm" }],
  ["stall", { sign: "●", name: "Stall", colour: "alarm" }],
  ["gap", { sign: "○", name: "Gap", colour: "muted" }],
  ["other", { sign: "□", name: "Event", colour: "muted" }],
]);

export class AlertList {
  constructor(change) {
    this.change = change;
  }

  show({ alerts, streams, run, matrix }) {
    const unwatched = run.state !== "waiting" && !matrix?.band;
    setText(
      byId("no-alerts"),
      alerts.total
        ? ""
        : `None.${unwatched ? " Changes are found once a --baseline is learned." : ""}`,
    );
    const shown = alerts.latest.length < alerts.total ? `${whole(alerts.latest.length)} of ` : "";
    setText(byId("alert-count"), alerts.total ? shown + counted(alerts.total, "alert") : "");
    const signature = `${alerts.key} ${streams.count > 1}`;
    if (signature === this.signature) return;
    this.signature = signature;
    const list = byId("alerts");
    const focused = list.contains(document.activeElement) && document.activeElement.value;
    list.replaceChildren(...alerts.latest.map((alert) => this.item(alert, streams.count > 1)));
    if (focused) list.querySelector(`[value="${focused}"]`)?.focus({ preventScroll: true });
  }

  item(alert, namesStream) {
    const when = moment(alert);
    const button = element(
      "button",
      { value: alert.number, onclick: () => this.visit(alert) },
      element("b", {}, title(alert)),
      element("span", { className: "note" }, namesStream ? `${alert.stream} · ${when}` : when),
      element("span", { className: "story" }, alert.text ?? story(alert)),
    );
    button.dataset.kind = alert.kind;
    return element("li", {}, button);
  }

  visit({ stream, sample, source, target, measure, variant_number: variant }) {
    const at = Number.isSafeInteger(sample) ? sample : null;
    this.change({
      stream,
      at,
      until: null,
      zoom: null,
      ...(known(variant) && { variant }),
      ...(target && { pair: [source, target] }),
      ...(measure && { measure }),
    });
  }
}

const title = ({ kind }) => `${KINDS.get(kind).sign} ${KINDS.get(kind).name}`;

/** For events without a `text`, as older workers write them. */
function story({ kind, ends, source, target, measure, value, baseline, count, rule, span }) {
  if (kind === "gap")
    return known(value) ? `${counted(value, "sample")} missing.` : "A break in the input.";
  if (kind === "stall") return known(value) ? `No data for ${duration(value)}.` : "No data.";
  const others =
    count > 1 ? ` and ${counted(count - 1, target ? "other pair" : "other channel")}` : "";
  const subject = [source, target].filter(Boolean).join(" → ") + others;
  if (kind === "flat") return `${subject} stopped changing.`;
  if (ends === "flat") return `${subject} moved again.`;
  if (!measure) return subject;
  const against = rule ? `rule ${rule}` : `baseline\u00a0${decimal(baseline)}`;
  const name = measureName(measure, true);
  const over = known(span) ? ` over ${counted(span, "sample")}` : "";
  return `${subject}: ${name} ${decimal(value)}${over}; ${against}.`;
}

export function alertsOf({ alerts, stream, pairs, pair }) {
  const channels = [pairs.sources[pair], pairs.targets[pair]];
  const names = pairs.names(pair);
  const listed = (alert) =>
    alert.pairs.includes(pair) || channels.some((each) => alert.channels.includes(each));
  const named = ({ source, target }) =>
    target ? source === names[0] && target === names[1] : !source || names.includes(source);
  // A large episode lists only its leading pairs, so any pair can be part of it.
  const unlisted = (alert) => alert.pairs.length > 0 && alert.count > alert.pairs.length;
  return alerts.latest.filter(
    (alert) =>
      alert.stream === stream.name &&
      known(alert.sample) &&
      (alert.variant_number ?? pairs.variant) === pairs.variant &&
      (named(alert) || (alert.shape === pairs.key && (listed(alert) || unlisted(alert)))),
  );
}

// The state of the run and the figures of its health.

import { byId, element, setChildren, setText } from "./dom.js";
import { compact, duration, known, rounded, span, whole } from "./format.js";

const HEAVILY_TIED = 0.25;
const LONG_LAG_SECONDS = 10;
const STATES = {
  waiting: "Waiting for data",
  live: "Live",
  paused: "Paused",
  stalled: "Stalled",
  finished: "Finished",
  report: "Report",
  lost: "Disconnected",
};

export function showState(state, banner = "") {
  setText(byId("state"), STATES[state]);
  byId("state").dataset.state = state;
  setText(byId("banner"), banner);
  byId("banner").hidden = !banner;
  document.querySelector("main").classList.toggle("stale", state === "lost");
}

export function showHealth({ run, stream, streams }, paused) {
  const silence =
    run.state === "stalled"
      ? `No data has come from this stream for ${duration(run.silence)}.`
      : "";
  const unready = stream && run.unready ? `The run is not ready: ${run.unready}.` : "";
  showState(paused && run.state === "live" ? "paused" : run.state, unready || silence);
  document.title = [silence && "Stalled", stream?.name, "ordstream"].filter(Boolean).join(" · ");
  const figures = [...streamFigures(stream ?? {}), ...runFigures(run, streams)].filter(Boolean);
  const make = () => element("div", {}, element("dt"), element("dd"));
  setChildren(byId("health"), figures, make, (tile, [name, text, concern = false]) => {
    setText(tile.firstChild, name);
    setText(tile.lastChild, text);
    tile.classList.toggle("concern", concern);
  });
}

const fault = (name, count, always) =>
  known(count) && (always || count > 0) && [name, whole(count), count > 0];

function streamFigures({ rate, samples, window, hop, counters = {}, ties }) {
  const share = ties && Math.round(100 * ties.share);
  return [
    known(samples) && ["Samples", whole(samples)],
    rate && ["Rate", `${rounded(rate)} Hz`],
    window && ["Window", span(window, rate)],
    hop && ["Hop", span(hop, rate)],
    ties && ["Ties", share ? `${share} % in ${ties.channel}` : "0 %", ties.share >= HEAVILY_TIED],
    fault("Gaps", counters.gaps, true),
    fault("Repeated samples", counters.duplicates),
    fault("Late samples", counters.late),
    fault("Dropped samples", counters.dropped),
  ];
}

function runFigures(
  { state, health, samples_per_second: samples, rows_per_second: rows },
  streams,
) {
  const running = state === "live" || state === "stalled";
  const [pace, unit] = health.samples ? [samples, "samples"] : [rows, "rows"];
  const { lag_seconds: lag, lag_messages: waiting } = health;
  return [
    fault("Dropped messages", (health.rejected ?? 0) + (health.lost_messages ?? 0), true),
    fault("Reconnects", health.reconnects),
    running && known(lag) && ["Lag", duration(lag), lag > LONG_LAG_SECONDS],
    running && known(waiting) && ["Messages waiting", whole(waiting)],
    running && known(pace) && ["Throughput", `${compact(pace)} ${unit}/s`],
    streams.count > 1 && ["Streams", whole(streams.count)],
  ];
}

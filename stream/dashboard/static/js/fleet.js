// All streams at a glance, a page at a time, those in alarm first.

import { byId, element, setChildren, setText } from "./dom.js";
import { counted, decimal, listed, whole } from "./format.js";

const NAMES = {
  alarm: "▲ Alarm",
  stalled: "● Stalled",
  recovered: "▼ Recovered",
  calm: "No episodes",
};
const COUNTED = { alarm: "in alarm", stalled: "stalled", recovered: "recovered" };

export const fleetPage = () => (innerWidth < 700 ? 4 : 8);

export class Fleet {
  constructor(change) {
    this.change = change;
    byId("search").oninput = ({ target }) => change({ search: target.value, skip: 0 });
    byId("fleet-back").onclick = () => change({ skip: Math.max(this.skip - fleetPage(), 0) });
    byId("fleet-on").onclick = () => change({ skip: this.skip + fleetPage() });
  }

  show({ fleet, stream }, { search, skip }) {
    byId("fleet").hidden = !fleet;
    if (!fleet) return;
    const { counts, streams } = fleet;
    const total = Object.values(counts).reduce((sum, count) => sum + count);
    this.skip = skip;
    const notable = Object.keys(COUNTED).filter((state) => counts[state] || state === "alarm");
    const parts = notable.map(
      (state) => `${counts[state] ? whole(counts[state]) : "none"} ${COUNTED[state]}`,
    );
    setText(
      byId("fleet-title"),
      `${counted(total, "stream")}${search ? " found" : ""}: ${listed(parts)}`,
    );
    setText(
      byId("fleet-range"),
      streams.length ? `${whole(skip + 1)} to ${whole(skip + streams.length)}` : "",
    );
    byId("fleet-back").disabled = !skip;
    byId("fleet-on").disabled = skip + streams.length >= total;
    const make = () =>
      element("li", {}, element("button", {}, element("b"), element("i"), element("span")));
    setChildren(byId("streams"), streams, make, ({ firstChild: button }, each) => {
      const pair = each.leading && `${each.leading.pair}: ${decimal(each.leading.value, 2)}`;
      const texts = [each.name, NAMES[each.state], each.text ?? pair ?? "No results so far."];
      texts.forEach((text, n) => setText(button.children[n], text));
      button.title = `${each.name}: ${texts[2]}`;
      button.dataset.state = each.state;
      button.setAttribute("aria-pressed", each.name === stream?.name);
      button.onclick = () => this.change({ stream: each.name, at: null });
    });
  }
}

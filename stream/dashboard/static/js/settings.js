// The settings as the stream resolved them, and the command that repeats the run.

import { byId, element, setChildren, setText } from "./dom.js";

const LONGEST = 200;

export function showSettings({ settings, command, version }) {
  setText(byId("version"), `ordstream ${version}`);
  setText(byId("command"), command ?? "");
  byId("repeat").hidden = !command;
  byId("hidden-note").hidden = !command?.includes("://HIDDEN");
  const make = () => element("div", {}, element("dt"), element("dd"));
  setChildren(byId("resolved"), Object.entries(settings), make, (tile, [name, value]) => {
    const text = Array.isArray(value) ? value.join(", ") : String(value);
    setText(tile.firstChild, name.replaceAll("_", "-"));
    setText(tile.lastChild, text.length > LONGEST ? `${text.slice(0, LONGEST)}…` : text);
  });
}

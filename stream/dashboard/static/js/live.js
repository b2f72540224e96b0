// The live page. It asks for what it shows, so a slow or hidden page only asks less often.

import { Page, Unreachable } from "./page.js";

const POLL_MILLISECONDS = 400;
const RETRY_MILLISECONDS = 1000;
const PATIENCE_MILLISECONDS = 10_000;

// The address of the page can hold a password, which fetch refuses.
const route = (path) => new URL(`api/${path}`, location.origin + location.pathname);

async function ask(view, query) {
  const given = Object.entries(query).filter(([, value]) => value !== null && value !== undefined);
  const url = route(`${view}?${new URLSearchParams(given)}`);
  const patience = PATIENCE_MILLISECONDS * (view === "scan" ? 6 : 1);
  let response;
  try {
    response = await fetch(url, { signal: AbortSignal.timeout(patience) });
    if (response.ok) return await response.json();
  } catch {
    response = null;
  }
  const cause =
    response?.status === 401
      ? "The token was refused. Reload to sign in."
      : "The connection is lost. Reconnecting…";
  throw new Unreachable(`${cause} What you see is out of date.`);
}

async function dismiss(episode) {
  const request = { method: "POST", headers: { "Content-Type": "application/json" } };
  try {
    return await (
      await fetch(route("dismiss"), { ...request, body: JSON.stringify(episode) })
    ).text();
  } catch {
    return "the connection is lost.";
  }
}

const views = ["overview", "pair", "story", "fleet", "scan"];
const page = new Page({
  ...Object.fromEntries(views.map((view) => [view, (query) => ask(view, query)])),
  dismiss,
});

async function poll() {
  try {
    if (!document.hidden || !page.shown) await page.refresh();
  } finally {
    setTimeout(poll, page.lost ? RETRY_MILLISECONDS : POLL_MILLISECONDS);
  }
}

poll();

// The live page. It asks for what it shows, so a slow or hidden page only asks less often.

import { Page, Unreachable } from "./page.js";

const POLL_MILLISECONDS = 250;
const RETRY_MILLISECONDS = 1000;
const PATIENCE_MILLISECONDS = 10_000;

async function ask(view, query) {
  const given = Object.entries(query).filter(([, value]) => value !== null && value !== undefined);
  // The address of the page can hold a password, which fetch refuses.
  const url = new URL(
    `api/${view}?${new URLSearchParams(given)}`,
    location.origin + location.pathname,
  );
  let response;
  try {
    response = await fetch(url, { signal: AbortSignal.timeout(PATIENCE_MILLISECONDS) });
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

const page = new Page({
  overview: (query) => ask("overview", query),
  pair: (query) => ask("pair", query),
});

async function poll() {
  try {
    if (!document.hidden || !page.shown) await page.refresh();
  } finally {
    setTimeout(poll, page.lost ? RETRY_MILLISECONDS : POLL_MILLISECONDS);
  }
}

poll();

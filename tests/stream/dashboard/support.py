"""Made-up updates, and ways to look at a server and at a page."""

import csv
import http.client
import itertools
import json
import re
from typing import NamedTuple
from urllib.parse import urlencode, urlsplit

import numpy as np

from ordstream.connectors.payloads import Block, Layout, Rows
from ordstream.pipeline.observer import StreamStatus, Update

MARKUP = '</script><img src=x onerror="console.error(1)">'
FORMULA = "=SUM(1,2)"


def value_of(sample, pair):
    return (sample % 100) / 100 + pair / 1e4


def rows_of(stream, samples, pairs=(("a", "b"),), measures=("similarity_distance",), times=None):
    sample = np.asarray(samples, np.int64)
    values = value_of(sample[:, None], np.arange(len(pairs)))
    columns = {"n": np.full(values.shape, 98), **dict.fromkeys(measures, values)}
    return Rows(stream, tuple(pairs), sample, times, columns)


def all_pairs(channels):
    return tuple(itertools.combinations([f"c{number}" for number in range(channels)], 2))


def status_of(samples, **counters):
    return StreamStatus(samples, None, 100, 10, counters, {}, (), np.empty((1, 0)), {})


def give(observer, rows=None, *, stream=None, signals=None, events=(), status=None):
    stream = rows.stream if stream is None else stream
    blocks = [] if signals is None else [Block(stream, Layout(("a", "b")), signals)]
    observer.observe(Update(stream, blocks, [rows] if rows else [], list(events)), lambda: status)


class Answer(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    text: str


def get(url, path, **headers):
    return _request("GET", url, path, None, headers)


def post(url, path, body, headers):
    return _request("POST", url, path, body, headers)


def _request(method, url, path, body, headers):
    connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=60)
    try:
        connection.request(method, path, body, headers)
        response = connection.getresponse()
        return Answer(response.status, response.headers, response.read().decode())
    finally:
        connection.close()


def ask(dashboard, view, **query):
    return json.loads(get(dashboard.url, f"/api/{view}?{urlencode(query)}").text)


def ask_pair(dashboard, stream, pair=0, **query):
    shape = ask(dashboard, "overview", stream=stream)["shape"]["key"]
    return ask(dashboard, "pair", stream=stream, shape=shape, pair=pair, **query)


def announced_url(text):
    found = re.search(r"http://127\.0\.0\.1:\d+/", text)
    return found and found[0]


def downloaded(page, button):
    with page.expect_download() as download:
        page.click(button)
    with download.value.path().open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def cell(page, row, column, size):
    """A point in a cell of the matrix, counted from the corner that has no labels."""
    box = page.locator("#matrix").bounding_box()
    side = (min(box["width"], box["height"]) - 40) / size
    across, down = (size - column - 0.5) * side, (size - row - 0.5) * side
    return {"x": box["width"] - 3 - across, "y": box["height"] - 3 - down}


def figure(page, name):
    return page.locator("#health div", has=page.get_by_text(name, exact=True)).locator("dd")


def three_places(text):
    """As the page rounds: halves go up."""
    return f"{float(text) + 1e-9:.3f}"

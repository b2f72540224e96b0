"""The dashboard for topics of results and alerts, whoever writes them."""

import logging
import queue
import threading
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import replace

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.interfaces import IDLE_SECONDS, stop_requested
from ordstream.connectors.kafka.address import parse_address
from ordstream.connectors.kafka.results import Result
from ordstream.connectors.kafka.source import ResultTopic
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.payloads import Rejected, Rows
from ordstream.dashboard.server import serve
from ordstream.pipeline.observer import Observer, Update
from ordstream.runtime.outputs import short_name
from ordstream.runtime.signals import stopping_on_signals
from ordstream.settings import Settings

_RESULTS_SINCE, _ALERTS_SINCE = "10min", "1d"
_OVERALL: dict[str, Callable[[Iterable[float]], float]] = {"connected": min, "messages": sum}
"""How the topics' figures combine, where not as the largest."""

logger = logging.getLogger(__name__)

_News = tuple[str, list[Result], Mapping[str, float]] | Exception


def watch(settings: Settings) -> None:
    """Returns after Ctrl-C or SIGTERM."""
    addresses = _addresses(settings.output.to, settings.alerts.alerts)
    news: queue.Queue[_News] = queue.Queue(maxsize=2)
    with ExitStack() as stack:
        stack.enter_context(stopping_on_signals())
        options = ConnectorOptions(kafka=settings.kafka)
        topics = {a: stack.enter_context(closing(ResultTopic(a, options))) for a in addresses}
        page = stack.enter_context(closing(serve(replace(settings.dashboard, dashboard=True))))
        # Each has a thread, so that waiting for a quiet topic does not hold up a busy one.
        for address, topic in topics.items():
            (reader := threading.Thread(target=_read, args=(address, topic, news))).start()
            stack.callback(reader.join)
        stack.callback(stop_requested.set)
        feed = _Feed(page)
        while not stop_requested.is_set():
            with suppress(queue.Empty):
                feed.show(news.get(timeout=IDLE_SECONDS))


def _addresses(results: Sequence[str], alerts: Sequence[str]) -> list[str]:
    """One for each topic, since results and alerts can share one."""
    if not results:
        raise ConnectorError("there is nothing to watch. Give kafka://host:port/topic.")
    addresses: dict[str, str] = {}
    for texts, since in ((results, _RESULTS_SINCE), (alerts, _ALERTS_SINCE)):
        for text in texts:
            if not text.startswith("kafka://"):
                raise ConnectorError(
                    f"{short_name(text)} is not a topic. Give kafka://host:port/topic, "
                    "or watch other sources with `ordstream run --dashboard`."
                )
            address = parse_address(text, ("from",))
            addresses.setdefault(str(address), text if address.query else f"{address}?from={since}")
    return list(addresses.values())


def _read(address: str, topic: ResultTopic, news: queue.Queue[_News]) -> None:
    try:
        for results in topic.read():
            if not _hand_over((address, results, topic.health()), news):
                return
    except Exception as error:
        _hand_over(error, news)


def _hand_over(item: _News, news: queue.Queue[_News]) -> bool:
    while not stop_requested.is_set():
        with suppress(queue.Full):
            news.put(item, timeout=IDLE_SECONDS)
            return True
    return False


class _Feed:
    def __init__(self, observer: Observer) -> None:
        self._observer = observer
        self._totals: Counter[str] = Counter(rows=0, rejected=0)
        self._health: dict[str, Mapping[str, float]] = {}

    def show(self, news: _News) -> None:
        if isinstance(news, Exception):
            raise news
        address, results, health = news
        self._health[address] = health
        for result in results:
            self._take(result)
        topics = self._health.values()
        overall = {name: _OVERALL.get(name, max)(each[name] for each in topics) for name in health}
        self._observer.tick({**overall, **self._totals})

    def _take(self, result: Result) -> None:
        if isinstance(result, Rows):
            self._totals["rows"] += len(result.pairs)
            self._observer.observe(Update(result.stream, rows=[result]), lambda: None)
        elif isinstance(result, Rejected):
            self._totals["rejected"] += 1
            logger.warning("%s: a message was left out: %s.", result.stream, result.reason)
        elif "reason" in result:
            self._totals["rejected"] += 1  # a dead letter
        else:
            self._observer.observe(Update(result["stream"], events=[result]), lambda: None)

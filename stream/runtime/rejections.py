"""Why messages were rejected, for a run that could use next to none."""

import re
from collections import Counter
from collections.abc import Mapping

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.payloads import Rejected

_MOST_KINDS = 100
_PARTICULARS = re.compile(r"'[^']*'|\d+")


class Rejections:
    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._examples: dict[str, Rejected] = {}

    def note(self, rejected: Rejected) -> None:
        kind = _PARTICULARS.sub("", rejected.reason[:200])
        if kind in self._examples or len(self._examples) < _MOST_KINDS:
            self._counts[kind] += 1
            self._examples.setdefault(kind, rejected)

    def check(self, totals: Mapping[str, int], analysed: bool) -> None:
        """Raises if they are why the run gave nothing, so that no script takes it for a success."""
        enough = totals["rejected"] if analysed else 1
        if not self._counts or totals["rows"] or totals["samples"] >= enough:
            return
        example = self._examples[self._counts.most_common(1)[0][0]]
        where = f"of the stream {example.stream!r}"
        if "offset" in example.details:
            where = "at offset {offset} of {topic}, partition {partition}: {excerpt!r}".format_map(
                example.details
            )
        raise ConnectorError(
            f"{'nearly ' * bool(totals['samples'])}every message was rejected, mostly because "
            f"{example.reason.rstrip('.')}. One such is {where}."
        )

"""What an operator may know about its stream before the first block."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from ordstream.operators.errors import SettingsError
from ordstream.operators.spans import span_samples


def _named_exactly(name: str, _: Sequence[str], channels: Sequence[str]) -> str:
    if name not in channels:
        raise SettingsError(f"there is no channel {name!r}. Give one of: {', '.join(channels)}.")
    return name


@dataclass(frozen=True)
class StreamInfo:
    """An operator that changes the channels or the rate hands on a `dataclasses.replace` of it.

    >>> stream = StreamInfo(("flow", "pressure"), rate=50)
    >>> stream.column("pressure"), stream.samples("2s")
    (1, 100)
    """

    channels: tuple[str, ...]
    rate: float | None = None
    """Samples per second."""
    name: str = ""
    pairs: tuple[tuple[str, str], ...] | None = None
    """(source, target) names, once they are chosen."""
    _offered: tuple[str, ...] = ()
    """All signals of the source, as users number them."""
    _find: Callable[[str, Sequence[str], Sequence[str]], str] = field(
        default=_named_exactly, repr=False
    )
    _band: tuple[float, float] | None = None

    def column(self, channel: str) -> int:
        """In a pipeline, a channel can be named in every way that `--channels` takes."""
        found = self._find(channel, self._offered or self.channels, self.channels)
        return self.channels.index(_named_exactly(found, (), self.channels))

    def samples(self, span: int | str) -> int:
        """The samples in a duration such as "10s". A number of samples stays as it is."""
        return span_samples(str(span), self.rate, "the span")

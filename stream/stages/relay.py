"""One stream that is only passed on, for `send` and `inspect`."""

from collections.abc import Iterator

from ordstream.connectors.payloads import Block, Event, Readings
from ordstream.operators.base import State
from ordstream.runtime.observer import Update
from ordstream.settings.alignment import AlignOptions
from ordstream.stages.intake.intake import Intake
from ordstream.stages.intake.timeline import Timing


class Relay:
    """Stands where `Analysis` would."""

    def __init__(
        self, stream: str, channels: tuple[str, ...], align: AlignOptions, timing: Timing
    ) -> None:
        self._stream = stream
        self.intake = Intake(stream, channels, align, timing)

    @property
    def started(self) -> bool:
        return self.intake.layout is not None

    def feed(self, item: Block | Readings) -> Iterator[Update]:
        yield Update(self._stream, self.intake.feed(item))

    def finish(self) -> Iterator[Update]:
        yield Update(self._stream, self.intake.finish())

    def stall(self, seconds: float) -> list[Event]:
        return []

    def status(self) -> None:
        return None

    def get_state(self) -> State:
        return self.intake.get_state()

    def set_state(self, state: State) -> None:
        self.intake.set_state(state)

"""Baselines as JSON files."""

from pathlib import Path
from typing import Annotated, Any, TypeVar
from urllib.parse import quote

import msgspec

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.files.output import Explained, check_writable, replace_file
from ordstream.connectors.files.table import valid_text
from ordstream.operators.change.normal import FEWEST_PARTS
from ordstream.operators.change.states import MOST_STATES
from ordstream.settings.user_text import user_text

PLACEHOLDER = "{stream}"
AGAIN = "Save a new one with --save-baseline."
_FORMAT = "ordstream baseline"
_VERSION = 2
_LARGEST_FILE = 2**28

_Size = Annotated[float, msgspec.Meta(ge=0)]
_Count = Annotated[int, msgspec.Meta(ge=0, le=2**62)]


class Entry(msgspec.Struct, omit_defaults=True):
    """What is normal for one series. Version 1 had neither `delay` nor `moves`."""

    source: str
    target: str | None
    measure: str
    level: float | None
    variance: _Size | None
    correlation: Annotated[float, msgspec.Meta(ge=-1, le=1)]
    parts: _Count
    observations: _Count
    delay: int | None = None
    moves: tuple[_Size, _Size] | None = None

    def __post_init__(self) -> None:
        if self.level is None:
            return
        if self.variance is None or not FEWEST_PARTS <= self.parts <= self.observations:
            raise ValueError("a level lacks its variance, parts or observations")
        if self.measure != "level" and not (abs(self.level - 0.5) < 0.501 and self.variance < 1e30):
            raise ValueError("a level or its variance is out of range")


class _Heading(msgspec.Struct):
    format: str
    version: int


class Document(_Heading):
    stream: str
    rate: float | None
    settings: dict[str, Any]
    series: Annotated[list[Entry], msgspec.Meta(min_length=1)]
    added: Annotated[list[list[Entry]], msgspec.Meta(max_length=MOST_STATES - 1)] = []
    """Further states that are normal."""

    @property
    def plain(self) -> bool:
        """It was learned by the detector of version 1."""
        return self.series[0].moves is None


Form = TypeVar("Form", bound=_Heading)


def new_document(
    stream: str, rate: float | None, settings: dict[str, Any], states: list[list[Entry]]
) -> Document:
    return Document(_FORMAT, _VERSION, valid_text(stream), rate, settings, states[0], states[1:])


def names_file(text: str) -> bool:
    return text.lower().endswith(".json")


def path_for(text: str, stream: str) -> Path:
    # Whoever sends a stream chooses its name, so it must not be able to leave the folder.
    name = quote(stream, safe="", errors="replace")
    return Path(text.replace(PLACEHOLDER, name if name.strip(".") else "%2E" * len(name) + "_"))


def check_replaceable(path: Path, stream: str | None = None) -> None:
    """Only an earlier baseline of the same stream is ever overwritten."""
    with Explained(str(path)):
        check_writable(path)
    if not path.exists():
        return
    try:
        owner = read(path).stream
    except ConnectorError:
        raise ConnectorError(
            f"--save-baseline would overwrite {path}, which is not a baseline. Choose another name."
        ) from None
    if stream is not None and owner != valid_text(stream):
        raise ConnectorError(
            f"--save-baseline would overwrite {path}, the baseline of the stream {owner!r}. "
            f"Delete it, or put {PLACEHOLDER} in the name for one file per stream."
        )


def write(path: Path, document: Document) -> None:
    replace_file(path, msgspec.json.format(msgspec.json.encode(document), indent=1) + b"\n")


def add_state(path: Path, state: list[Entry]) -> int:
    """Returns how many states the file then has."""
    document = read(path)
    if state not in (document.series, *document.added):
        if len(document.added) + 1 == MOST_STATES:
            raise ConnectorError(f"the baseline {path} is full, at {MOST_STATES} states. {AGAIN}")
        document.added.append(state)
        write(path, document)
    return len(document.added) + 1


def read(path: Path) -> Document:
    try:
        if not path.is_file():
            raise ConnectorError(f"there is no baseline file {path}. Check the path. Or: {AGAIN}")
        if path.stat().st_size > _LARGEST_FILE:
            raise ConnectorError(f"{path} is too large to be a baseline. Check the path.")
        text = user_text(path)
    except OSError as error:
        raise ConnectorError(f"cannot read {path}: {error.strerror}. Check the path.") from None
    heading = _decode(path, text, _Heading)
    if heading.format != _FORMAT:
        raise ConnectorError(f"{path} is not a baseline. {AGAIN}")
    if heading.version > _VERSION:
        raise ConnectorError(
            f"the baseline {path} has format version {heading.version}. Use a later ordstream."
        )
    return _decode(path, text, Document)


def _decode(path: Path, text: str, form: type[Form]) -> Form:
    try:
        return msgspec.json.decode(text, type=form)
    except (msgspec.DecodeError, RecursionError) as error:
        raise ConnectorError(f"{path} is not a baseline, or is damaged: {error}. {AGAIN}") from None

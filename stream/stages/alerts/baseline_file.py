"""Baselines as JSON files."""

import math
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, TypeVar
from urllib.parse import quote

import msgspec
import numpy as np

from ordstream.common.errors import OrdstreamError
from ordstream.connectors.channels import listed
from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.files.output import Explained, check_writable, replace_file
from ordstream.connectors.files.table import valid_text
from ordstream.operators import Chain
from ordstream.operators.change.normal import FEWEST_PARTS, Normal
from ordstream.operators.errors import SettingsError
from ordstream.pipeline.stage import Context
from ordstream.settings import changed_settings
from ordstream.settings.operators import analysis_operators, filter_operators
from ordstream.settings.table import checked_keywords, settings_from
from ordstream.settings.user_text import user_text

PLACEHOLDER = "{stream}"
_FORMAT = "ordstream baseline"
_VERSION = 2
_LARGEST_FILE = 2**28
_RATES_AGREE_WITHIN = 0.02
_WITHOUT_EFFECT = {"analysed", "pair", "hop", "horizon", "seed", "surrogates"}
_WITHOUT_EFFECT |= {"measures", "reference", "miller_madow"}
_AGAIN = "Save a new one with --save-baseline."


class _Heading(msgspec.Struct):
    format: str
    version: int


class _Series(msgspec.Struct):
    source: str
    target: str
    measure: str
    level: Annotated[float, msgspec.Meta(ge=-1e-9, le=1 + 1e-9)] | None
    variance: Annotated[float, msgspec.Meta(ge=0, le=1e30)] | None
    correlation: Annotated[float, msgspec.Meta(ge=-1, le=1)]
    parts: Annotated[int, msgspec.Meta(ge=0, le=2**62)]
    observations: Annotated[int, msgspec.Meta(ge=0, le=2**62)]

    def __post_init__(self) -> None:
        supported = self.variance is not None and FEWEST_PARTS <= self.parts <= self.observations
        if self.level is not None and not supported:
            raise ValueError("a level lacks its variance, parts or observations")


class _Document(_Heading):
    stream: str
    rate: float | None
    settings: dict[str, Any]
    series: list[_Series]


Form = TypeVar("Form", bound=_Heading)


def names_file(text: str) -> bool:
    return text.lower().endswith(".json")


def check_readable(path: Path) -> None:
    _read(path)


def check_replaceable(path: Path, stream: str | None = None) -> None:
    """Only an earlier baseline of the same stream is ever overwritten."""
    with Explained(str(path)):
        check_writable(path)
    if not path.exists():
        return
    try:
        owner = _read(path).stream
    except ConnectorError:
        raise ConnectorError(
            f"--save-baseline would overwrite {path}, which is not a baseline. Choose another name."
        ) from None
    if stream is not None and owner != valid_text(stream):
        raise ConnectorError(
            f"--save-baseline would overwrite {path}, the baseline of the stream {owner!r}. "
            f"Delete it, or put {PLACEHOLDER} in the name for one file per stream."
        )


@dataclass(frozen=True)
class BaselineFiles:
    """Reads and writes the baselines of one stream, whose series are `measures` × its pairs."""

    context: Context
    measures: tuple[str, ...]

    def path(self, text: str) -> Path:
        # Whoever sends a stream chooses its name, so it must not be able to leave the folder.
        name = quote(self.context.stream, safe="", errors="replace")
        return Path(text.replace(PLACEHOLDER, name if name.strip(".") else "%2E" * len(name) + "_"))

    def _keys(self) -> list[tuple[str, str, str]]:
        pairs = [(valid_text(a), valid_text(b)) for a, b in self.context.analysis.pairs]
        return [(*pair, measure) for measure in self.measures for pair in pairs]

    def save(self, path: Path, normal: Normal) -> None:
        context = self.context
        check_replaceable(path, context.stream)
        numbers = zip(*(array.tolist() for array in list(vars(normal).values())[:5]), strict=True)
        series = [
            _Series(*key, _known(level), _known(variance), correlation, int(parts), int(count))
            for key, (level, variance, correlation, parts, count) in zip(
                self._keys(), numbers, strict=True
            )
        ]
        stream, settings = valid_text(context.stream), _comparable(context.operators)
        rate = None if context.info.rate is None else float(context.info.rate)
        document = _Document(_FORMAT, _VERSION, stream, rate, settings, series)
        replace_file(path, msgspec.json.format(msgspec.json.encode(document), indent=1) + b"\n")

    def load(self, path: Path) -> Normal:
        document = _read(path)
        self._check_settings(path, document)
        saved = {(each.source, each.target, each.measure): each for each in document.series}
        keys = self._keys()
        for pairs, fault in (
            ([key for key in keys if key not in saved], "lacks"),
            (sorted(saved.keys() - set(keys)), "also has"),
        ):
            if pairs:
                names = listed(list(dict.fromkeys(f"{a}:{b}" for a, b, _ in pairs)))
                raise SettingsError(
                    f"the baseline {path} is for other channels: it {fault} the pairs {names}. "
                    f"Choose the channels it was saved with, in the same order. Or: {_AGAIN}"
                )
        table = [msgspec.structs.astuple(saved[key])[3:] for key in keys]
        return Normal(*np.array(table, dtype=np.float64).T.copy())

    def _check_settings(self, path: Path, document: _Document) -> None:
        saved = document.settings if document.version > 1 else self._resolved(document.settings)
        changed = changed_settings(saved, _comparable(self.context.operators))
        then, now = document.rate, self.context.info.rate
        if then and now and not math.isclose(then, now, rel_tol=_RATES_AGREE_WITHIN):
            changed = changed or f"the rate was {then:g} Hz and is {now:g} Hz"
        if changed:
            raise SettingsError(
                f"the baseline {path} was learned with other settings: {changed}. "
                f"Use the same ones. Or: {_AGAIN}"
            )

    def _resolved(self, typed: dict[str, Any]) -> dict[str, Any]:
        """Version 1 kept the options as they were typed."""
        settings = settings_from(checked_keywords("the baseline", typed, "analysis", "filters"))
        chain = Chain[Any, Any](*filter_operators(settings.filters), *analysis_operators(settings))
        with suppress(OrdstreamError):  # what does not suit this stream shows as a difference
            chain.prepare(self.context.unfiltered)
        return _comparable(chain._settings())


def _comparable(operators: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in operators.items() if name not in _WITHOUT_EFFECT}


def _known(number: float) -> float | None:
    return None if math.isnan(number) else number


def _read(path: Path) -> _Document:
    try:
        if not path.is_file():
            raise ConnectorError(f"there is no baseline file {path}. Check the path. Or: {_AGAIN}")
        if path.stat().st_size > _LARGEST_FILE:
            raise ConnectorError(f"{path} is too large to be a baseline. Check the path.")
        text = user_text(path)
    except OSError as error:
        raise ConnectorError(f"cannot read {path}: {error.strerror}. Check the path.") from None
    heading = _decode(path, text, _Heading)
    if heading.format != _FORMAT:
        raise ConnectorError(f"{path} is not a baseline. {_AGAIN}")
    if heading.version > _VERSION:
        raise ConnectorError(
            f"the baseline {path} has format version {heading.version}. Use a later ordstream."
        )
    return _decode(path, text, _Document)


def _decode(path: Path, text: str, form: type[Form]) -> Form:
    try:
        return msgspec.json.decode(text, type=form)
    except (msgspec.DecodeError, RecursionError) as error:
        raise ConnectorError(
            f"{path} is not a baseline, or is damaged: {error}. {_AGAIN}"
        ) from None

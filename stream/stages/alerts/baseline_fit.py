"""Between a baseline's document and the series of one stream."""

import logging
import math
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from ordstream.common.errors import OrdstreamError
from ordstream.connectors.channels import listed
from ordstream.connectors.files.table import valid_text
from ordstream.operators import Chain
from ordstream.operators.change.normal import Normal
from ordstream.operators.errors import SettingsError
from ordstream.pipeline.stage import Context
from ordstream.settings import changed_settings
from ordstream.settings.operators import analysis_operators, filter_operators
from ordstream.settings.table import checked_keywords, settings_from
from ordstream.stages.alerts.baseline_file import AGAIN, Document, Entry, new_document
from ordstream.stages.alerts.parts import Key, Parts

_RATES_AGREE_WITHIN = 0.02
_WITHOUT_EFFECT = {"analysed", "pair", "hop", "horizon", "seed", "surrogates"}
_WITHOUT_EFFECT |= {"measures", "reference", "miller_madow"}
_UNKNOWN = Entry("", None, "", None, None, 0, 0, 0)


class BaselineFit:
    def __init__(self, context: Context, parts: Parts) -> None:
        self._context = context
        self._keys = [
            key._replace(
                source=valid_text(key.source), target=key.target and valid_text(key.target)
            )
            for key in map(parts.key, range(parts.count))
        ]

    def document(self, normals: list[Normal]) -> Document:
        context = self._context
        rate = None if context.info.rate is None else float(context.info.rate)
        states = list(map(self.entries, normals))
        return new_document(context.stream, rate, _comparable(context.operators), states)

    def entries(self, normal: Normal) -> list[Entry]:
        numbers = np.array(list(vars(normal).values())[:5]).T.tolist()
        moves = [None] * len(numbers) if normal.moves is None else normal.moves.T.tolist()
        return [_entry(*each) for each in zip(self._keys, numbers, moves, strict=True)]

    def normals(self, document: Document, name: str) -> list[Normal]:
        """For this stream's series, which may be fewer than were saved."""
        saved = document.settings if document.version > 1 else self._resolved(document.settings)
        check_alike(name, saved, document.rate, self._context.operators, self._context.info.rate)
        first, *added = (
            self._matched(state, plain=document.plain)
            for state in (document.series, *document.added)
        )
        lacking = [key for key, entry in zip(self._keys, first, strict=True) if entry is None]
        if pairs := [f"{key.source}:{key.target}" for key in lacking if key.target is not None]:
            raise SettingsError(
                f"the baseline {name} lacks the pairs {listed(list(dict.fromkeys(pairs)))}. Choose "
                f"among those that it was saved with, and --watch as it was then. Or: {AGAIN}"
            )
        if lacking:
            raise SettingsError(
                f"the baseline {name} lacks the level of {listed([k.source for k in lacking])}. "
                "Save a new one with --save-baseline and --watch coupling,level."
            )
        if any(entry is _UNKNOWN for entry in first):
            logging.getLogger(__name__).info(
                "%s: the baseline has more pairs than are analysed, so it does not serve for the "
                "channels' overall strengths. The pairs themselves are watched.",
                self._context.stream,
            )
        # What an added state says nothing about is as in the first.
        states = ([a or b for a, b in zip(each, first, strict=True)] for each in added)
        return [_normal(state) for state in (first, *states)]

    def _matched(self, state: list[Entry], *, plain: bool) -> list[Entry | None]:
        saved = {Key(each.source, each.target, each.measure, each.delay): each for each in state}
        if plain:
            saved = {key._replace(delay=self._keys[0].delay): each for key, each in saved.items()}
        elif self._context.operators.get("lag") == [0]:  # a distance is then the same both ways
            pairs = ((key, each) for key, each in saved.items() if key.target is not None)
            saved = {
                Key(str(key.target), key.source, *key[2:]): each for key, each in pairs
            } | saved
        # A strength is a mean over a channel's pairs, so it holds only for those very pairs.
        then, now = _partners(state), _partners(self._keys)
        return [
            _UNKNOWN
            if key.measure.startswith("strength") and then[key.source] != now[key.source]
            else saved.get(key)
            for key in self._keys
        ]

    def _resolved(self, typed: dict[str, Any]) -> dict[str, Any]:
        """Version 1 kept the options as they were typed."""
        settings = settings_from(checked_keywords("the baseline", typed, "analysis", "filters"))
        chain = Chain[Any, Any](*filter_operators(settings.filters), *analysis_operators(settings))
        with suppress(OrdstreamError):  # what does not suit this stream shows as a difference
            chain.prepare(self._context.unfiltered)
        return chain._settings()


def check_alike(
    name: str,
    saved: dict[str, Any],
    then: float | None,
    settings: dict[str, Any],
    now: float | None,
) -> None:
    """`then` and `now` are the rates."""
    changed = changed_settings(_comparable(saved), _comparable(settings))
    if then and now and not math.isclose(then, now, rel_tol=_RATES_AGREE_WITHIN):
        changed = changed or f"the rate was {then:g} Hz and is {now:g} Hz"
    if changed:
        raise SettingsError(
            f"the baseline {name} was learned with other settings: {changed}. "
            f"Use the same ones. Or: {AGAIN}"
        )


def _comparable(operators: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in operators.items() if name not in _WITHOUT_EFFECT}


def _partners(series: Iterable[Entry | Key]) -> defaultdict[str, set[str]]:
    partners = defaultdict(set)
    for each in series:
        if each.target is not None:
            partners[each.source].add(each.target)
            partners[each.target].add(each.source)
    return partners


def _entry(key: Key, numbers: list[float], moves: list[float] | None) -> Entry:
    level, variance, correlation, parts, observations = numbers
    known = math.isfinite(level + variance + correlation)
    return Entry(
        *key[:3],
        level if known else None,
        variance if known else None,
        correlation if known else 0,
        int(parts),
        int(observations),
        key.delay,
        None if moves is None else (moves[0], moves[1]),
    )


def _normal(state: Iterable[Entry | None]) -> Normal:
    entries = [entry or _UNKNOWN for entry in state]
    table = [
        (each.level, each.variance, each.correlation, each.parts, each.observations)
        for each in entries
    ]
    moves = np.array([each.moves or (0, 0) for each in entries], dtype=np.float64).T.copy()
    noted = any(each.moves for each in entries)
    level, variance, correlation, parts, observations = np.array(table, dtype=np.float64).T.copy()
    return Normal(level, variance, correlation, parts, observations, moves if noted else None)

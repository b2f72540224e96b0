"""The flat record, and finding records in a tree of objects and arrays."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any, TypeAlias

from ordstream.connectors.kafka.messages import MalformedError
from ordstream.connectors.roles import names

Record: TypeAlias = tuple[tuple[str, ...], Sequence[Any]]
"""Names, which are all empty if the format has none, and their values."""

MOST_RECORDS = 100_000
MOST_FIELDS = 8192
_MOST_CELLS = 2_000_000
_DEEPEST, _LONGEST_PATH = 8, 256
_LONGEST_VECTOR = 4
_NUMBERS = {int, float, type(None)}
_NESTED = {dict, list}
_BATCH_WORDS = {"batch", "data", "events", "items", "measurements", "messages", "metrics"}
_BATCH_WORDS |= {"observations", "points", "readings", "records", "samples", "telemetry", "values"}


def check_size(records: int, fields: int) -> None:
    if records > MOST_RECORDS or fields > MOST_FIELDS or records * fields > _MOST_CELLS:
        raise MalformedError(
            f"a message can hold {MOST_RECORDS:,} records, of {MOST_FIELDS:,} fields each and "
            f"{_MOST_CELLS:,} in all"
        )


def records_in(tree: Any) -> list[Record]:
    """
    >>> records_in({"site": "n", "metrics": [{"acc": {"x": 1}}, {"acc": [2, 3]}]})
    [(('acc.x', 'site'), (1, 'n')), (('acc.1', 'acc.2', 'site'), (2, 3, 'n'))]
    """
    if type(tree) is dict:
        if _NESTED.isdisjoint(map(type, tree.values())):
            return [(tuple(tree), tuple(tree.values()))]
        flat = flattened(tree)
        lists = {name: value for name, value in flat.items() if type(value) is list}
        return (_batch(flat, lists) if lists else None) or [_record(flat)]
    if type(tree) is not list:
        return [(("value",), (tree,))]
    check_size(len(tree), 1)
    if _all_of(tree, dict):
        return [_record(flattened(each)) for each in tree]
    return [(("",) * len(row), row) for row in (tree if _all_of(tree, list) else [tree])]


def flattened(tree: dict[str, Any]) -> dict[str, Any]:
    """{"accel": {"x": 1}} has the field accel.x. Arrays stay whole."""
    flat: dict[str, Any] = {}
    _flatten(tree, "", 1, flat)
    return flat


def _flatten(tree: dict[str, Any], path: str, depth: int, flat: dict[str, Any]) -> None:
    if depth > _DEEPEST or len(path) > _LONGEST_PATH:
        raise MalformedError(f"objects are nested over {_DEEPEST} deep, or under too long a name")
    if len(flat) + len(tree) > MOST_FIELDS:
        check_size(1, len(flat) + len(tree))
    for name, value in tree.items():
        if type(value) is dict:
            _flatten(value, f"{path}{name}.", depth + 1, flat)
        else:
            flat[path + name] = value


def _record(flat: dict[str, Any]) -> Record:
    if list in map(type, flat.values()):
        flat = dict(_with_vectors(flat))
    return tuple(flat), tuple(flat.values())


def _with_vectors(flat: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """A short array of numbers is several fields, counted from 1 as in a file."""
    for name, value in flat.items():
        if type(value) is list and _is_vector(value):
            yield from ((f"{name}.{number}", each) for number, each in enumerate(value, 1))
        else:
            yield name, value


def _is_vector(items: list[Any]) -> bool:
    return 0 < len(items) <= _LONGEST_VECTOR and _NUMBERS.issuperset(map(type, items))


def _batch(flat: dict[str, Any], lists: dict[str, list[Any]]) -> list[Record] | None:
    """The rows of an object that carries several, each with what the object says of them all."""
    if (rows := _rows_of_columns(lists) or _rows_of_objects(flat, lists)) is None:
        return None
    timed = any(map(_names_time, rows[0]))
    shared = {
        name: value
        for name, value in flat.items()
        if type(value) is not list
        and (not timed if _names_time(name) else type(value) is str or _names_id(name))
    }
    check_size(len(rows), len(shared) + len(rows[0]))
    return [_record(row | shared | row) for row in rows]


def _rows_of_columns(lists: dict[str, list[Any]]) -> list[dict[str, Any]] | None:
    """{"t": [0, 1], "a": [5, 6]}"""
    length = next((len(items) for name, items in lists.items() if _names_time(name)), 0)
    columns = {name: items for name, items in lists.items() if len(items) == length}
    if not length or len(columns) < 2:
        return None
    check_size(length, len(columns))
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _rows_of_objects(
    flat: dict[str, Any], lists: dict[str, list[Any]]
) -> list[dict[str, Any]] | None:
    """An array of objects beside a pair of numbers is only a detail, unless its name says more."""
    arrays = [name for name, items in lists.items() if _all_of(items, dict)]
    chosen = [name for name in arrays if name.rpartition(".")[2].lower() in _BATCH_WORDS]
    if not chosen:
        numbers = [name for name, value in flat.items() if type(value) in _NUMBERS]
        signals = [name for name in numbers if not (_names_time(name) or _names_id(name))]
        chosen = [name for name in arrays if "." not in name and not signals]
    if len(chosen) != 1:
        return None
    check_size(len(lists[chosen[0]]), 1)
    return list(map(flattened, lists[chosen[0]]))


def _all_of(items: list[Any], kind: type) -> bool:
    return set(map(type, items)) == {kind}


@lru_cache(maxsize=1024)
def _names_time(name: str) -> bool:
    own = names.last_part(name)
    return names.names_time(own) or names.abbreviates_time(own)


@lru_cache(maxsize=1024)
def _names_id(name: str) -> bool:
    return names.names_id(name) or names.names_device(name)

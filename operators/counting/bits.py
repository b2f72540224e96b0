"""A vector type for kernels: one bit for each of 256 samples of TOGETHER tracks.

It has `&`, `|`, `^` and `+`. LLVM splits it into whatever vectors the processor has.
`planes` are (planes, WORDS, tracks) words, with room for TOGETHER tracks after the last.
"""

import inspect
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, config
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

_FEATURES = config.CPU_FEATURES
if _FEATURES is None:
    _FEATURES = get_host_cpu_features()
TOGETHER = 8 if "+avx512vpopcntdq" in _FEATURES else 4
"""Tracks in one value. More would not fit the registers."""
WORDS = 4
SAMPLES = 64 * WORDS
_WORD, _INT, _BYTE = ir.IntType(64), ir.IntType(32), ir.IntType(8)
_ROW, _ALL = ir.VectorType(_WORD, TOGETHER), ir.VectorType(_WORD, WORDS * TOGETHER)


class _BitsType(types.Type):  # type: ignore[misc]
    pass


_BITS = _BitsType("ordstream_bits")
register_model(_BitsType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _ALL))

for _operator, _name in (
    (operator.and_, "and_"),
    (operator.or_, "or_"),
    (operator.xor, "xor"),
    (operator.add, "add"),
):
    type_callable(_operator)(lambda _: lambda a, b: _BITS if a == b == _BITS else None)
    lower_builtin(_operator, _BITS, _BITS)(
        lambda _, builder, __, values, name=_name: getattr(builder, name)(*values)
    )


def _instruction(returns: Any) -> Callable[[Callable[..., Any]], Any]:
    """Turn a function that writes LLVM code into one that kernels call, without `builder`."""

    def define(write: Callable[..., Any]) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            arguments = (
                context.make_array(kind)(context, builder, value)
                if isinstance(kind, types.Array)
                else value
                for kind, value in zip(signature.args, values, strict=True)
            )
            return write(builder, *arguments)

        def typed(_: Any, *kinds: Any) -> Any:
            widened = (types.int64 if isinstance(k, types.Integer) else k for k in kinds)
            return returns(*widened), generate

        typed.__signature__ = inspect.signature(write)  # type: ignore[attr-defined]
        return intrinsic(typed)

    return define


def _pick(builder: Any, vector: Any, indices: list[int], other: Any = None) -> Any:
    return builder.shuffle_vector(
        vector, other or vector, ir.VectorType(_INT, len(indices))(indices)
    )


def _repeat(builder: Any, value: Any, element: Any, count: int) -> Any:
    single = builder.insert_element(
        ir.VectorType(element, 1)(None), builder.trunc(value, element), _INT(0)
    )
    return _pick(builder, single, [0] * count)


def _rows(builder: Any, bits: Any) -> list[Any]:
    firsts = range(0, _ALL.count, TOGETHER)
    return [_pick(builder, bits, list(range(first, first + TOGETHER))) for first in firsts]


def _join(builder: Any, rows: list[Any]) -> Any:
    while len(rows) > 1:
        both = list(range(2 * rows[0].type.count))
        rows = [_pick(builder, a, both, b) for a, b in zip(rows[::2], rows[1::2], strict=True)]
    return rows[0]


def _at(builder: Any, array: Any, index: Any, kind: Any) -> Any:
    return builder.bitcast(builder.gep(array.data, [index]), kind.as_pointer())


def _words(builder: Any, planes: Any, plane: Any, track: Any, kind: Any) -> list[Any]:
    tracks = builder.extract_value(planes.shape, 2)
    first = builder.add(builder.mul(builder.mul(plane, _WORD(WORDS)), tracks), track)
    places = (builder.add(first, builder.mul(tracks, _WORD(word))) for word in range(WORDS))
    return [_at(builder, planes, place, kind) for place in places]


def _call(builder: Any, name: str, returns: Any, bits: Any) -> Any:
    kind, name = ir.FunctionType(returns, [_ALL]), f"llvm.{name}.v{_ALL.count}i64"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [bits])


@_instruction(_BITS)
def each(builder: Any, planes: Any, plane: Any, track: Any) -> Any:
    """A plane of this track and the next ones."""
    places = _words(builder, planes, plane, track, _ROW)
    return _join(builder, [builder.load(place, align=8) for place in places])


@_instruction(_BITS)
def one(builder: Any, planes: Any, plane: Any, track: Any) -> Any:
    """A plane of this track, repeated."""
    words = map(builder.load, _words(builder, planes, plane, track, _WORD))
    return _join(builder, [_repeat(builder, word, _WORD, TOGETHER) for word in words])


@_instruction(types.void)
def put(builder: Any, planes: Any, plane: Any, track: Any, bits: Any) -> None:
    """Store what `each` loads."""
    places = _words(builder, planes, plane, track, _ROW)
    for row, place in zip(_rows(builder, bits), places, strict=True):
        builder.store(row, place, align=8)


@_instruction(types.void)
def mark(
    builder: Any, planes: Any, plane: Any, track: Any, data: Any, first: Any, mask: Any, value: Any
) -> None:
    """Make one track's plane say where 256 bytes, from data.flat[first] on, `& mask == value`."""
    mask, value = (_repeat(builder, byte, _BYTE, 64) for byte in (mask, value))
    for word, place in enumerate(_words(builder, planes, plane, track, _WORD)):
        source = _at(builder, data, builder.add(first, _WORD(64 * word)), mask.type)
        equal = builder.icmp_signed("==", builder.and_(builder.load(source, align=1), mask), value)
        builder.store(builder.bitcast(equal, _WORD), place)


@_instruction(_BITS)
def between(builder: Any, first: Any, last: Any) -> Any:
    """Ones for the samples from `first` to `last`, both included."""
    first, last = (_repeat(builder, end, _BYTE, SAMPLES) for end in (first, last))
    numbers = first.type(list(range(SAMPLES)))
    inside = builder.icmp_unsigned("<=", builder.sub(numbers, first), builder.sub(last, first))
    words = builder.bitcast(inside, ir.VectorType(_WORD, WORDS))
    return _pick(builder, words, [index // TOGETHER for index in range(_ALL.count)])


@_instruction(_BITS)
def filled(builder: Any, word: Any) -> Any:
    """No bits for 0, and all for −1."""
    return _repeat(builder, word, _WORD, _ALL.count)


@_instruction(types.boolean)
def has_any(builder: Any, bits: Any) -> Any:
    return builder.icmp_unsigned("!=", _call(builder, "vector.reduce.or", _WORD, bits), _WORD(0))


@_instruction(_BITS)
def ones(builder: Any, bits: Any) -> Any:
    """How many bits each word has set."""
    return _call(builder, "ctpop", _ALL, bits)


@_instruction(types.void)
def add_to(builder: Any, counts: Any, first: Any, numbers: Any, width: Any) -> None:
    """Add each of `width` tracks' numbers to counts.flat[first + track], and 0 to the rest."""
    cell = counts.data.type.pointee
    cells = ir.VectorType(cell, TOGETHER)
    a, b, c, d = _rows(builder, numbers)
    sums = builder.trunc(builder.add(builder.add(a, b), builder.add(c, d)), cells)
    width = _repeat(builder, width, cell, TOGETHER)
    wanted = builder.icmp_signed("<", cells(list(range(TOGETHER))), width)
    place = _at(builder, counts, first, cells)
    total = builder.add(builder.load(place, align=2), builder.select(wanted, sums, cells(None)))
    builder.store(total, place, align=2)

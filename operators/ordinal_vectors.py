"""Vector instructions for `ordinal_kernel`. LLVM maps them to whatever the processor has."""

import itertools
from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

AT_ONCE = 64
SQUARE = 8
LONGEST_INVERTED = 4
_AHEAD = 512


def _pick(builder: Any, a: Any, b: Any, indices: list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.VectorType(cgutils.int32_t, len(indices))(indices))


def _interleave(builder: Any, parts: list[Any], together: int | None = None) -> Any:
    """One vector that takes so many elements from each part in turn; by default, all of them."""
    while len(parts) > 1:
        count = parts[0].type.count
        run = together or count
        order = [
            n + side + i for n in range(0, count, run) for side in (0, count) for i in range(run)
        ]
        parts = [_pick(builder, a, b, order) for a, b in zip(parts[::2], parts[1::2], strict=True)]
        together = 2 * run
    return parts[0]


def _at(context: Any, builder: Any, kind: Any, array: Any, index: Any, count: int) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    vector = ir.VectorType(context.get_data_type(kind.dtype), count)
    return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())


def _prefetch(builder: Any, address: Any) -> None:
    """A hint, so the address may lie outside the array."""
    address = builder.bitcast(address, cgutils.voidptr_t)
    kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
    hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    for_reading, into_all_levels, as_data = map(cgutils.int32_t, (0, 3, 1))
    builder.call(hint, [address, for_reading, into_all_levels, as_data])


def _comparison(count: int) -> Any:
    @intrinsic  # type: ignore[untyped-decorator]
    def compare(_: Any, values: Any, t: Any, step: Any, weights: Any, found: Any) -> Any:
        """Fill found[t:t + count] for the patterns values[t], values[t + step], … and so on.

        Each is the number of the pattern's ranks; for short patterns, their code straight away.
        A tie or a NaN gives ~(the number of the ranks). Returns whether there was none.
        """
        length, width = len(weights), min(count, 8)
        ranks = list(itertools.permutations(range(length))) if length <= LONGEST_INVERTED else []

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            source, first, apart, _, into = arguments

            def load(start: int, place: int) -> Any:
                offset = builder.add(builder.mul(apart, first.type(place)), first.type(start))
                index = builder.add(first, offset)
                return builder.load(_at(context, builder, values, source, index, width), align=8)

            parts = [[load(n, i) for i in range(length)] for n in range(0, count, width)]
            newest = builder.add(first, builder.mul(apart, first.type(length - 1)))
            for line in range(_AHEAD, _AHEAD + count, 8):
                index = builder.add(newest, first.type(line))
                _prefetch(builder, _at(context, builder, values, source, index, 1))
            pairs = list(itertools.combinations(range(length), 2))
            place = _at(context, builder, found, into, first, count)
            vector = ir.VectorType(context.get_data_type(found.dtype), count)
            number = vector(None)
            for i, j in pairs:
                if j == i + 1:
                    number = builder.mul(number, vector([length - i] * count))
                larger = _interleave(
                    builder, [builder.fcmp_ordered(">", x[i], x[j]) for x in parts]
                )
                number = builder.sub(number, builder.sext(larger, vector))
            code = number
            for index, each in enumerate(ranks):
                inverse = ranks.index(tuple(map(each.index, range(length))))
                if inverse != index:
                    these = builder.icmp_signed("==", number, vector([index] * count))
                    code = builder.select(these, vector([inverse] * count), code)
            differ = ([builder.fcmp_ordered("!=", x[i], x[j]) for i, j in pairs] for x in parts)
            decided = _interleave(builder, [reduce(builder.and_, each) for each in differ])
            builder.store(builder.select(decided, code, builder.not_(number)), place, align=1)
            every = ir.IntType(count)
            return builder.icmp_signed("==", builder.bitcast(decided, every), every(-1))

        return types.boolean(values, types.int64, types.int64, weights, found), generate

    return compare


compare_many, compare_one = _comparison(AT_ONCE), _comparison(1)


@intrinsic  # type: ignore[untyped-decorator]
def transpose(
    _: Any, source: Any, first: Any, step: Any, into: Any, place: Any, stride: Any
) -> Any:
    """From 8 rows of 8 at source.flat[first + n × step] to into.flat[place + n × stride]."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def rows(kind: Any, array: Any, start: Any, apart: Any) -> list[Any]:
            places = (builder.add(start, builder.mul(apart, apart.type(n))) for n in range(SQUARE))
            return [_at(context, builder, kind, array, index, SQUARE) for index in places]

        loaded = [builder.load(row, align=1) for row in rows(source, *arguments[:3])]
        columns = _interleave(builder, loaded, 1)
        for n, row in enumerate(rows(into, *arguments[3:])):
            column = list(range(n * SQUARE, (n + 1) * SQUARE))
            builder.store(_pick(builder, columns, columns, column), row, align=1)

    return types.void(source, types.int64, types.int64, into, types.int64, types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def pointer_into(_: Any, array: Any, offset: Any) -> Any:
    """The value so many bytes after the array's first."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        return cgutils.pointer_add(builder, data, arguments[1])

    return types.CPointer(array.dtype)(array, types.int64), generate

"""Transcript counts for groups of up to 31 elements, 256 samples at a time.

Each track becomes one bit plane for each symbol. For each r, further planes hold the binary
digits of the transcript from r to the track. A pair's transcripts are those digits, selected by
the planes of its source; each count is then the population of one combination of digits.
Transcripts are numbered from 1 here, so that a missing symbol gives 0.

The intrinsics are unrolled for the group's size, which they read from the type of `elements`.
LLVM maps their vectors to whatever the processor has.
"""

from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from ordstream.operators.jit import kernel

MOST_PLANES = 31
_WORDS = 4
_BITS = 64 * _WORDS
_ROW = 6 * _WORDS  # a symbol's own plane, and up to five digits
_WORD = ir.IntType(64)
_PLANE = ir.VectorType(_WORD, _WORDS)


class _Code:
    """Writes the instructions of one intrinsic."""

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        self.builder = builder
        *self.arguments, _ = (
            context.make_array(kind)(context, builder, value).data
            if isinstance(kind, types.Array)
            else value
            for kind, value in zip(signature.args, arguments, strict=True)
        )
        self.size = len(signature.args[-1])
        self.digits = range(self.size.bit_length())

    def at(self, array: Any, index: Any, scale: int = 1, offset: Any = 0) -> Any:
        """The address of array[index × scale + offset]."""
        index, offset = (_WORD(n) if isinstance(n, int) else n for n in (index, offset))
        place = self.builder.add(self.builder.mul(index, _WORD(scale)), offset)
        return self.builder.gep(array, [place])

    def plane(self, planes: Any, track: Any, symbol: Any, digit: int = -1) -> Any:
        row = self.at(self.at(planes, track, self.size * _ROW), symbol, _ROW, (digit + 1) * _WORDS)
        return self.builder.bitcast(row, _PLANE.as_pointer())

    def load(self, *place: Any) -> Any:
        return self.builder.load(self.plane(*place), align=8)

    def call(self, name: str, returns: Any, plane: Any) -> Any:
        kind = ir.FunctionType(returns, [_PLANE])
        function = cgutils.get_or_insert_function(self.builder.module, kind, f"{name}.v{_WORDS}i64")
        return self.builder.call(function, [plane])


@intrinsic  # type: ignore[untyped-decorator]
def _pack(_: Any, symbols: Any, planes: Any, track: Any, elements: Any) -> Any:
    """Fill a track's own planes from 256 symbols."""

    def generate(*call: Any) -> None:
        code = _Code(*call)
        (symbols, planes, track), builder = code.arguments, code.builder
        vector = ir.VectorType(ir.IntType(8), _BITS)
        values = builder.load(builder.bitcast(symbols, vector.as_pointer()), align=1)
        for r in range(code.size):
            equal = builder.icmp_signed("==", values, vector([r] * _BITS))
            builder.store(builder.bitcast(equal, _PLANE), code.plane(planes, track, r), align=8)

    return types.void(symbols, planes, types.int64, elements), generate


@intrinsic  # type: ignore[untyped-decorator]
def _spell(_: Any, partners: Any, planes: Any, track: Any, r: Any, elements: Any) -> Any:
    """Fill the digits of the transcript from r to a track."""

    def generate(*call: Any) -> None:
        code = _Code(*call)
        (partners, planes, track, r), builder = code.arguments, code.builder
        occurs = [
            code.load(planes, track, builder.load(code.at(partners, r, code.size, transcript)))
            for transcript in range(code.size)
        ]
        for digit in code.digits:
            ones = [plane for number, plane in enumerate(occurs, 1) if number >> digit & 1]
            builder.store(reduce(builder.or_, ones), code.plane(planes, track, r, digit), align=8)

    return types.void(partners, planes, types.int64, types.int64, elements), generate


@intrinsic  # type: ignore[untyped-decorator]
def _tally(_: Any, planes: Any, left: Any, right: Any, counts: Any, row: Any, elements: Any) -> Any:
    """Add the transcripts from one track to another to a row of counts."""

    def generate(*call: Any) -> None:
        code = _Code(*call)
        (planes, left, right, counts, row), builder = code.arguments, code.builder
        digits = [_PLANE(None) for _ in code.digits]
        for r in range(code.size):
            source = code.load(planes, left, r)
            for digit in code.digits:
                selected = builder.and_(source, code.load(planes, right, r, digit))
                digits[digit] = builder.or_(digits[digit], selected)
        numbers = [_PLANE([-1] * _WORDS)]
        for ones in digits:
            numbers = [builder.and_(n, bit) for bit in (builder.not_(ones), ones) for n in numbers]
        # Adding across a vector is slow, so four counts of 16 bits share each sum.
        for first in range(0, code.size, 4):
            four = numbers[1 : code.size + 1][first : first + 4]
            fields = [
                builder.shl(code.call("llvm.ctpop", _PLANE, plane), _PLANE([16 * i] * _WORDS))
                for i, plane in enumerate(four)
            ]
            sums = code.call("llvm.vector.reduce.add", _WORD, reduce(builder.or_, fields))
            for i in range(len(four)):
                found = builder.and_(builder.lshr(sums, _WORD(16 * i)), _WORD(0xFFFF))
                cell = code.at(counts, row, code.size, first + i)
                total = builder.add(builder.load(cell), builder.trunc(found, ir.IntType(32)))
                builder.store(total, cell)

    return types.void(planes, types.int64, types.int64, counts, types.int64, elements), generate


@kernel
def count_bit_planes(
    tracks: NDArray[np.int8],
    left: NDArray[np.int64],
    right: NDArray[np.int64],
    partners: NDArray[np.int64],
    elements: tuple[int, ...],
    starts: NDArray[np.int64],
    stops: NDArray[np.int64],
    counts: NDArray[np.int32],
) -> None:
    """Add to `counts[stretch, lane, τ]`. `partners[r, τ]` is τ·r."""
    planes = np.empty((len(tracks), len(elements), _ROW), dtype=np.uint64)
    symbols = np.empty(_BITS, dtype=np.int8)
    for stretch in range(len(starts)):
        for start in range(starts[stretch], stops[stretch], _BITS):
            first, count = np.uint64(start), np.uint64(min(stops[stretch] - start, _BITS))
            symbols[:] = -1
            for track in range(len(tracks)):
                for t in range(count):
                    symbols[t] = tracks[track, first + t]
                _pack(symbols, planes, track, elements)
                for r in range(len(elements)):
                    _spell(partners, planes, track, r, elements)
            for lane in range(len(left)):
                _tally(
                    planes, left[lane], right[lane], counts, stretch * len(left) + lane, elements
                )

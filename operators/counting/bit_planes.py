"""Transcript counts for groups of up to six elements, 256 samples at a time.

Each track becomes one bit plane for each symbol. Transcript τ occurs wherever the source has
some r and the target has τ·r, so its count is the population of OR over r of (left[r] AND
right[τ·r]).
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from ordstream.operators.jit import kernel

PLANES = 6
_WORDS = 4
_BITS = 64 * _WORDS


@intrinsic  # type: ignore[untyped-decorator]
def _coincidences(_: Any, planes: Any, left: Any, right: Any, partners: Any, row: Any) -> Any:
    """The count for one transcript. LLVM maps the vectors to whatever the processor has."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = ir.IntType(64)
        vector = ir.VectorType(word, _WORDS)
        bits, partner_of = (
            context.make_array(signature.args[i])(context, builder, arguments[i]).data
            for i in (0, 3)
        )
        bits = builder.bitcast(bits, vector.as_pointer())

        def at(base: Any, row: Any, column: Any) -> Any:
            index = builder.add(builder.mul(row, word(PLANES)), column)
            return builder.load(builder.gep(base, [index]), align=8)

        def call(name: str, returns: Any, argument: Any) -> Any:
            kind = ir.FunctionType(returns, [vector])
            function = cgutils.get_or_insert_function(builder.module, kind, f"{name}.v{_WORDS}i64")
            return builder.call(function, [argument])

        union = vector(None)
        for r in map(word, range(PLANES)):
            partner = at(partner_of, arguments[4], r)
            both = builder.and_(at(bits, arguments[1], r), at(bits, arguments[2], partner))
            union = builder.or_(union, both)
        return call("llvm.vector.reduce.add", word, call("llvm.ctpop", vector, union))

    return types.int64(planes, types.int64, types.int64, partners, types.int64), generate


@kernel
def count_bit_planes(
    tracks: NDArray[np.int32],
    left: NDArray[np.int64],
    right: NDArray[np.int64],
    partners: NDArray[np.int64],
    starts: NDArray[np.int64],
    stops: NDArray[np.int64],
    counts: NDArray[np.int32],
) -> None:
    """Add to `counts[stretch, lane, τ]`. `partners[τ, r]` is τ·r."""
    planes = np.empty((len(tracks), PLANES, _WORDS), dtype=np.uint64)
    for stretch in range(len(starts)):
        for first in range(starts[stretch], stops[stretch], _BITS):
            stop = min(first + _BITS, stops[stretch])
            for track in range(len(tracks)):
                for word in range(_WORDS):
                    symbols = tracks[track, first + 64 * word : min(first + 64 * word + 64, stop)]
                    # Gather the three bits of each symbol; missing, −1, reads as 7.
                    low = middle = high = 0
                    for t in range(len(symbols)):
                        low |= (symbols[t] & 1) << t
                        middle |= ((symbols[t] >> 1) & 1) << t
                        high |= ((symbols[t] >> 2) & 1) << t
                    present = -1 if len(symbols) == 64 else (1 << len(symbols)) - 1
                    for r in range(PLANES):
                        plane = (low if r & 1 else ~low) & (middle if r & 2 else ~middle)
                        planes[track, r, word] = plane & (high if r & 4 else ~high) & present
            for lane in range(len(left)):
                a, b = left[lane], right[lane]
                for transcript in range(len(partners)):
                    found = _coincidences(planes, a, b, partners, transcript)
                    counts[stretch, lane, transcript] += found

"""Vector arithmetic on rows of 48 floats, for use inside compiled code.

Numba unrolls loops this short instead of vectorising them, which makes tracking several times slower.
These emit LLVM's portable vector types. Arrays must be C-contiguous float32, and rows are not bounds-checked.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ..volume import Array

ROW = 48
_LANES = 8
_VECTOR = ir.VectorType(ir.FloatType(), _LANES)
_FAST = ("fast",)


def empty_rows(count: int) -> Array:
    """Zeros (count, ROW) that start on a cache line, so that no load straddles two."""
    memory = np.zeros(count * ROW + 16, np.float32)
    start = -memory.ctypes.data % 64 // 4
    return memory[start : start + count * ROW].reshape(count, ROW)


def _pointers(context: Any, builder: Any, array_type: Any, array: Any, row: Any) -> list[Any]:
    data = context.make_array(array_type)(context, builder, array).data
    start = builder.gep(data, [builder.mul(row, row.type(ROW))])
    lanes = [builder.gep(start, [row.type(offset)]) for offset in range(0, ROW, _LANES)]
    return [builder.bitcast(pointer, _VECTOR.as_pointer()) for pointer in lanes]


def _load(context: Any, builder: Any, array_type: Any, array: Any, row: Any) -> list[Any]:
    return [builder.load(pointer, align=4) for pointer in _pointers(context, builder, array_type, array, row)]


def _sum(builder: Any, terms: list[Any]) -> Any:
    if len(terms) == 1:
        return terms[0]
    half = len(terms) // 2
    return builder.fadd(_sum(builder, terms[:half]), _sum(builder, terms[half:]), flags=_FAST)


def _shuffled(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(ir.IntType(32), _LANES), lanes))


@intrinsic  # type: ignore[untyped-decorator]
def dot_row(_: Any, vector: Any, matrix: Any, row: Any) -> Any:
    """`vector @ matrix[row]`"""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left = _load(context, builder, signature.args[0], values[0], values[2].type(0))
        right = _load(context, builder, signature.args[1], values[1], values[2])
        total = _sum(builder, [builder.fmul(a, b, flags=_FAST) for a, b in zip(left, right, strict=True)])
        for distance in (4, 2, 1):
            swapped = _shuffled(builder, total, [lane ^ distance for lane in range(_LANES)])
            total = builder.fadd(total, swapped, flags=_FAST)
        return builder.extract_element(total, ir.IntType(32)(0))

    return types.float32(vector, matrix, types.int64), emit


@intrinsic  # type: ignore[untyped-decorator]
def blend_rows(_: Any, out: Any, matrix: Any, rows: Any, weights: Any) -> Any:
    """`out[:] = sum(weight * matrix[row])` over a tuple of uint32 rows and a tuple of float32 weights."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        totals: list[Any] = []
        for index in range(len(rows)):
            row = builder.zext(builder.extract_value(values[2], index), ir.IntType(64))
            weight = builder.insert_element(_VECTOR(None), builder.extract_value(values[3], index), ir.IntType(32)(0))
            weight = _shuffled(builder, weight, [0] * _LANES)
            parts = _load(context, builder, signature.args[1], values[1], row)
            terms = [builder.fmul(weight, part, flags=_FAST) for part in parts]
            totals = [_sum(builder, list(pair)) for pair in zip(totals, terms, strict=True)] if totals else terms
        targets = _pointers(context, builder, signature.args[0], values[0], ir.IntType(64)(0))
        for total, target in zip(totals, targets, strict=True):
            builder.store(total, target, align=4)
        return context.get_dummy_value()

    return types.void(out, matrix, rows, weights), emit

"""Vector arithmetic on rows of 48 floats, for use inside compiled code.

Numba unrolls loops this short instead of vectorising them, which makes tracking several times slower.
These emit LLVM's portable vector types. Arrays must be C-contiguous and of one float type. No bounds are checked.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

Array = np.ndarray

ROW = 48
_VECTOR_BYTES = 64
_FAST = ("fast",)


def empty_rows(count: int, dtype: type = np.float32) -> Array:
    """Zeros (count, ROW) that start on a cache line, so that no load straddles two."""
    memory: Array = np.zeros(count * ROW + 16, dtype)
    start = -memory.ctypes.data % _VECTOR_BYTES // memory.itemsize
    return memory[start : start + count * ROW].reshape(count, ROW)


def _pointers(context: Any, builder: Any, array_type: Any, array: Any, row: Any) -> list[Any]:
    data = context.make_array(array_type)(context, builder, array).data
    vector = ir.VectorType(context.get_data_type(array_type.dtype), 8 * _VECTOR_BYTES // array_type.dtype.bitwidth)
    start = builder.gep(data, [builder.mul(row, row.type(ROW))])
    lanes = [builder.gep(start, [row.type(offset)]) for offset in range(0, ROW, vector.count)]
    return [builder.bitcast(pointer, vector.as_pointer()) for pointer in lanes]


def _load(context: Any, builder: Any, array_type: Any, array: Any, row: Any) -> list[Any]:
    return [builder.load(pointer, align=4) for pointer in _pointers(context, builder, array_type, array, row)]


def _scaled(builder: Any, parts: list[Any], factor: Any) -> list[Any]:
    vector = parts[0].type
    factors = _shuffled(builder, builder.insert_element(vector(None), factor, ir.IntType(32)(0)), [0] * vector.count)
    return [builder.fmul(factors, part, flags=_FAST) for part in parts]


def _sum(builder: Any, terms: list[Any]) -> Any:
    if len(terms) == 1:
        return terms[0]
    half = len(terms) // 2
    return builder.fadd(_sum(builder, terms[:half]), _sum(builder, terms[half:]), flags=_FAST)


def _shuffled(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), lanes))


@intrinsic  # type: ignore[untyped-decorator]
def dot_row(_: Any, vector: Any, matrix: Any, row: Any) -> Any:
    """`vector @ matrix[row]`"""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left = _load(context, builder, signature.args[0], values[0], values[2].type(0))
        right = _load(context, builder, signature.args[1], values[1], values[2])
        total = _sum(builder, [builder.fmul(a, b, flags=_FAST) for a, b in zip(left, right, strict=True)])
        while half := total.type.count // 2:
            total = _sum(builder, [_shuffled(builder, total, list(range(at, at + half))) for at in (0, half)])
        return builder.extract_element(total, ir.IntType(32)(0))

    return matrix.dtype(vector, matrix, types.int64), emit


@intrinsic  # type: ignore[untyped-decorator]
def blend_rows(_: Any, out: Any, matrix: Any, rows: Any, weights: Any) -> Any:
    """`out[:] = sum(weight * matrix[row])` over a tuple of uint32 rows and a tuple of float32 weights."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        totals: list[Any] = []
        for index in range(len(rows)):
            row = builder.zext(builder.extract_value(values[2], index), ir.IntType(64))
            parts = _load(context, builder, signature.args[1], values[1], row)
            terms = _scaled(builder, parts, builder.extract_value(values[3], index))
            totals = [_sum(builder, list(pair)) for pair in zip(totals, terms, strict=True)] if totals else terms
        targets = _pointers(context, builder, signature.args[0], values[0], ir.IntType(64)(0))
        for total, target in zip(totals, targets, strict=True):
            builder.store(total, target, align=4)
        return context.get_dummy_value()

    return types.void(out, matrix, rows, weights), emit


@intrinsic  # type: ignore[untyped-decorator]
def add_row(_: Any, target: Any, at: Any, factor: Any, matrix: Any, row: Any) -> Any:
    """`target[at] += factor * matrix[row]`. A vector counts as a matrix of one row."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        terms = _scaled(builder, _load(context, builder, signature.args[3], values[3], values[4]), values[2])
        for term, place in zip(terms, _pointers(context, builder, signature.args[0], *values[:2]), strict=True):
            builder.store(_sum(builder, [builder.load(place, align=4), term]), place, align=4)
        return context.get_dummy_value()

    return types.void(target, types.int64, matrix.dtype, matrix, types.int64), emit

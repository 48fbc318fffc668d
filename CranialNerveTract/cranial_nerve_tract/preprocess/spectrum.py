"""All eigenvalues of symmetric matrices, and then only those eigenvectors that are wanted."""

import ctypes
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from scipy.linalg import lapack

from ..volume import Array

# Under this size, finding every eigenvector of a whole batch at once is faster.
_LARGE = 64


def spectra(matrices: Array) -> tuple[Array, Callable[[int, int], Array]]:
    """The ascending eigenvalues (matrices, n), and `leading(index, count)`, which gives one matrix's top vectors."""
    size = matrices.shape[1]
    if size < _LARGE:
        values, vectors = np.linalg.eigh(matrices)
        return values, lambda index, count: vectors[index, :, size - count :]
    forms = [_tridiagonal(matrix) for matrix in matrices]
    values = np.array([lapack.dsterf(diagonal, beside)[0] for _, diagonal, beside, _ in forms])

    def leading(index: int, count: int) -> Array:
        if not count:
            return np.empty((size, 0))
        reflectors, diagonal, beside, scales = forms[index]
        one_block = np.ones(size, np.int32), np.full(size, size, np.int32)
        vectors, failed = lapack.dstein(diagonal, beside, values[index, size - count :], *one_block)
        if failed or not np.isfinite(vectors).all():
            return np.asarray(np.linalg.eigh(matrices[index])[1][:, size - count :])
        vectors[1:] = lapack.dormqr("L", "N", reflectors[1:, :-1], scales, vectors[1:], count)[0]
        return np.asarray(vectors)

    return values, leading


def _tridiagonal(matrix: Array) -> tuple[Array, Array, Array, Array]:
    """The Householder reflectors, the diagonal, the entries beside it, and the reflectors' scales."""
    size = len(matrix)
    reflectors, work = np.array(matrix, float, order="F"), np.empty(32 * size)
    diagonal, beside, scales = np.empty(size), np.empty(size - 1), np.empty(size - 1)
    n, room, status = (np.array([value], np.intc) for value in (size, len(work), 0))
    arguments = (np.frombuffer(b"L", np.uint8), n, reflectors, n, diagonal, beside, scales, work, room, status)
    _dsytrd()(*(one.ctypes.data for one in arguments))
    return reflectors, diagonal, beside, scales


@cache
def _dsytrd() -> Any:
    """By its address, since SciPy's own wrapper would keep the other threads waiting."""
    from numba.extending import get_cython_function_address

    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 10)(
        get_cython_function_address("scipy.linalg.cython_lapack", "dsytrd")
    )

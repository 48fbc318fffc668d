"""Large images in a third of the room: rounded far below their noise, split into planes of bytes, and deflated."""

import numpy as np
from isal import isal_zlib

from ..volume import Array

_MANTISSA_BITS = 23
_VALUES_IN_CACHE = 2**16


def rounded(values: Array, bits: int) -> Array:
    """Float32 with `bits` of mantissa, which is off by at most one part in 2 ** (bits + 1)."""
    dropped = _MANTISSA_BITS - bits
    words = np.ascontiguousarray(values, np.float32).view(np.uint32) + np.uint32(1 << dropped - 1)
    words &= np.uint32(2**32 - (1 << dropped))
    return words.view(np.float32)


def packed(values: Array) -> Array:
    """The bytes that `unpacked` turns into the same float32 values."""
    planes = np.ascontiguousarray(values, "<f4").reshape(-1, 1).view(np.uint8).T
    deflater = isal_zlib.compressobj()
    parts = [deflater.compress(np.ascontiguousarray(plane).data) for plane in planes]
    return np.frombuffer(b"".join([*parts, deflater.flush()]), "u1")


def unpacked(packing: Array, shape: Array) -> Array:
    """Raises ValueError if the bytes are damaged."""
    values = np.empty(shape, "<f4")
    try:
        planes = np.frombuffer(isal_zlib.decompress(packing.data, bufsize=values.nbytes), np.uint8).reshape(4, -1)
    except isal_zlib.error as error:
        raise ValueError(error) from error
    if planes.size != values.nbytes:
        raise ValueError("The bytes do not fill the shape.")
    for start in range(0, values.size, _VALUES_IN_CACHE):
        part = slice(start, start + _VALUES_IN_CACHE)
        words = values.reshape(-1).view("<u4")[part]
        words[:] = planes[3, part]
        for plane in planes[2::-1, part]:
            words <<= 8
            words |= plane
    return values

"""MRtrix's .mif, .mif.gz and .mih images, for which no light library exists."""

import gzip
import math
import re
import zlib
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from ..diffusion import Gradients
from ..errors import InputError
from ..notices import Warn
from ..volume import Array, Volume
from .checks import check_affine, check_shape, damaged, finite_voxels

_MAX_HEADER_LINES = 200_000
_DATATYPE = re.compile(r"(float|int|uint)(8|16|32|64)(le|be)?")
_DAMAGE = (OSError, EOFError, zlib.error, ValueError, IndexError, TypeError)


def read_mif(path: Path, warn: Warn) -> tuple[Volume, Gradients | None, dict[str, str]]:
    """The image, its dw_scheme, and the first value of each key of its header."""
    try:
        header = _read_header(path)
        shape = [int(size) for size in header["dim"][0].split(",")]
        check_shape(path, shape)
        affine = np.vstack([_table(header["transform"])[:3], [0, 0, 0, 1]])
        affine[:3, :3] *= _table(header["vox"])[0, :3]
        check_affine(path, affine, shape)
        data = _read_voxels(path, header, shape).reshape(*shape[:3], -1).astype(np.float32, order="F")
        if header["scaling"]:
            offset, scale = _table(header["scaling"])[0]
            data *= scale
            data += offset
        scheme = _table(header["dw_scheme"]) if header["dw_scheme"] else None
        gradients = None if scheme is None else Gradients(scheme[:, 3], scheme[:, :3])
    except _DAMAGE as error:
        raise damaged(path, f"it cannot be read as an MRtrix image ({error})") from error
    first_values = {key: values[0] for key, values in header.items() if values}
    return Volume(finite_voxels(path, data, warn), affine), gradients, first_values


def _open(path: Path) -> Any:
    return gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb")


def _read_header(path: Path) -> dict[str, list[str]]:
    header: dict[str, list[str]] = defaultdict(list)
    with _open(path) as file:
        if file.readline(100).strip() != b"mrtrix image":
            raise ValueError("its first line is not 'mrtrix image'")
        for _ in range(_MAX_HEADER_LINES):
            line = file.readline(1_000_000).decode(errors="replace")
            if not line or line.strip() == "END":
                break
            key, _, value = line.partition(":")
            header[key.strip()].append(value.strip())
    return header


def _table(lines: list[str]) -> Array:
    return np.array([[float(number) for number in line.split(",")] for line in lines])


def _read_voxels(path: Path, header: dict[str, list[str]], shape: list[int]) -> Array:
    datatype = header["datatype"][0].lower()
    match = _DATATYPE.fullmatch(datatype)
    if not match and datatype != "bit":
        raise InputError(f"{path} holds {datatype} values. Give the magnitude image.")
    dtype = np.dtype(match[1] + match[2]).newbyteorder(">" if match[3] == "be" else "<") if match else np.dtype("u1")
    count = math.prod(shape)
    size = count * dtype.itemsize if match else (count + 7) // 8
    name, _, offset = header["file"][0].rpartition(" ") if " " in header["file"][0] else (header["file"][0], "", "0")
    with _open(path if name == "." else path.parent / name) as file:
        file.seek(int(offset))
        raw = file.read(size)
        file.read(1)  # gzip checks its checksum only at the end
    if len(raw) < size:
        raise damaged(path)
    values = np.frombuffer(raw, dtype) if match else np.unpackbits(np.frombuffer(raw, dtype), count=count)
    # Each axis has a rank in storage, the fastest being 0, and a sign.
    layout = [entry.strip() for entry in header["layout"][0].split(",")]
    stored_order = np.argsort([abs(int(entry)) for entry in layout])
    data = values.reshape([shape[axis] for axis in stored_order], order="F").transpose(np.argsort(stored_order))
    return np.flip(data, tuple(axis for axis, entry in enumerate(layout) if entry.startswith("-")))

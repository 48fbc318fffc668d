"""MRtrix's .mif, .mif.gz and .mih images, for which no light library exists."""

import gzip
import math
import re
import zlib
from collections import defaultdict
from io import BufferedIOBase
from pathlib import Path

import numpy as np

from ..diffusion import Gradients
from ..errors import InputError
from ..notices import Warn
from ..volume import Array, Volume
from .checks import check_affine, check_length, check_shape, damaged, finite_voxels
from .image_file import ImageFile

_MAX_HEADER_BYTES = 4_000_000
_DATATYPE = re.compile(r"(float|int|uint)(8|16|32|64)(le|be)?")
_DAMAGE = (OSError, EOFError, zlib.error, ValueError, IndexError, TypeError, OverflowError)


def read_mif(path: Path, warn: Warn) -> ImageFile:
    """With its dw_scheme and pe_scheme, and the first value of each other key of its header."""
    try:
        header = _read_header(path)
        shape = [int(size) for size in header["dim"][0].split(",")]
        check_shape(path, shape)
        with np.errstate(all="ignore"):
            affine = np.vstack([_table(header["transform"])[:3], [0, 0, 0, 1]])
            affine[:3, :3] *= _table(header["vox"])[0, :3]
            check_affine(path, affine, shape)
            ranks, signs = _layout(header["layout"][0], len(shape))
            stored = _read_voxels(path, header, [shape[axis] for axis in np.argsort(ranks)])
            voxels = np.flip(stored.transpose(ranks), tuple(np.flatnonzero(signs < 0)))
            data = voxels.reshape(*shape[:3], -1).astype(np.float32, order="F")
            if header["scaling"]:
                offset, scale = _table(header["scaling"])[0]
                data *= scale
                data += offset
        scheme = _table(header["dw_scheme"]) if header["dw_scheme"] else None
        gradients = None if scheme is None else Gradients(scheme[:, 3], scheme[:, :3])
        phases = _phase_table(header["pe_scheme"], data.shape[3]) if header["pe_scheme"] else None
    except _DAMAGE as error:
        raise damaged(path, f"it cannot be read as an MRtrix image ({error})") from error
    first_values = {key: values[0] for key, values in header.items() if values}
    # Only its axes matter, so the origin is left where it is.
    stored_affine = (affine * [*signs[:3], 1])[:, [*np.argsort(ranks[:3]), 3]]
    return ImageFile(Volume(finite_voxels(path, data, warn), affine), gradients, first_values, stored_affine, phases)


def _open(path: Path) -> BufferedIOBase:
    return gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb")


def _read_header(path: Path) -> dict[str, list[str]]:
    header: dict[str, list[str]] = defaultdict(list)
    with _open(path) as file:
        if file.readline(100).strip() != b"mrtrix image":
            raise ValueError("its first line is not 'mrtrix image'")
        for line in file.read(_MAX_HEADER_BYTES).partition(b"\nEND")[0].splitlines():
            key, _, value = line.decode(errors="replace").partition("#")[0].partition(":")
            header[key.strip()].append(value.strip())
    return header


def _table(lines: list[str]) -> Array:
    return np.array([[float(number) for number in line.split(",")] for line in lines])


def _layout(text: str, axes: int) -> tuple[Array, Array]:
    """Each axis's rank in storage, the fastest being 0, and its sign."""
    entries = [entry.strip() for entry in text.split(",")]
    strides = [abs(int(entry)) for entry in entries]
    if len(set(strides)) != axes or len(strides) != axes:
        raise ValueError("its layout does not name each axis once")
    return np.argsort(np.argsort(strides)), np.array([-1 if entry.startswith("-") else 1 for entry in entries])


def _phase_table(lines: list[str], volumes: int) -> Array:
    table = _table(lines)
    axes = np.abs(table[:, :3])
    if table.shape[1] < 3 or len(table) != volumes or not np.array_equal(np.sort(axes), [[0, 0, 1]] * volumes):
        raise ValueError(f"its pe_scheme does not give one axis for each of its {volumes} volumes")
    return np.column_stack([np.nan_to_num(table), np.zeros(volumes)])[:, :4]


def _read_voxels(path: Path, header: dict[str, list[str]], shape: list[int]) -> Array:
    """`shape` and the result are in the order of storage."""
    datatype = header["datatype"][0].lower()
    match = _DATATYPE.fullmatch(datatype)
    if not match and datatype != "bit":
        raise InputError(f"{path} holds {datatype} values. Give the magnitude image.")
    dtype = np.dtype(match[1] + match[2]).newbyteorder(">" if match[3] == "be" else "<") if match else np.dtype("u1")
    count = math.prod(shape)
    size = count * dtype.itemsize if match else (count + 7) // 8
    name, _, offset = header["file"][0].rpartition(" ") if " " in header["file"][0] else (header["file"][0], "", "0")
    if len(header["file"]) > 1:
        raise InputError(f"{path} keeps its voxels in several files. Convert it to one .mif with mrconvert.")
    source = path if name == "." else path.parent / name
    if not source.is_file():
        raise InputError(f"{path} keeps its voxels in {name}, which is missing. Copy both.")
    check_length(source, int(offset) + size)
    with _open(source) as file:
        file.seek(int(offset))
        raw = file.read(size)
        file.read(1)  # gzip checks its checksum only at the end
    if len(raw) < size:
        raise damaged(path)
    values = np.frombuffer(raw, dtype) if match else np.unpackbits(np.frombuffer(raw, dtype), count=count)
    return values.reshape(shape, order="F")

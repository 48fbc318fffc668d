"""Unpacking a zip or tar of an exam. Only plain files are written, and only inside the destination."""

import bz2
import gzip
import io
import lzma
import re
import shutil
import struct
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, cast

from ..errors import InputError
from ..job import Job
from .checks import damaged
from .file_names import as_text, on_disk

MAX_ENTRIES = 200_000
MAX_BYTES = 50 * 10**9
# Scans shrink two- to tenfold. Masks shrink far more, so a small archive may always unpack to this much.
MAX_EXPANSION = 100
ALWAYS_ALLOWED_BYTES = 250 * 10**6
MAX_DEPTH = 30

_ENDINGS = (".zip", ".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tbz2", ".tar.xz", ".txz")
_CHUNK_BYTES = 2**20
_LONGEST_NAME = 120
_NOT_ON_WINDOWS = re.compile(
    r'[<>:"|?*\x00-\x1f\ud800-\udfff]|[. ]$|^(?=(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$))', re.IGNORECASE
)
_DAMAGE = (
    *(tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, struct.error),
    *(EOFError, ValueError, OverflowError, IndexError, RecursionError),
)


def is_archive(path: Path) -> bool:
    return path.name.lower().endswith(_ENDINGS) and not path.is_dir()


def archive_stem(path: Path) -> str:
    """The name without its archive's ending."""
    return next((path.name[: -len(one)] for one in _ENDINGS if path.name.lower().endswith(one)), path.name)


def unpack_under(archive: Path, scratch: Path, job: Job) -> Path:
    """Into a new folder with the archive's own name, so that a message about a file in it says where that came from."""
    folder = Path(tempfile.mkdtemp(dir=scratch)) / archive.name[-40:]
    folder.mkdir()
    unpack(archive, folder, job)
    return folder


def unpack(archive: Path, folder: Path, job: Job) -> None:
    """Write the archive's files under the empty `folder`. Links and devices are left out."""
    room = _Room(archive, folder)
    try:
        with archive.open("rb") as file:
            is_zip = file.read(2) == b"PK"
            file.seek(0)
            for name, content in (_zip_files if is_zip else _tar_files)(file, room):
                with _new_file(archive, folder, name) as target:
                    while chunk := content.read(_CHUNK_BYTES):
                        job.check()
                        target.write(chunk)
    except _DAMAGE as error:
        raise damaged(archive, f"it cannot be unpacked ({error})") from error
    except (NotImplementedError, RuntimeError) as error:
        raise InputError(
            f"{archive} has a password, or a compression that is not read. Unpack it, and give the folder."
        ) from error
    except OSError as error:
        raise InputError(f"{archive} cannot be unpacked: {error}. Unpack it yourself, and give the folder.") from error


class _Room:
    """What an archive may still unpack. Each entry is charged before it is read."""

    def __init__(self, archive: Path, folder: Path) -> None:
        self._archive, self._entries, self._bytes = archive, 0, 0
        self._free = shutil.disk_usage(folder).free
        self.limit = min(MAX_BYTES, max(ALWAYS_ALLOWED_BYTES, MAX_EXPANSION * archive.stat().st_size))

    def charge(self, size: int) -> None:
        if size < 0:
            raise ValueError("an entry has a negative size")
        self._entries, self._bytes = self._entries + 1, self._bytes + size
        if self._entries > MAX_ENTRIES:
            cause = f"holds more than the limit of {MAX_ENTRIES:,} files"
        elif self._bytes > self.limit:
            cause = f"unpacks to more than {self.limit / 1e6:,.0f} MB, the limit for an archive of its size"
        elif self._bytes > self._free:
            cause = f"unpacks to more than the {self._free / 1e6:,.0f} MB that are free in the temporary folder"
        else:
            return
        raise InputError(f"{self._archive} {cause}. If it is one exam, unpack it yourself, and give the folder.")


def _zip_files(file: IO[bytes], room: _Room) -> Iterator[tuple[str, IO[bytes]]]:
    with zipfile.ZipFile(file) as archive:
        for entry in archive.infolist():
            room.charge(entry.file_size)
        for entry in archive.infolist():
            if not entry.filename.endswith(("/", "\\")):
                with archive.open(entry) as content:
                    yield entry.filename, content


def _tar_files(file: IO[bytes], room: _Room) -> Iterator[tuple[str, IO[bytes]]]:
    start = file.read(6)
    file.seek(0)
    if start.startswith(b"\x1f\x8b"):
        file = cast(IO[bytes], gzip.GzipFile(fileobj=file))
    elif start.startswith(b"BZh"):
        file = bz2.BZ2File(file)
    elif start == b"\xfd7zXZ\0":
        file = lzma.LZMAFile(file)  # noqa: SIM115
    stream = _Metered(file)
    with tarfile.open(fileobj=stream, mode="r:") as archive:
        while entry := archive.next():
            room.charge(entry.size)
            if entry.isreg() and not entry.issparse() and (content := archive.extractfile(entry)):
                stream.allow(entry.size)
                yield entry.name, content
            stream.allow(0)
        # tarfile takes a cut or garbled header for the end. The true end is a block of zeros.
        stream.seek(archive.offset)
        if stream.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
            raise EOFError("it ends before its last file")
        file.read(_CHUNK_BYTES)  # the checksum is tested only at the end


class _Metered(io.RawIOBase):
    """tarfile reads an extended header into memory, however long it claims to be. This stops it."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.allow(0)

    def allow(self, content_bytes: int) -> None:
        self._left = content_bytes + _CHUNK_BYTES

    def read(self, size: int = -1) -> bytes:
        if not 0 <= size <= self._left:
            raise ValueError("an entry's header is too long")
        self._left -= size
        return self._file.read(size)

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._file.seek(offset, whence)

    def tell(self) -> int:
        return self._file.tell()

    def seekable(self) -> bool:
        return True


def _new_file(archive: Path, folder: Path, name: str) -> IO[bytes]:
    parts = [part for part in re.split(r"[/\\]", name) if part not in ("", ".")]
    if ".." in parts or not 0 < len(parts) <= MAX_DEPTH:
        raise InputError(
            f"{archive} holds a file named {name[:80]!r}, which would lie outside it or too deep. Pack the exam again."
        )
    # The end of a long name is kept, since it says what the file is.
    path = folder.joinpath(*(on_disk(_NOT_ON_WINDOWS.sub("_", as_text(part)[-_LONGEST_NAME:])) for part in parts))
    path.parent.mkdir(parents=True, exist_ok=True)
    # Two names may become one here, or on a disk that ignores case. Neither file may be lost.
    if path.exists():
        path = path.with_name(f"{sum(1 for _ in path.parent.iterdir())}_{path.name}")
    return path.open("xb")

"""What a compressed file or an archive holds, within the limits that a plain file has."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import Any

from scenarios.messages import InputError

ZIP_MARK = b"PK\x03\x04"
DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)
_STREAMS: dict[tuple[bytes, ...], Callable[[io.BytesIO], Any]] = {
    (b"\x1f\x8b",): gzip.open,
    tuple(b"BZh%d1AY&SY" % level for level in range(1, 10)): bz2.open,
    (b"\xfd7zXZ\x00",): lzma.open,
}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


def decompressed(data: bytes, source: str, most_bytes: int) -> bytes:
    """The content of a gzip, bzip2 or xz file. Any other comes back as it is."""
    for marks, opener in _STREAMS.items():
        if data.startswith(marks):
            try:
                with opener(io.BytesIO(data)) as file:
                    data = file.read(most_bytes + 1)
            except DAMAGE:
                raise InputError(f"{source} cannot be unpacked: it is damaged or cut off.") from None
            require_within(len(data), most_bytes, source)
            break
    return data


def names_in_zip(data: bytes) -> list[str] | None:
    """`None` unless this is an archive of files. A workbook is a zip too, but is one file."""
    try:
        names = zipfile.ZipFile(io.BytesIO(data)).namelist() if data.startswith(ZIP_MARK) else None
    except DAMAGE:
        return None
    if names is None or _WORKBOOK_PARTS & set(names):
        return None
    files = [name for name in names if not name.endswith("/")]
    return [name for name in files if not any(part.startswith((".", "__MACOSX")) for part in PurePosixPath(name).parts)]


def unzipped(data: bytes, names: list[str], source: str, most_bytes: int) -> dict[str, bytes]:
    archive = zipfile.ZipFile(io.BytesIO(data))
    require_within(sum(archive.getinfo(name).file_size for name in names), most_bytes, source)
    try:
        # Given a size, a member stops unpacking there even if it has understated its own.
        return {name: archive.open(name).read(most_bytes) for name in names}
    except DAMAGE:
        raise InputError(f"{source} cannot be unpacked. It may be damaged, or protected by a password.") from None


def require_within(size_bytes: int, most_bytes: int, source: str) -> None:
    if size_bytes > most_bytes:
        raise InputError(f"{source} unpacks to more than the limit of {most_bytes // 1_000_000:,} MB.")

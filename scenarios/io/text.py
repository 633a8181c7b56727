"""Reading a file as bytes or text, however it was compressed or encoded, within one limit on its size."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import tomllib
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import Any

from scenarios.messages import InputError, note

MAX_FILE_BYTES = 100_000_000
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY = re.compile("[\udc80-\udcff]+")
_OTHER_CODE_PAGES = "cp1250 cp1251 cp1253 cp1254 cp1255 cp1256 cp1257 cp874 cp932 gbk cp949"
ZIP_MARK = b"PK\x03\x04"
DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)
_STREAMS: dict[tuple[bytes, ...], Callable[[io.BytesIO], Any]] = {
    (b"\x1f\x8b",): gzip.open,
    tuple(b"BZh%d1AY&SY" % level for level in range(1, 10)): bz2.open,
    (b"\xfd7zXZ\x00",): lzma.open,
}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


def read_bytes(path: Path, most: int = MAX_FILE_BYTES) -> bytes:
    """Read a file, and refuse one of over `most` bytes."""
    try:
        too_large = path.stat().st_size > most
        with path.open("rb") as file:
            data = b"" if too_large else file.read(most + 1)
    except OSError as failure:
        reason = "there is no such file" if isinstance(failure, FileNotFoundError) else failure.strerror
        raise InputError(f"{path} cannot be read: {reason}.") from None
    if too_large or len(data) > most:
        raise InputError(f"{path} is larger than the limit of {most // 1_000_000:,} MB.")
    return data


def read_text(path: Path, most: int = MAX_FILE_BYTES) -> str:
    """Read a file as text, however it was compressed or encoded."""
    return decode(read_unpacked(path, most), str(path), "is not a text file. If it is an archive, unpack it first.")


def decode(data: bytes, source: str, if_not_text: str = "is not a text file.") -> str:
    """Decode text in any usual encoding, and end its lines in a line feed, whatever they ended in."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    start = data[:2000]
    if encoding is None and start.count(0) > len(start) / 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as failure:
        if encoding and (encoding != "utf-8-sig" or failure.reason == "unexpected end of data"):
            problem = f"byte {failure.start:,} is not valid {encoding}"
            raise InputError(f"{source} is damaged or cut off: {problem}.") from None
        text = _with_stray_bytes(data, source) or _from_code_page(data, source)
    text = text.rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{source} {if_not_text}")
    return re.sub("\r+\n|\r", "\n", text.replace("\ufeff", ""))


def _with_stray_bytes(data: bytes, source: str) -> str | None:
    """Decode UTF-8 into which Windows text was pasted. `None` if its valid characters may be there by chance."""
    text = data.decode(errors="surrogateescape")
    strays, valid = _STRAY.findall(text), re.findall("[^\x00-\x7f\udc80-\udcff]", text)
    is_western = all(re.fullmatch("[\xa0-\u017f\u2000-\u20ac\ufeff]", character) for character in set(valid))
    if b"\x00" in data or not valid or not (max(map(len, strays)) < 3 if is_western else len(valid) > 8 * len(strays)):
        return None
    start = text.index(strays[0])
    text = _STRAY.sub(lambda run: run[0].encode(errors="surrogateescape").decode("cp1252", errors="replace"), text)
    word = re.split(r"\W", text[max(start - 15, 0) : start])[-1] + re.findall(r".\w*", text[start : start + 15])[0]
    note(f"{source} is UTF-8 but for a few bytes, which were read as cp1252. Check that {word!r} looks right.")
    return text


def _from_code_page(data: bytes, source: str) -> str:
    """Guess the code page and show the guess, as a file does not say which it is in."""
    if b"\x00" in data:
        return "\x00."
    encoding = "cp1252"
    western = data.decode(encoding, errors="replace")
    # Western European accents come one or two at a time, and never as symbols inside words.
    if re.search(r"\ufffd|[^\x00-\x7f]{4}|[a-z][³¹¿£¯¥¼¾][a-z]", western):
        from charset_normalizer import from_bytes

        if best := from_bytes(data[:200_000], cp_isolation=_OTHER_CODE_PAGES.split()).best():
            encoding = best.encoding
    text = data.decode(encoding, errors="replace")
    word = re.search(r"\w*[^\x00-\x7f]\w*", text)
    shown = word and word[0][:30]
    note(f"{source} is not UTF-8, and was read as {encoding}. If {shown!r} looks wrong, save it as UTF-8.")
    return text


def read_unpacked(path: str | Path, most: int | None = None) -> bytes:
    """Read a file, and unpack it if it is in gzip, bzip2 or xz."""
    most = most or MAX_FILE_BYTES
    data = read_bytes(Path(path), most)
    for marks, opener in _STREAMS.items():
        if data.startswith(marks):
            try:
                with opener(io.BytesIO(data)) as file:
                    data = file.read(most + 1)
            except DAMAGE:
                raise InputError(f"{path} cannot be unpacked: it is damaged or cut off.") from None
            require_within(len(data), most, str(path))
            break
    return data


def names_in_zip(data: bytes) -> list[str] | None:
    """List the files in an archive, or give `None` for anything else. A workbook is a zip too, but is one file."""
    try:
        names = zipfile.ZipFile(io.BytesIO(data)).namelist() if data.startswith(ZIP_MARK) else None
    except DAMAGE:
        return None
    if names is None or _WORKBOOK_PARTS & set(names):
        return None
    files = [name for name in names if not name.endswith("/")]
    return [name for name in files if not any(part.startswith((".", "__MACOSX")) for part in PurePosixPath(name).parts)]


def unzipped(data: bytes, names: list[str], source: str) -> dict[str, bytes]:
    """Unpack these files from a zip, within the limit of one plain file in all."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    require_within(sum(archive.getinfo(name).file_size for name in names), MAX_FILE_BYTES, source)
    try:
        # Given a size, a member stops unpacking there even if it has understated its own.
        return {name: archive.open(name).read(MAX_FILE_BYTES) for name in names}
    except DAMAGE:
        raise InputError(f"{source} cannot be unpacked. It may be damaged, or protected by a password.") from None


def require_within(size_bytes: int, most_bytes: int, source: str) -> None:
    """Refuse a source that unpacks to more than `most_bytes`."""
    if size_bytes > most_bytes:
        raise InputError(f"{source} unpacks to more than the limit of {most_bytes // 1_000_000:,} MB.")


def parse_value(text: str) -> Any:
    """Read the value of `--set KEY=VALUE`: as TOML if it is that, and as plain text otherwise."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text.strip()

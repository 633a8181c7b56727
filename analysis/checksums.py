"""A checksum inside a workbook, by which it shows whether anyone has changed it."""

import hashlib
import io
import zipfile
import zlib
from datetime import datetime

CREATED = datetime(2000, 1, 1)  # A fixed date keeps equal plans byte for byte equal.
BLANK = "homeroom-checksum:"  # A new workbook has this among its properties, and `with_checksum` fills it in.
_PROPERTIES = "docProps/core.xml"


def with_checksum(workbook: bytes) -> bytes:
    """Fill in the checksum of a workbook that has just been made."""
    content = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook)) as old, zipfile.ZipFile(content, "w") as new:
        checksum = _checksum(old)
        for member in old.infolist():
            data = old.read(member)
            new.writestr(member, data.replace(BLANK.encode(), checksum) if member.filename == _PROPERTIES else data)
    return content.getvalue()


def is_as_written(workbook: bytes) -> bool:
    """Tell whether Homeroom wrote this workbook, and nobody has saved it since."""
    try:
        with zipfile.ZipFile(io.BytesIO(workbook)) as archive:
            properties = archive.open(_PROPERTIES).read(100_000)
            if BLANK.encode() in properties:
                return _checksum(archive) in properties
            # Those of earlier releases have no checksum. Their fixed dates do not survive being saved.
            is_undated = all(member.date_time[0] == 1980 for member in archive.infolist())
            return is_undated and f"{CREATED.isoformat()}Z</dcterms:modified>".encode() in properties
    except (zipfile.BadZipFile, zlib.error, KeyError, EOFError, RuntimeError):
        return False


def _checksum(archive: zipfile.ZipFile) -> bytes:
    parts = [
        (member.filename, member.CRC, member.file_size)
        for member in archive.infolist()
        if member.filename != _PROPERTIES
    ]
    return (BLANK + hashlib.sha256(repr(sorted(parts)).encode()).hexdigest()[:32]).encode()

"""Zip archives, which workbooks are too, within limits that are checked before any unpacking."""

import zipfile
from typing import IO

from ordstream.connectors.errors import ConnectorError

MOST_MEMBERS = 10_000
MOST_UNPACKED_BYTES = 16 << 30
MOST_RATIO = 200
"""For an archive that unpacks to more than `_SMALL_BYTES`. Tables of readings stay far below."""
_SMALL_BYTES = 32 << 20
_BOUNDED_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
"""zipfile unpacks the others in one go, whatever size the archive states."""


def open_archive(file: IO[bytes], name: str) -> zipfile.ZipFile:
    """Raises what zipfile does for a file that is no archive."""
    packed = file.seek(0, 2)
    archive = zipfile.ZipFile(file)
    members = archive.infolist()
    unpacked = sum(member.file_size for member in members)
    if len(members) > MOST_MEMBERS:
        fault = f"holds {len(members):,} files, and the limit is {MOST_MEMBERS:,}"
    elif unpacked > MOST_UNPACKED_BYTES:
        fault = f"unpacks to {unpacked >> 30} GiB, and the limit is {MOST_UNPACKED_BYTES >> 30}"
    elif unpacked > max(_SMALL_BYTES, MOST_RATIO * packed):
        fault = f"unpacks to {unpacked // packed:,} times its size, and the limit is {MOST_RATIO}"
    elif any(m.flag_bits & 1 or m.compress_type not in _BOUNDED_METHODS for m in members):
        fault = "has a password, or is packed by another method than Deflate"
    else:
        return archive
    raise ConnectorError(f"{name} {fault}. Unpack or save the table as CSV, and give that.")

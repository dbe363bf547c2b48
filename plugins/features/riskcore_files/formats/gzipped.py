"""Unpacking a gzip file, unless it would fill the memory."""

import gzip
import io
import zlib

from riskcore.errors import InputError
from riskcore.size_limits import check_limit
from riskcore_files.formats.intake import CHUNK

GZIP = b"\x1f\x8b"


def unpack(data: bytes, name: str) -> bytes:
    """Return what a gzip file holds."""
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            # The size that a file declares wraps at 4 GiB, covers its last member only and may be
            # false. So a first pass counts the bytes and keeps none.
            while file.read(CHUNK):
                check_limit("bytes", file.tell(), f"{name}, unpacked,")
            size = file.tell()
            file.seek(0)
            return file.read(size)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name} is a damaged gzip file: {error}. Get a whole copy.") from None

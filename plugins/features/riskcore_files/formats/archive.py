"""Zip and gzip: choosing the member that holds the data, and unpacking it within the limit."""

import gzip
import io
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from riskcore.errors import InputError, cause, printable
from riskcore.size_limits import check_limit
from riskcore_files.formats.intake import CHUNK
from riskcore_files.tables.table import quoted

GZIP = b"\x1f\x8b"
ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_CLUTTER = re.compile(r"(.*/)?(__MACOSX/.*|\.[^/]*|Thumbs\.db|desktop\.ini|~\$[^/]*)|.*/")
_READING_MATTER = re.compile(
    r"(.*/)?(read[-_ ]?me|licen[cs]e)(\.(txt|rst|rtf|html?))?|.*\.(md|pdf|docx?)", re.IGNORECASE
)
_DAMAGE = (zipfile.BadZipFile, zlib.error, struct.error, EOFError, OSError, OverflowError)
_MOST_LISTED = 15
_SAVE, _UNPACK = "Save the data as CSV, xlsx or Parquet.", "Unpack it first."
_REFUSED = {
    b"ARROW1": ("an Arrow file", _SAVE),
    b"%PDF": ("a PDF document", _SAVE),
    **dict.fromkeys(ZIP, ("a zip archive inside another", _UNPACK)),
    GZIP: ("a gzip file inside another", _UNPACK),
    b"BZh9": ("a bzip2 archive", _UNPACK),
    b"\xfd7zXZ": ("an xz archive", _UNPACK),
    b"7z\xbc\xaf": ("a 7z archive", _UNPACK),
    b"Rar!\x1a": ("a RAR archive", _UNPACK),
    b"\x28\xb5\x2f\xfd": ("a zstd archive", _UNPACK),
}


@contextmanager
def opened(data: bytes, name: str) -> Iterator[zipfile.ZipFile]:
    """Open an archive, and report any damage that the block meets."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            yield archive
    except InputError:
        raise
    except (*_DAMAGE, NotImplementedError, ValueError) as error:
        raise InputError(
            f"{name} is a damaged zip archive or workbook ({printable(cause(error)[:200])}). "
            "Get a whole copy."
        ) from None


def extract(data: bytes, name: str, wanted: str | None) -> tuple[str, bytes, list[str]]:
    """Return the name and bytes of the member to read, and a notice if it was one of several."""
    with opened(data, name) as archive:
        files = [m for m in archive.infolist() if not _CLUTTER.fullmatch(_path(m))]
        member = _only_data(files, name) if wanted is None else _named(files, str(wanted), name)
        verify(archive, [member], name)
        with archive.open(member) as file:
            content = file.read(member.file_size)
    guessed = wanted is None and len(files) > 1
    notices = [f"The data are from member {quoted(member.filename)} (--member)."] if guessed else []
    return member.filename, content, notices


def verify(archive: zipfile.ZipFile, members: Sequence[zipfile.ZipInfo], name: str) -> int:
    """Return the unpacked size of some members, having checked it while keeping no bytes."""
    size = sum(member.file_size for member in members)
    check_limit("bytes", size, f"{name}, unpacked,")
    for member in members:
        if member.flag_bits & 1:
            raise InputError(f"{name} is protected by a password. Unpack it first.")
        # zipfile puts no bound on what one step of bzip2 or LZMA unpacks to.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"{name} is packed by another method than deflate. Unpack it first.")
        # zipfile stops at the declared size, so one that is understated fails the checksum.
        with archive.open(member) as file:
            while file.read(CHUNK):
                pass
            if file.tell() != member.file_size:
                raise zipfile.BadZipFile("a member is shorter than declared")
    return size


def refusal(data: bytes) -> str | None:
    """Say what bytes are that cannot be text, and what to do if no reader takes them."""
    found = [what for signature, what in _REFUSED.items() if data.startswith(signature)]
    if data[257:263] in (b"ustar\0", b"ustar "):
        found.append(("a tar archive", _UNPACK))
    return "is {}, which is not read. {}".format(*found[0]) if found else None


def _only_data(files: Sequence[zipfile.ZipInfo], name: str) -> zipfile.ZipInfo:
    found = [member for member in files if not _READING_MATTER.fullmatch(_path(member))]
    if len(found) > 1:
        raise InputError(f"{name} holds several files. Give --member one of: {_listing(found)}.")
    if not found:
        others = f", only {_listing(files)}" if files else ""
        raise InputError(f"{name} holds no data file{others}. Check that it is the right archive.")
    return found[0]


def _named(files: Sequence[zipfile.ZipInfo], wanted: str, name: str) -> zipfile.ZipInfo:
    found = [m for m in files if wanted in (m.filename, _path(m))] or [
        m for m in files if f"/{_path(m)}".casefold().endswith(f"/{wanted}".casefold())
    ]
    if len(found) != 1:
        problem = "several members are" if found else "no member is"
        raise InputError(
            f"{name}: {problem} named {quoted(wanted)}. Give --member one of: "
            f"{_listing(found or files) or '(none)'}."
        )
    return found[0]


def _path(member: zipfile.ZipInfo) -> str:
    return member.filename.replace("\\", "/")


def _listing(members: Sequence[zipfile.ZipInfo]) -> str:
    more = f" and {len(members) - _MOST_LISTED:,} more" if len(members) > _MOST_LISTED else ""
    return ", ".join(f'"{printable(m.filename[-200:])}"' for m in members[:_MOST_LISTED]) + more


def gunzip(data: bytes, name: str) -> bytes:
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

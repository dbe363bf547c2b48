"""Opening a file as a table. Its bytes tell its format, whatever its name."""

import hashlib
import os
from pathlib import Path

import attrs

from riskcore.errors import InputError
from riskcore.size_limits import check_limit
from riskcore_files.formats import archive
from riskcore_files.formats.archive import GZIP, gunzip
from riskcore_files.formats.delimited import text_table
from riskcore_files.formats.intake import (
    PIPE,
    STANDARD_INPUT,
    STANDARD_NAMES,
    Intake,
    Source,
    is_unnamed,
    take_in,
)
from riskcore_files.formats.plugin_rows import plugin_table
from riskcore_files.formats.workbook import is_workbook, workbook_table
from riskcore_files.options import Options
from riskcore_files.tables.table import SourceTable, quoted

_PARQUET = (b"PAR1", b"PARE")
_SAVE, _UNPACK = "Save the data as CSV, xlsx or Parquet.", "Unpack it first."
_REFUSED = {
    b"ARROW1": ("an Arrow file", _SAVE),
    b"%PDF": ("a PDF document", _SAVE),
    b"PK\x03\x04": ("a zip archive inside another", _UNPACK),
    GZIP: ("a gzip file inside another", _UNPACK),
    b"BZh9": ("a bzip2 archive", _UNPACK),
    b"\xfd7zXZ": ("an xz archive", _UNPACK),
    b"7z\xbc\xaf": ("a 7z archive", _UNPACK),
    b"Rar!\x1a": ("a RAR archive", _UNPACK),
    b"\x28\xb5\x2f\xfd": ("a zstd archive", _UNPACK),
}
_PACKED = (".gz", ".zip")
_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet")
_FORMAT_FLAGS = ("member", "sheet", "encoding", "delimiter", "header_row")


def open_table(path: Source, options: Options) -> SourceTable:
    """Read a path, ``-`` or an open file. A real file is first offered to the plugins."""
    intake = take_in(path)
    failures: list[str] = []
    table = None if intake.path is None else plugin_table(intake.path, intake.name, failures)
    try:
        table, used = _unwrapped(intake, options) if table is None else (table, set())
        if not len(table):
            raise table.error(
                "there are no rows below the header. Check that this is the right file."
            )
    except InputError as error:
        if failures:
            raise type(error)(" ".join([str(error), *failures])) from None
        raise
    check_limit("rows", len(table), table.name)
    check_limit("columns", len(table.headers), table.name)
    idle = [
        f"{options.flag(flag)} does not apply to {intake.name}, and was not used."
        for flag in _FORMAT_FLAGS
        if getattr(options, flag) is not None and flag not in used
    ]
    record = {"file": intake.file, "file_sha256": hashlib.sha256(intake.data).hexdigest()}
    notices = (*failures, *idle, *table.notices)
    return attrs.evolve(
        table, notices=notices, record={**record, **table.record}, na_values=options.na_values
    )


def stem(path: Path) -> str:
    """Name a file's contents: ``bp`` for ``bp.csv``, ``bp.csv.gz`` and ``bp.xlsx.zip`` alike."""
    if os.fspath(path) in STANDARD_NAMES:
        return STANDARD_INPUT
    if is_unnamed(path):
        return PIPE
    inner = Path(path.stem)
    # The ".B" of BRK.B.zip is part of the name.
    twice = path.suffix.lower() in _PACKED and inner.suffix.lower() in _ENDINGS + _PACKED
    return stem(inner) if twice else path.stem


def _unwrapped(intake: Intake, options: Options) -> tuple[SourceTable, set[str]]:
    """Take off any gzip and zip. Return the table, and the flags that had a say in it."""
    data, name = intake.data, intake.name
    if intake.decoded:
        table = text_table(data, name, attrs.evolve(options, encoding="utf-8"))
        return table, {"delimiter", "header_row"}
    data = _without_gzip(data, name)
    if not data.startswith(archive.ZIP) or is_workbook(data, name):
        return _by_format(data, name, options)
    member, data, notices = archive.extract(data, name, options.member)
    name = f"{name}, member {quoted(member)}"
    table, used = _by_format(_without_gzip(data, name), name, options)
    record = {"member": member, **table.record}
    return attrs.evolve(table, notices=(*notices, *table.notices), record=record), {"member", *used}


def _without_gzip(data: bytes, name: str) -> bytes:
    return gunzip(data, name) if data.startswith(GZIP) else data


def _by_format(data: bytes, name: str, options: Options) -> tuple[SourceTable, set[str]]:
    if is_workbook(data, name):
        return workbook_table(data, name, options), {"sheet", "header_row"}
    # A text file may start with a header such as PARENT, but holds no zero byte.
    if data.startswith(_PARQUET) and b"\0" in data:
        from riskcore_files.formats.parquet import parquet_table  # Arrow is slow to import.

        return parquet_table(data, name), set()
    for signature, (kind, remedy) in _REFUSED.items():
        if data.startswith(signature):
            raise InputError(f"{name} is {kind}, which is not read. {remedy}")
    if data[257:263] in (b"ustar\0", b"ustar "):
        raise InputError(f"{name} is a tar archive, which is not read. {_UNPACK}")
    return text_table(data, name, options), {"encoding", "delimiter", "header_row"}

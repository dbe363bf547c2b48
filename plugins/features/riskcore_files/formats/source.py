"""Opening a file as a table: offering it to the readers, and taking off gzip and zip."""

import hashlib
import os
from pathlib import Path, PurePosixPath
from typing import Any

import attrs
import pandas as pd
from pluggy import HookImpl

from riskcore.errors import InputError, PluginError
from riskcore.registry.kinds import catalogue
from riskcore.size_limits import check_limit
from riskcore_files.formats import archive
from riskcore_files.formats.intake import (
    PIPE,
    STANDARD_INPUT,
    STANDARD_NAMES,
    Intake,
    Source,
    is_unnamed,
    take_in,
)
from riskcore_files.formats.opener import OPENER
from riskcore_files.options import Options
from riskcore_files.tables.table import SourceTable, cell_text, quoted

_PACKED = (".gz", ".zip")
_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet")
_FORMAT_FLAGS = ("member", "sheet", "encoding", "delimiter", "header_row")


@attrs.frozen(eq=False)
class Contents:
    """A file as ``riskcore_read`` gets it."""

    data: bytes
    name: str
    """For messages."""
    suffix: str
    """The ending of the file's name, in lower case, or empty."""
    _options: Options
    used: set[str] = attrs.Factory(set)
    """The options that were asked for. Any other that the user gave earns a notice."""

    def option(self, name: str) -> Any:
        """Give what the user said of ``sheet``, ``encoding`` or the like, or None."""
        self.used.add(name)
        return getattr(self._options, name)

    @property
    def role(self) -> str:
        """``exog`` or ``dividends`` if the flags of this file are named like --exog-sheet."""
        return self._options.role


def open_table(path: Source, options: Options) -> SourceTable:
    """Read a path, ``-`` or an open file, through the first plugin that knows its format."""
    opener = OPENER.get()
    return opener(path, options) if opener else table_of(take_in(path), options)


def table_of(intake: Intake, options: Options) -> SourceTable:
    """Read bytes that were taken in."""
    failures: list[str] = []
    try:
        table, used = _unwrapped(intake, options, failures)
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


def _unwrapped(
    intake: Intake, options: Options, failures: list[str]
) -> tuple[SourceTable, set[str]]:
    """Offer each layer to the readers. Return the table, and the flags that had a say in it."""
    data, name, file, path = intake.data, intake.name, PurePosixPath(intake.file), intake.path
    if intake.decoded:
        options = attrs.evolve(options, encoding="utf-8")
    record: dict[str, str] = {}
    notices: list[str] = []
    gunzipped = False
    while True:
        source = Contents(data, name, file.suffix.lower(), options)
        if (answer := _first_answer(path, source, failures)) is not None:
            break
        path = None
        if data.startswith(archive.GZIP) and not gunzipped:
            data, gunzipped = archive.gunzip(data, name), True
            file = PurePosixPath(file.stem) if source.suffix == ".gz" else file
        elif data.startswith(archive.ZIP) and not record:
            member, data, notices = archive.extract(data, name, options.member)
            name, file = f"{name}, member {quoted(member)}", PurePosixPath(member)
            record, gunzipped = {"member": member}, False
        else:
            raise InputError(f"{name} {archive.refusal(data) or 'could not be read.'}")
    table = _as_table(answer, name)
    used = {*record, *source.used} - ({"encoding"} if intake.decoded else set())
    said = (*notices, *table.notices)
    return attrs.evolve(table, notices=said, record={**record, **table.record}), used


def _first_answer(path: Path | None, source: Contents, failures: list[str]) -> Any:
    """Ask the readers. Those that take a path come first, and only if there is one."""

    def in_turn(readers: list[HookImpl]) -> list[HookImpl]:
        able = (reader for reader in readers if path or "path" not in reader.argnames)
        return sorted(able, key=lambda r: not (r.wrapper or r.hookwrapper or "path" in r.argnames))

    return catalogue.call_first_of("riskcore_read", in_turn, failures, path=path, source=source)


def _as_table(answer: Any, name: str) -> SourceTable:
    if isinstance(answer, SourceTable):
        return answer
    if isinstance(answer, pd.DataFrame):
        from riskcore_files.formats.parquet import frame_table  # Arrow is slow to import.

        return frame_table(answer, name)
    if not isinstance(answer, list):
        raise PluginError(
            f"A plugin read {name} as a {type(answer).__name__} that is not pandas'. "
            "riskcore_read must return rows of cells, a pandas DataFrame, or None."
        )
    rows = [(number, list(map(cell_text, row))) for number, row in enumerate(answer, 1)]
    headers = [cell.strip() for cell in rows[0][1]] if rows else []
    # In a table of one column, an empty row is a missing value.
    return SourceTable.of_rows(
        name, headers, [row for row in rows[1:] if any(row[1]) or len(headers) == 1]
    )

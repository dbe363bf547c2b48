"""Finding the files of a recorded run, and leaving out the rows that they have gained since."""

import hashlib
import io
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import attrs
import numpy as np

from riskcore.arrays import Array
from riskcore.atomic import hash_of
from riskcore.errors import InputError
from riskcore.text import counted
from riskcore_cli import runs
from riskcore_files.dates.timeline import find_date_column
from riskcore_files.formats.intake import (
    PIPE,
    STANDARD_INPUT,
    STANDARD_NAMES,
    Intake,
    Source,
    is_unnamed,
    take_in,
)
from riskcore_files.formats.source import table_of
from riskcore_files.options import Options
from riskcore_files.tables.grouping import dates_of_rows
from riskcore_files.tables.table import SourceTable
from riskcore_validation.verify.stored import RecordedFile

SAME, EXTENDED, CHANGED = "same", "extended", "changed"


class NotFound(InputError):
    """An input is not where the record or the user says."""


@attrs.frozen
class FoundFile:
    """What has become of a recorded file."""

    recorded: RecordedFile
    path: Path
    status: str
    note: str


@attrs.define
class Inputs:
    """Answers for ``open_table`` while a run is repeated."""

    recorded: Sequence[RecordedFile]
    home: Path
    """The folder of the result."""
    data: Sequence[Path]
    """The files and folders that the user named."""
    own_paths: bool
    """Whether the command's paths are the user's. Otherwise only recorded files are read."""
    found: dict[RecordedFile, FoundFile] = attrs.Factory(dict)
    unrecorded: list[Path] = attrs.Factory(list)

    def open(self, source: Source, options: Options) -> SourceTable:
        name = str(source)
        file, path = self._find(name)
        if file is None:
            return table_of(take_in(path), options)
        intake = _under_name(take_in(path), name)
        table, status, note = _as_recorded(intake, file, options)
        # A file that is read twice, as for two of its sheets, has changed if either has.
        if file not in self.found or self.found[file].status != CHANGED:
            self.found[file] = FoundFile(file, path, status, note)
        if status == CHANGED:
            return table
        return attrs.evolve(table, record={**table.record, "file_sha256": file.sha256})

    def place_of(self, name: str) -> Path | None:
        """Give the present path of a file that the command opens by itself. None if it does not."""
        file, path = self._find(name)
        if file is None or not file.direct:
            return None
        same = hash_of(path) == file.sha256
        note = "the same bytes" if same else "its bytes differ"
        self.found[file] = FoundFile(file, path, SAME if same else CHANGED, note)
        return path

    def _find(self, name: str) -> tuple[RecordedFile | None, Path]:
        named = [file for file in self.recorded if Path(file.path) == Path(name)]
        if named:  # Each reading of one file has its own entry, in their order.
            file = next((file for file in named if file not in self.found), named[-1])
            return file, self._located(file)
        path = Path(name)
        if not (self.own_paths or path in self.data):
            raise NotFound(f"The record is damaged: it names {name}, but holds no hash of it.")
        if not (matches := self._matches(path)):
            self.unrecorded.append(path)
        return next(iter(matches), None), path

    def _matches(self, path: Path) -> list[RecordedFile]:
        """Give the recorded files that one of the user's may be: by contents, name or format."""
        if (held := hash_of(path)) is None:
            return []
        free = [f for f in self.recorded if f not in self.found or self.found[f].path == path]
        alike = [file for file in self.recorded if Path(file.name).suffix == path.suffix]
        only = next((own for own in (self.recorded, alike) if len({f.path for f in own}) == 1), ())
        return (
            [file for file in self.recorded if file.sha256 == held]
            or [file for file in self.recorded if file.name == path.name]
            or [file for file in only if file in free]
        )

    def _located(self, file: RecordedFile) -> Path:
        for path in self._places(file):
            with suppress(OSError, ValueError):
                if path.is_file():  # never a pipe or a device
                    return path
        name = STANDARD_INPUT if file.path in STANDARD_NAMES else file.path
        raise NotFound(
            f"The run read {name}, which was not found. Give that file, or the folder that holds "
            "it, with --data."
        )

    def _places(self, file: RecordedFile) -> Iterator[Path]:
        """List where to look. The first file that exists is judged, even if it has changed."""
        folders = [path for path in self.data if path.is_dir()]
        given = [path for path in self.data if path not in folders]
        yield from (path for path in given if file in self._matches(path))
        strangers = [path for path in given if not self._matches(path)]
        if len(strangers) == 1 and not any(map(Path.is_file, self._usual(file, folders))):
            yield strangers[0]
        yield from self._usual(file, folders)
        for folder in (*folders, self.home):  # It may have been renamed.
            with suppress(OSError):
                for path in sorted(folder.iterdir()):
                    sized = path.is_file() and file.bytes in (None, path.stat().st_size)
                    if sized and hash_of(path) == file.sha256:
                        yield path

    def _usual(self, file: RecordedFile, folders: Sequence[Path]) -> Iterator[Path]:
        # To look at a path such as \\host\share is to call that host.
        remote = file.path.replace("\\", "/").startswith("//")
        piped = file.path in STANDARD_NAMES or is_unnamed(Path(file.path))
        if piped or "\0" in file.path:
            return
        path = Path(file.name if remote else os.path.expanduser(file.path))  # noqa: PTH111
        for folder in folders:
            yield from (folder / file.name, *([] if path.is_absolute() else [folder / path]))
        yield from (self.home / path, path, self.home / file.name, Path(file.name))


def _under_name(intake: Intake, name: str) -> Intake:
    """Give a file the name that it had, which results and notices quote."""
    if name in STANDARD_NAMES:
        return Intake(STANDARD_INPUT, STANDARD_INPUT, intake.data)
    return attrs.evolve(intake, name=name, file=PIPE if is_unnamed(Path(name)) else Path(name).name)


def _as_recorded(
    intake: Intake, file: RecordedFile, options: Options
) -> tuple[SourceTable, str, str]:
    """Give the table as it was, or else the nearest to it, with a status and its reason."""
    if hashlib.sha256(intake.data).hexdigest() == file.sha256:
        return table_of(intake, options), SAME, "the same bytes"
    if (size := _recorded_size(intake.data, file)) is not None:
        gained = counted(len(intake.data[size:].strip().splitlines()), "line")
        start = attrs.evolve(intake, data=intake.data[:size], path=None)
        with suppress(InputError):  # A plugin's reader may need the file itself.
            return table_of(start, options), EXTENDED, f"the same bytes, and then {gained} more"
    table = table_of(intake, options)
    if file.rows is None or len(table) < file.rows:
        fewer = f"it has {len(table):,} rows, and had {file.rows:,}" if file.rows else ""
        return table, CHANGED, fewer or "its bytes differ, and not only by lines at its end"
    parts = [table.take(rows) for rows in _earlier_rows(table, file.rows, options)]
    gained = counted(len(table) - file.rows, "row")
    if file.cells_sha256 is None:
        return parts[0], CHANGED, "its bytes differ, and it was too large to record its cells"
    for part in parts:
        if runs.hash_of_cells(part, intake.data) == file.cells_sha256:
            more = f"and {gained} more" if len(table) > file.rows else "saved again"
            return part, EXTENDED, f"the same cells, {more}"
    besides = f", besides {gained} more" if len(table) > file.rows else ""
    return parts[0], CHANGED, f"some of its cells differ{besides}"


def _recorded_size(data: bytes, file: RecordedFile) -> int | None:
    """Find the end of a line at which the recorded file ended."""
    if (size := file.bytes) is not None:
        # Digits that were added to the last number are no new row.
        at_break = any(mark in data[size - 1 : size + 1] for mark in b"\r\n")
        return size if at_break and hashlib.sha256(data[:size]).hexdigest() == file.sha256 else None
    digest, size = hashlib.sha256(), 0
    for line in io.BytesIO(data):
        text = line.rstrip(b"\r\n")
        for piece in (text, line[len(text) :]):
            digest.update(piece)
            size += len(piece)
            if digest.hexdigest() == file.sha256:
                return size
    return None


def _earlier_rows(table: SourceTable, count: int, options: Options) -> Iterator[Array]:
    """Yield what may be the rows that a table had: the oldest, the first, or the last."""
    if len(table) > count:
        with suppress(InputError):
            if (dated := find_date_column(table, options.date_column, (), [])) is not None:
                dates = dates_of_rows(table, dated, options.date_order, [])
                yield np.sort(np.argsort(dates.tz_localize(None), kind="stable")[:count])
        yield np.arange(count)
    yield np.arange(len(table) - count, len(table))

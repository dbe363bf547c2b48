"""What ``riskcore verify`` needs of a run: the command's arguments, and the files that it read."""

import hashlib
import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs

from riskcore.errors import InputError
from riskcore.registry.kinds import catalogue
from riskcore_files.formats.opener import opened_by

if TYPE_CHECKING:
    from riskcore_files.formats.intake import Source
    from riskcore_files.options import Options
    from riskcore_files.tables.table import SourceTable

_INCIDENTAL = ("json", "report", "out", "fail_on_reject", "jobs", "scheduler")
# Hashing the cells of a larger table would slow every run down.
_MOST_CELLS, _MOST_PARQUET_COLUMNS = 3_000_000, 200


@attrs.define
class _Run:
    arguments: list[str]
    paths: list[str]
    """The files that the arguments name, unless they are outputs."""
    files: list[dict[str, Any]] = attrs.Factory(list)
    wanted: bool = True

    def open(self, path: "Source", options: "Options") -> "SourceTable":
        from riskcore_files.formats.intake import take_in
        from riskcore_files.formats.source import table_of

        intake = take_in(path)
        table = table_of(intake, options)
        if not self.wanted:
            return table
        file = {
            "path": os.fspath(path) if isinstance(path, str | os.PathLike) else intake.name,
            "sha256": table.record["file_sha256"],
            "bytes": len(intake.data),
            "rows": len(table),
            "cells_sha256": hash_of_cells(table, intake.data),
        }
        if file not in self.files:
            self.files.append(file)
        return table


_run: ContextVar[_Run | None] = ContextVar("run", default=None)
_repeating: ContextVar[bool] = ContextVar("repeating", default=False)


def is_incidental(parameter: str) -> bool:
    """Tell the flags that say where the work runs or its output goes, and change no result."""
    return parameter in _INCIDENTAL or parameter.endswith("_out")


@contextmanager
def noted(arguments: Sequence[str], paths: Sequence[str]) -> Iterator[None]:
    """Note the files that a command reads, for ``recorded``."""
    if _repeating.get():
        yield
        return
    run = _Run(list(arguments), list(paths))
    token = _run.set(run)
    try:
        with opened_by(run.open):
            yield
    finally:
        _run.reset(token)


@contextmanager
def repeating() -> Iterator[None]:
    """Run a command from a record. It may write no file."""
    noting, token = _run.set(None), _repeating.set(True)
    try:
        yield
    finally:
        _repeating.reset(token)
        _run.reset(noting)


def forgo() -> None:
    """Give this command's result no ``run``, since its arguments and files cannot repeat it."""
    if run := _run.get():
        run.wanted = False


def check_may_write(outputs: Sequence[Path]) -> None:
    """Refuse the outputs of a command that a record has started, and keep them out of a record."""
    if outputs and _repeating.get():
        raise InputError(f"It would write {outputs[0]}, and verify writes nothing.")
    if run := _run.get():
        written = {path for path in run.paths if Path(path) in outputs}
        run.paths = [path for path in run.paths if path not in written]
        run.arguments = [word for word in run.arguments if word.partition("=")[2] not in written]


def recorded(document: dict[str, Any]) -> dict[str, Any]:
    """Add ``run`` to a result's JSON."""
    if (run := _run.get()) is None or not run.wanted:
        return document
    opened = {Path(file["path"]) for file in run.files}
    unopened = (Path(path) for path in run.paths if Path(path) not in opened)
    files = [*run.files, *(identified(path) for path in unopened if path.is_file())]
    plugins = [identified(path) for path in catalogue.files]
    noted = {"arguments": run.arguments, "files": files, "plugins": plugins}
    return document | {"run": noted | {"result_sha256": hash_of_result(document)}}


def hash_of_result(document: dict[str, Any]) -> str:
    """Hash a result without its ``run``, to tell an edit from what a later version changes."""
    return hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()


def identified(path: Path) -> dict[str, Any]:
    """Give a file's path and hash."""
    with path.open("rb") as file:
        return {"path": str(path), "sha256": hashlib.file_digest(file, "sha256").hexdigest()}


def hash_of_cells(table: "SourceTable", data: bytes) -> str | None:
    """Hash a table from a file's ``data``, to know its rows among any that it gains."""
    import numpy as np
    import pandas as pd

    parquet, width = data.startswith(b"PAR1"), len(table.headers)
    if len(table) * width > _MOST_CELLS or (parquet and width > _MOST_PARQUET_COLUMNS):
        return None
    digest = hashlib.sha256()
    for column in table.columns:
        # Parquet's numbers are slow to spell. Whether a text's are typed depends on its later rows.
        values = table.typed(column) if parquet else None
        if isinstance(values, pd.DatetimeIndex):
            values = values.tz_localize(None).as_unit("us").to_numpy().astype(np.int64)
        text = "\0".join(
            [table.headers[column], *(table.cells(column) if values is None else ()), ""]
        )
        digest.update(text.encode(errors="backslashreplace"))
        if values is not None:
            digest.update(np.asarray(values, "<f8").tobytes())
    return digest.hexdigest()

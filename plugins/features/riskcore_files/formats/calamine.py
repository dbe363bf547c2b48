"""Asking calamine for the cells of a workbook, from a safe distance.

calamine allocates whatever a file's counts and addresses call for, and aborts the process if it
cannot. One wrong byte is enough. So it runs in a child with capped memory, which Ctrl-C can end.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any, NamedTuple, cast

from riskcore.errors import InputError, WorkerError, printable
from riskcore.interrupts import on_stop
from riskcore.size_limits import current, in_bytes
from riskcore_files.formats import calamine_child

Place = tuple[int, int]
"""A row and a column, from 0."""
Grid = dict[int, list[Any]]
"""The rows that are not empty, by position. Each starts at column A."""


class Sheet(NamedTuple):
    name: str
    has_cells: bool
    """False of a chart."""
    hidden: bool


class Calamine:
    """A child that holds one workbook open."""

    def __init__(self, child: "subprocess.Popen[bytes]", data: bytes, size: int, name: str) -> None:
        self._child = child
        # Room for the interpreter, for the rectangle around the cells, and for the cells.
        memory = 2**28 + current().bytes + 20 * size
        seconds = 20 + (current().bytes // 50 + size) // 2**19
        self.sheets = [Sheet(*sheet) for sheet in self._ask((data, memory, seconds), name)]

    def cells(self, sheet: str, name: str) -> tuple[Grid, list[tuple[Place, Place]]]:
        """Return a sheet's values, and the first and last cell of each merged range."""
        grid, merged = self._ask(sheet, name)
        return grid, merged

    def _ask(self, request: object, name: str) -> Any:
        requests, answers = cast("tuple[IO[bytes], ...]", (self._child.stdin, self._child.stdout))
        try:
            pickle.dump(request, requests)
            requests.flush()
            answer = pickle.load(answers)
        except (OSError, EOFError, pickle.UnpicklingError):
            if self._child.wait() == 1:
                raise WorkerError(
                    f"{name}: the reader of workbooks failed to run. Reinstall python-calamine, "
                    "or save the data as CSV."
                ) from None
            answer = "MemoryError"
        if not isinstance(answer, str):
            return answer
        if answer.startswith("MemoryError"):
            raise InputError(
                f"{name} is damaged, or spans more cells than fit in {in_bytes(current().bytes)}. "
                "Delete any stray cell far from the data and save it again, or raise the limit: "
                "--limit bytes=N."
            )
        raise InputError(
            f"{name} is damaged or is not a workbook ({printable(answer[:200])}). "
            "Get a whole copy, or save the data as xlsx or CSV."
        )


@contextmanager
def calamine(data: bytes, size: int, name: str) -> Iterator[Calamine]:
    """Open a workbook whose unpacked size is ``size``."""
    # -P keeps the script's folder off the path, where our numbers.py would hide Python's.
    command = [sys.executable, "-P", "-S", calamine_child.__file__]
    path = os.pathsep.join(str(folder) for folder in sys.path if folder)
    try:
        child = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": path, "RUST_BACKTRACE": "0"},
        )
    except OSError as error:
        raise WorkerError(
            f"{name}: the reader of workbooks failed to start: {error}. Save the data as CSV."
        ) from None
    try:
        with on_stop(child.kill):
            yield Calamine(child, data, size, name)
    finally:
        child.kill()
        # Leaving the block closes the pipes, and a request may be stuck in one.
        with suppress(OSError), child:
            pass

"""Writing forecasts as a file that reads back whole. The manual gives the format."""

import pickle
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import IO, Any

from riskcore import atomic
from riskcore.atomic import Name
from riskcore.errors import InputError
from riskcore.forecasting.forecasts import Forecasts
from riskcore_files.forecasts import saved, saved_columns
from riskcore_files.formats.writers.formats import check_rows, check_suffix, write_table
from riskcore_files.formats.writers.marks import as_text
from riskcore_files.formats.writers.plan import Block, FilePlan, Kind, TimeFormat
from riskcore_files.tables.table import quoted

__all__ = ["Writer", "check_suffix", "open_writer", "write_forecasts"]

# The readers take a year outside these for a slip.
_FIRST_YEAR, _LAST_YEAR = 1700, 2200


def write_forecasts(forecasts: Forecasts | Mapping[Any, Forecasts], path: Name) -> None:
    """Write a row per day, or per series and day, for ``read_forecasts`` to read back exactly."""
    with open_writer(path, many=isinstance(forecasts, Mapping)) as writer:
        for name, one in forecasts.items() if isinstance(forecasts, Mapping) else [("", forecasts)]:
            writer.add(name, one)


@contextmanager
def open_writer(path: Name, *, many: bool = False) -> Iterator["Writer"]:
    """Collect histories one by one, and write ``path`` if the block ends well.

    With ``many`` the table starts with a column of their names. They wait in a nameless file, not
    in memory, since the columns and their types are known only after the last.
    """
    write = check_suffix(path)
    atomic.check_output(path)
    with atomic.writing(path):
        spool = tempfile.TemporaryFile(dir=atomic.scratch_folder(path))  # noqa: SIM115
    try:
        writer = Writer(path, write, many, spool)
        yield writer
        writer._finish()
    finally:
        # On a full disk closing fails too, which would hide the first error.
        with suppress(OSError):
            spool.close()


class Writer:
    """What ``open_writer`` gives."""

    def __init__(self, path: Name, write: object, many: bool, spool: IO[bytes]) -> None:
        self._path, self._write, self._many, self._spool = path, write, many, spool
        self._replaced = atomic.hash_of(path)
        self._names: set[str] = set()
        self._kinds: dict[str, Kind] = {}
        self._labels: set[Kind] = set()
        self._clock, self._rows, self._ascii = TimeFormat(), 0, True

    def add(self, name: object, forecasts: Forecasts) -> None:
        """Add a history below the others. One that is refused leaves the table as it was."""
        name = str(name)
        self._check(name, forecasts)
        check_rows(self._path, self._write, self._rows + len(forecasts))
        kind, labels, index_type = saved_columns.labels_of(forecasts.returns.index)
        clock = self._clock_with(name, kind, labels)
        columns = saved_columns.columns_of(forecasts, index_type, self._many)
        kinds = self._kinds | {h: saved_columns.kind_of(values) for h, values in columns.items()}
        with atomic.writing(self._path):
            pickle.dump((name, labels, columns), self._spool, pickle.HIGHEST_PROTOCOL)
        self._names.add(as_text(name))
        self._labels.add(kind)
        self._kinds, self._clock, self._rows = kinds, clock, self._rows + len(labels)
        texts = [name, forecasts.name or "", *columns, *(labels if kind == "text" else ())]
        self._ascii &= all(map(str.isascii, texts))

    def _check(self, name: str, forecasts: Forecasts) -> None:
        if not isinstance(forecasts, Forecasts):
            raise self._error(f"only Forecasts are written, not a {type(forecasts).__name__}.")
        if self._names and not self._many:
            raise self._error("the file was opened for one history. Open it with many=True.")
        if self._many and not name.strip():
            raise self._error("a series has no name. Give each its own.")
        if as_text(name) in self._names:
            raise self._error(f"two series are named {quoted(name)}. Give each its own name.")
        atomic.check_not_source(self._path, self._replaced, forecasts.record)

    def _clock_with(self, name: str, kind: Kind, labels: Any) -> TimeFormat:
        """Allow for a history's labels, unless they cannot share a column with the others."""
        apart = f"series {quoted(name)} cannot join those before it: only some have"
        if self._labels and (kind == "time") != ("time" in self._labels):
            raise self._error(f"{apart} dates. Write them to two files.")
        if kind != "time":
            return self._clock
        if labels.hasnans or labels.min().year < _FIRST_YEAR or labels.max().year > _LAST_YEAR:
            raise self._error(
                f"only dates from {_FIRST_YEAR} to {_LAST_YEAR} can be read back. "
                "Number the days instead."
            )
        clock = self._clock.seeing(labels)
        if not clock.whole_days and None in clock.zones and len(clock.zones) > 1:
            raise self._error(f"{apart} a time zone. Give a zone to all of them, or to none.")
        return clock

    def _finish(self) -> None:
        if not self._names:
            raise self._error("there are no forecasts to write.")
        label: Kind = "text" if len(self._labels) > 1 else next(iter(self._labels))
        headers = saved_columns.in_order(self._kinds)
        kinds: dict[str, Kind] = {saved.SERIES: "text"} if self._many else {}
        kinds["date" if label == "time" else "day"] = label
        kinds |= {header: self._kinds[header] for header in headers}

        def blocks() -> Iterator[Block]:
            self._spool.seek(0)
            for _ in self._names:
                name, labels, columns = pickle.load(self._spool)
                lead = [[name] * len(labels)] if self._many else []
                days = list(map(str, labels)) if label == "text" else labels
                yield [*lead, days, *map(columns.get, headers)]

        shape = list(kinds), list(kinds.values()), self._rows
        write_table(self._path, FilePlan("Forecasts", *shape, self._clock, self._ascii), blocks())

    def _error(self, problem: str) -> InputError:
        return InputError(f"{self._path}: {problem}")

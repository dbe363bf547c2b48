"""A table of text cells: what every file format yields, and all that the readers see."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import partial

import attrs
import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.errors import InputError
from riskcore_files.tables.headers import fold

_MOST_LISTED = 15

Typed = Array | pd.DatetimeIndex | None


class Stored(str):
    """A cell that its file holds as a number. Its text is Python's, whatever ``--decimal`` says."""

    __slots__ = ()


@attrs.frozen(eq=False)
class SourceTable:
    """Named columns of text. Columns are addressed by position, since names may repeat."""

    name: str
    """How messages name the source."""
    headers: Sequence[str]
    rows: Array
    """Each row's number in the source, as an editor or a spreadsheet shows it."""
    cells: Callable[[int], Array]
    """Gives one column as an array of str, so that unused columns cost nothing."""
    delimiter: str = ","
    notices: tuple[str, ...] = ()
    record: Mapping[str, str] = attrs.Factory(dict)
    typed: Callable[[int], Typed] = lambda column: None
    """Gives a column as floats (NaN for null) or as dates where the source is sure of every cell.

    It is a shortcut for parsing ``cells``, which must give the same. So times with a zone are in
    UTC, unless all were midnight in their own zone, and the readers take them as they come.
    """
    pick: Callable[[int, Array], Array] | None = None
    """Gives a column's cells at some positions, where that is cheaper than building them all."""
    coded: Callable[[int], tuple[Array, Array]] | None = None
    """Gives what ``distinct`` does, where that is cheaper than building all the cells."""
    captions: Sequence[Sequence[str]] = ()
    """The rows around the header, which may name the asset of the columns below."""
    na_values: tuple[str, ...] = ()
    """What stands for a missing number, besides the usual words."""
    from_1904: bool = False
    """The source is a workbook that counts its days from 1904."""

    @classmethod
    def of_rows(
        cls, name: str, headers: Sequence[str], rows: Sequence[tuple[int, Sequence[str]]]
    ) -> "SourceTable":
        """Build from (row number, cells) pairs. Short rows end in empty cells."""

        def pick(column: int, positions: Array) -> Array:
            return _column([rows[position] for position in positions.tolist()], column)

        numbers = np.array([number for number, _ in rows], dtype=int)
        return cls(name, headers, numbers, partial(_column, rows), pick=pick)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def columns(self) -> range:
        return range(len(self.headers))

    def at(self, column: int, positions: Array) -> Array:
        """Give a column's cells at these positions, or where this mask is true."""
        if self.pick is None:
            return np.asarray(self.cells(column)[positions])
        return self.pick(column, _numbered(positions))

    def head(self, column: int, count: int) -> Array:
        """Give a column's first cells."""
        return self.at(column, np.arange(min(count, len(self))))

    def scan(self, column: int) -> Iterator[str]:
        """Yield a column's cells, at little cost to a caller that stops early."""
        start, size = 0, 32 if self.pick else len(self)
        while start < len(self):
            yield from self.at(column, np.arange(start, min(start + size, len(self))))
            start, size = start + size, 4 * size

    def distinct(self, column: int) -> tuple[Array, Array]:
        """Give a code for each row, and the cells that they stand for, in order of appearance."""
        return self.coded(column) if self.coded else pd.factorize(self.cells(column))

    def take(self, positions: Array) -> "SourceTable":
        """Keep the rows at these positions, or where this mask is true."""
        if positions.dtype == bool and positions.all():
            return self
        positions = _numbered(positions)

        def typed(column: int) -> Typed:
            return None if (whole := self.typed(column)) is None else whole[positions]

        return attrs.evolve(
            self,
            rows=self.rows[positions],
            cells=lambda column: self.at(column, positions),
            typed=typed,
            coded=None,
            pick=self.pick and (lambda column, some: self.at(column, positions[some])),
        )

    def title(self, column: int) -> str:
        """Name a column in a result."""
        return self.headers[column] or f"column {column + 1}"

    def label(self, column: int) -> str:
        """Name a column in a message."""
        return f"column {quoted(self.headers[column]) if self.headers[column] else column + 1}"

    def listing(self, columns: Iterable[int] | None = None) -> str:
        """List columns for a message, the unnamed ones by number."""
        chosen = self.columns if columns is None else columns
        names = [self.label(column).removeprefix("column ") for column in chosen]
        more = f" and {len(names) - _MOST_LISTED:,} more" if len(names) > _MOST_LISTED else ""
        return ", ".join(names[:_MOST_LISTED]) + more

    def find(self, name: str | int, flag: str) -> int:
        """Locate the column that the user names, by header or by number from 1."""
        wanted = str(name).strip()
        found = [c for c in self.columns if self.headers[c] == wanted] or [
            c for c in self.columns if fold(self.headers[c]) == fold(wanted)
        ]
        if len(found) == 1:
            return found[0]
        if found:
            numbers = " or ".join(str(column + 1) for column in found)
            raise self.error(
                f"several columns are named {quoted(wanted)}. Pick one by number: {flag} {numbers}."
            )
        if re.fullmatch(r"[0-9]{1,6}", wanted) and int(wanted) - 1 in self.columns:
            return int(wanted) - 1
        raise self.error(
            f"no column is named {quoted(wanted)}. Give {flag} one of: {self.listing()}."
        )

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.name}: {problem}")

    def cell_error(self, position: int, column: int, problem: str) -> InputError:
        """Write ``prices.csv, row 7: column "Close" is "abc"`` and then the problem."""
        cell = self.at(column, np.array([position]))[0].strip()
        return InputError(
            f"{self.name}, row {self.rows[position]}: {self.label(column)} is "
            f"{quoted(cell) if cell else 'empty'}{problem}"
        )


def _column(rows: Sequence[tuple[int, Sequence[str]]], column: int) -> Array:
    return np.array([row[column] if column < len(row) else "" for _, row in rows], dtype=object)


def _numbered(positions: Array) -> Array:
    return np.flatnonzero(positions) if positions.dtype == bool else positions


def quoted(text: str) -> str:
    """Quote a user's text for a message: short, and without control codes."""
    shown = "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in text[:60])
    return f'"{shown}{"..." if len(text) > 60 else ""}"'


def cell_text(value: object) -> str:
    """Write a value so that it reads back exactly. A whole number has no point: 7, not 7.0."""
    if isinstance(value, float):
        return "" if value != value else Stored(float.__repr__(value).removesuffix(".0"))
    if isinstance(value, str):
        return value
    if isinstance(value, bool | np.bool_):
        return "TRUE" if value else "FALSE"
    if isinstance(value, int | Decimal | np.integer | np.floating):
        return Stored(str(value).removesuffix(".0"))
    if isinstance(value, datetime):
        return value.isoformat(" ")
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta) and timedelta(0) <= value < timedelta(days=1):
        return (datetime.min + value).time().isoformat()
    return "" if value is None else str(value)

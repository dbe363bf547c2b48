"""The printed figures, read from the package's data files."""

import csv
from collections import Counter
from collections.abc import Mapping
from functools import cache
from importlib.resources import files

import attrs

LENGTHS = (250, 500, 750, 1000)


@attrs.frozen(eq=False)
class Line:
    """A line of a table, with its labels as printed."""

    symbol: str
    parameter: str
    position: int
    """Counts from 0 among the lines of the same test."""
    figures: Mapping[int, str]
    """By number of days. Text, because the number of digits tells the rounding."""


@cache
def rows(file: str, table: str) -> tuple[Mapping[str, str], ...]:
    """Read the rows of one table, as text."""
    text = (files("riskcore_studies") / "printed" / f"{file}.csv").read_text(encoding="utf-8")
    return tuple(row for row in csv.DictReader(text.splitlines()) if row["table"] == table)


@cache
def lines(work: str, table: str) -> tuple[Line, ...]:
    """Read one table of rejection rates."""
    seen: Counter[str] = Counter()
    found = []
    for row in rows(work, table):
        figures = {days: row[str(days)] for days in LENGTHS}
        found.append(Line(row["symbol"], row["parameter"], seen[row["symbol"]], figures))
        seen[row["symbol"]] += 1
    return tuple(found)

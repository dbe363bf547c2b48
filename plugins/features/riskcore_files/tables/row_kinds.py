"""Telling cells that hold values from cells that hold words."""

from collections.abc import Sequence

from riskcore_files.dates.reading import is_date
from riskcore_files.tables.numbers import is_null, is_number

Row = tuple[int, list[str]]


def is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell)


def is_text(cell: str) -> bool:
    return not (is_null(cell) or is_value(cell))


def filled(cells: Sequence[str]) -> bool:
    return bool("".join(cells).strip())

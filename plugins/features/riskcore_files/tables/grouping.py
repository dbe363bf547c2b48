"""Tables of many desks or series: the rows of each name, their dates, and reading each."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import TypeVar

import numpy as np
import pandas as pd

from riskcore import progress
from riskcore.arrays import Array
from riskcore.errors import InputError
from riskcore.forecasting.many.failures import SeriesFailure, attempt
from riskcore_files.dates.reading import fitting_dates, read_dates
from riskcore_files.formats.writers.marks import from_text
from riskcore_files.tables.headers import fold
from riskcore_files.tables.table import SourceTable, quoted

T = TypeVar("T")


def desk_name(cell: str) -> str:
    """Spell alike the names that look the same."""
    return unicodedata.normalize("NFC", " ".join(cell.split()))


def rows_by_name(table: SourceTable, column: int, exact: bool) -> dict[str, Array]:
    """Give the positions of each name's rows. ``exact`` is for names that riskcore wrote."""
    codes, cells = table.distinct(column)
    # Names that look the same must not split a desk, which would lose it days.
    spelt = [from_text(cell) if exact else desk_name(cell) for cell in cells]
    merged, names = pd.factorize(np.array(spelt, object))
    # Numpy sorts small integers by radix, in linear time.
    desks = merged.astype(np.min_scalar_type(len(names)))[codes]
    rows = np.split(desks.argsort(kind="stable"), np.bincount(desks).cumsum()[:-1])
    return dict(zip(names, rows, strict=True))


def first_rows(codes: Array) -> Array:
    """Find where each code first appears, given that they are numbered in that order."""
    highest = np.maximum.accumulate(codes)
    return np.flatnonzero(np.concatenate([[True], highest[1:] != highest[:-1]]))


def dates_of_rows(
    table: SourceTable, column: int, order: str | None, notices: list[str]
) -> pd.DatetimeIndex:
    """Read each spelling once. A cell that is not a date as most rows write them is NaT."""
    codes, cells = table.distinct(column)
    counts = np.bincount(codes)
    first = first_rows(codes)
    fits = fitting_dates(cells, counts, order)
    # If no cell fits, reading them all raises the error that names the first.
    known = read_dates(table.take(first[fits] if fits.any() else first), column, order, notices)
    return pd.DatetimeIndex(known[(np.cumsum(fits) - 1)[codes]].where(fits[codes]), name="date")


def read_by_name(
    names: Collection[str], read: Callable[[str], T]
) -> tuple[dict[str, T], dict[str, str]]:
    """Read each desk or series. Return those that could be read, and why the others could not."""
    outcomes = {}
    with progress.task("Reading", len(names)) as advance:
        for name in names:
            outcomes[name] = attempt(read, name, InputError)
            advance(1)
    return (
        {name: one for name, one in outcomes.items() if not isinstance(one, SeriesFailure)},
        {name: one.reason for name, one in outcomes.items() if isinstance(one, SeriesFailure)},
    )


def lookalikes(names: Iterable[str], plural: str) -> Iterator[str]:
    """Warn of names that differ only in case or punctuation."""
    seen: dict[str, str] = {}
    for name in names:
        if (other := seen.setdefault(re.sub(r"[ .,_*]", "", fold(name)), name)) != name:
            yield f"{quoted(other)} and {quoted(name)} were read as two {plural}."

"""Codes that stand for a missing value, as in the files of Kenneth French and of CRSP."""

import re

import attrs
import numpy as np

from riskcore.arrays import Array
from riskcore.text import counted
from riskcore_files.tables import headers
from riskcore_files.tables.table import SourceTable

_MARKERS = (-99.99, -999.0, -999.99, -9999.0)
_CRSP = (-44.0, -55.0, -66.0, -77.0, -88.0, -99.0)
# These could well be true values, so they count only where they dwarf all others.
_CODES: tuple[float, ...] = (
    *_MARKERS,
    *_CRSP,
    -99.9,
    -999.9,
    -9999.9,
    -9999.99,
    -99999.0,
    -999999.0,
)
_CODES += (999.0, 999.99, 9999.0, 9999.99, 99999.0, 999999.0)
_CRSP_RETURN = re.compile(r"(dl|dly|mth)?retx?")
_CRSP_PRICE = re.compile(r"(alt|open|dl)?prc|bidlo|askhi")
_CRSP_LETTERS = tuple(f"{point}{letter}" for letter in "ABCDEPST" for point in ("", "."))


def with_crsp_codes(table: SourceTable, column: int) -> SourceTable:
    """Let CRSP's letters count as missing among its returns, and its numbers beside a PERMNO."""
    if not headers.means(table.headers[column], _CRSP_RETURN):
        return table
    numbers = [f"{code:g}" for code in _CRSP] if _has_permno(table) else []
    return attrs.evolve(table, na_values=(*table.na_values, *_CRSP_LETTERS, *numbers))


def as_crsp_prices(table: SourceTable, column: int, values: Array, notices: list[str]) -> Array:
    """CRSP gives the average of bid and ask a minus sign, and writes 0 where it has neither."""
    header = table.headers[column]
    named = headers.means(header, _CRSP_PRICE)
    if not (named or (headers.means(header, headers.PRICE) and _has_permno(table))):
        return values
    if (negative := values < 0).any():
        refuse_codes(table, column, np.where(np.isin(values, _CRSP), np.nan, values))
        notices.append(
            f"Dropped the minus sign in {_rows(table, column, negative)}: in CRSP's prices it "
            "marks the average of bid and ask. If they are not CRSP's, rename the column."
        )
    return np.where(values == 0, np.nan, np.abs(values))


def _has_permno(table: SourceTable) -> bool:
    return any(header.lower() == "permno" for header in table.headers)


def refuse_markers(table: SourceTable, column: int, values: Array) -> None:
    """Refuse a code in a column of VaR or ES that dwarfs the rest: no loss would exceed it."""
    refuse_codes(table, column, values, " and --missing.")


def refuse_codes(table: SourceTable, column: int, values: Array, ending: str = ".") -> None:
    """Refuse a code that is over five times every other value."""
    if (coded := _dwarfing(values)).any():
        problem = f", which often marks a missing value. If so, give {na_flags(values[coded])}"
        raise table.cell_error(int(coded.argmax()), column, problem + ending)


def _dwarfing(values: Array) -> Array:
    coded = np.isin(values, _CODES)
    if not coded.any() or not (others := np.abs(values[~coded & ~np.isnan(values)])).size:
        return np.zeros_like(coded)
    return np.asarray(coded & (np.abs(values) > 5 * others.max()))


def are_codes(values: Array) -> bool:
    """Tell whether values that are impossible may all stand for missing ones."""
    return bool(np.isin(values, (*_CODES, 0, -1)).all())


def na_flags(codes: Array) -> str:
    """Write the flags that make these values count as missing."""
    return " ".join(f"--na-value {code + 0:.10g}" for code in np.unique(codes)[::-1])


def without_markers(
    table: SourceTable, column: int, values: Array, notices: list[str], *, may_be_money: bool = True
) -> Array:
    """Turn markers into NaN where they cannot be losses, and never let a code pass unsaid."""
    marked = np.isin(values, _MARKERS)
    coded = marked | _dwarfing(values)
    if not coded.any():
        return values
    first, flags = int(coded.argmax()), na_flags(values[coded])
    where = f"{values[first]:g} in {_rows(table, column, coded)}"
    # In percent, nothing else falls so far. In money, it is a loss like any other.
    if headers.means(table.headers[column], headers.PNL) or (values[~coded] < -100).any():
        notices.append(f"Kept {where}. If it marks a missing value, give {flags}.")
        return values
    if_true = " If it is true, head the column P&L." if may_be_money else ""
    if marked.sum() == 1 or (coded != marked).any():
        problem = f", which often marks a missing value. If so, give {flags}."
        raise table.cell_error(first, column, problem + if_true)
    notices.append(f"Took {where}, to mark a missing value.{if_true}")
    return np.where(marked, np.nan, values)


def _rows(table: SourceTable, column: int, found: Array) -> str:
    rows = table.rows[found]
    return f"{table.label(column)} on {counted(len(rows), 'row')}, first row {rows[0]}"

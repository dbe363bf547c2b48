"""Numbers that do not mean what they say: codes for a missing value, and losses with a plus."""

import re

import attrs
import numpy as np

from riskcore.arrays import Array
from riskcore.forecasting.quality.signs import positive_in
from riskcore.text import counted
from riskcore_files.tables import headers
from riskcore_files.tables.table import SourceTable

_MARKERS = (-99.99, -999.0, -999.99, -9999.0)
_CRSP = (-44.0, -55.0, -66.0, -77.0, -88.0, -99.0)
# These could well be true values, so they count only where they dwarf all others.
_NINES = [10**n - step for n in range(3, 13) for step in (1, 0.1, 0.01)]
_CODES = (*_MARKERS, *_CRSP, -99.9, *_NINES, *(-code for code in _NINES))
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
        _refuse(table, column, values, _dwarfing(values) & ~np.isin(values, _CRSP), ".")
        notices.append(
            f"Dropped the minus sign in {_rows(table, column, negative)}: in CRSP's prices it "
            "marks the average of bid and ask. If they are not CRSP's, rename the column."
        )
    return np.where(values == 0, np.nan, np.abs(values))


def _has_permno(table: SourceTable) -> bool:
    return any(header.lower() == "permno" for header in table.headers)


def holds_losses(table: SourceTable, column: int, positive: str | None, notices: list[str]) -> bool:
    """Tell whether a positive number in a column of P&L is a loss."""
    if positive is not None:
        return positive == "loss"
    declared, label = positive_in(table.headers[column]), table.label(column)
    if declared != "gain":
        taken, other = ("losses", "gain") if declared else ("gains", "loss")
        notices.append(
            f"Positive numbers in {label} were read as {taken}. If they are not, pass "
            f"--pnl-positive {other}."
        )
    return declared == "loss"


def refuse_forecast_codes(
    table: SourceTable, column: int, values: Array, ending: str = "."
) -> None:
    """Refuse a code that lies well outside the other forecasts, which keep to a narrow range."""
    if not (coded := np.isin(values, (*_CODES, -1))).any():
        return
    long = np.abs(values) >= min(_NINES)
    if (others := values[~coded & ~np.isnan(values)]).size:
        # A forecast that was rounded may well be -55 or -1.
        room, low, high = np.where(long, 1.25, 5), others.min(), others.max()
        below = values < np.minimum(low * room, low / room)
        coded &= below | (values > np.maximum(high * room, high / room))
        coded &= (values != -1) | (low > 0)
    else:
        coded &= long
    _refuse(table, column, values, coded, ending)


def _refuse(table: SourceTable, column: int, values: Array, coded: Array, ending: str) -> None:
    if coded.any():
        problem = f", which often marks a missing value. If so, give {na_flags(values[coded])}"
        raise table.cell_error(int(coded.argmax()), column, problem + ending)


def _dwarfing(values: Array) -> Array:
    """Mark the codes that are over five times every other value."""
    coded = np.isin(values, _CODES)
    if not coded.any() or not (others := np.abs(values[~coded & ~np.isnan(values)])).size:
        return np.zeros_like(coded)
    return np.asarray(coded & (np.abs(values) > 5 * others.max()))


def are_codes(values: Array) -> bool:
    """Tell whether values that are impossible may all stand for missing ones."""
    return bool(np.isin(values, (*_CODES, 0, -1)).all())


def na_flags(codes: Array) -> str:
    """Write the flags that make these values count as missing."""
    return " ".join(f"--na-value {code + 0:.15g}" for code in np.unique(codes)[::-1])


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
    sign = " and give --pnl-positive loss" if positive_in(table.headers[column]) == "loss" else ""
    if_true = f" If it is true, head the column P&L{sign}." if may_be_money else ""
    if marked.sum() == 1 or (coded != marked).any():
        problem = f", which often marks a missing value. If so, give {flags}."
        raise table.cell_error(first, column, problem + if_true)
    notices.append(f"Took {where}, to mark a missing value.{if_true}")
    return np.where(marked, np.nan, values)


def _rows(table: SourceTable, column: int, found: Array) -> str:
    rows = table.rows[found]
    return f"{table.label(column)} on {counted(len(rows), 'row')}, first row {rows[0]}"

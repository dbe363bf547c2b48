"""Times of day that stand in a column of their own, beside the dates."""

import re

import numpy as np
import pandas as pd

from riskcore.errors import InputError
from riskcore_files.dates.clocks import SECOND, Clock, at_times
from riskcore_files.dates.spelling import distinct, spell_clock
from riskcore_files.dates.timeline import sample_cells
from riskcore_files.tables import headers
from riskcore_files.tables.table import SourceTable

_DIGITS = re.compile(r" *([0-9]{1,6})(?:[.,]0+)? *")
_SHARE = re.compile(r" *0[.,][0-9]+ *")
# A workbook holds a bare time as one on its day zero.
_DAY_ZERO = re.compile(r"^(1899-12-3[01]|190[04]-01-01)[T ]")


def find_time_column(table: SourceTable, dated: int | None, named: str | None) -> int | None:
    """Pick the column of times: by its header, or without one, next to the dates."""
    if named is not None:
        column = table.find(named, "--time-column")
        if dated in (None, column):
            raise table.error("--time-column needs another column of dates. Give --date-column.")
        return column
    if dated is None:
        return None
    found = [c for c in table.columns if c != dated and _holds_times(table, c, c == dated + 1)]
    if len(found) > 1:
        raise table.error(
            f"several columns hold times: {table.listing(found)}. Pick one with --time-column."
        )
    return found[0] if found else None


def with_times(
    table: SourceTable,
    dated: int,
    dates: pd.DatetimeIndex,
    named: str | None,
    notices: list[str],
    *,
    lenient: bool = False,
) -> pd.DatetimeIndex:
    """Add the table's column of times to its dates, if it has one.

    With ``lenient``, a cell that is not a time gives NaT and no error.
    """
    if (column := find_time_column(table, dated, named)) is None:
        return dates
    if dates.tz is not None or not dates.dropna().is_normalized:
        if named is None:
            return dates
        raise table.error(f"{table.label(dated)} has times of day already. Drop --time-column.")

    def blame(position: int, problem: str) -> InputError:
        return table.cell_error(position, column, problem)

    texts, codes = distinct(table.cells(column).tolist())
    width = max((len(match[1]) for match in map(_DIGITS.fullmatch, texts) if match), default=0)
    read = [_clock(text, width) for text in texts]
    bad = np.array([clock is None for clock in read])[codes]
    if bad.any() and (bad.all() or not lenient):
        remedy = "Write it as 16:30:00, or give another --time-column."
        raise blame(int(bad.argmax()), f", which is not a time of day. {remedy}")
    stand_in = next(filter(None, read))
    clocks = [clock or stand_in for clock in read]
    if any(clock.time for clock in clocks):
        form = "" if not width else ", read as " + ("HHMMSS" if width > 4 else "HHMM")
        if named is None or form:
            source = f"{table.label(column)}{form}"
            notices.append(f"The times of day are from {source} (--time-column).")
        dates = at_times(dates.to_numpy(), clocks, codes, blame).rename(dates.name)
    return pd.DatetimeIndex(dates.where(~bad))


def _holds_times(table: SourceTable, column: int, beside_dates: bool) -> bool:
    header = table.headers[column]
    if not (headers.means(header, headers.TIME) if header else beside_dates):
        return False
    cells = sample_cells(table, column)
    times = [_clock(cell, 6) if header else spell_clock(cell) for cell in cells]
    # 1075 is no time as HHMM either, so the wider form serves for both.
    return sum(time is not None for time in times) > len(cells) / 2


def _clock(cell: str, width: int) -> Clock | None:
    """``width`` is that of the column's longest number, since numbers lose their first zeros."""
    if digits := _DIGITS.fullmatch(cell):
        if width < 3 and int(digits[1]):  # Hours, minutes, or a count of bars.
            return None
        text = digits[1].zfill(6) if width > 4 else digits[1].zfill(4) + "00"
        return spell_clock(f"{text[:2]}:{text[2:4]}:{text[4:]}")
    if _SHARE.fullmatch(cell):
        return Clock(round(86400 * float(cell.replace(",", "."))) * SECOND)
    return spell_clock(_DAY_ZERO.sub("", cell))

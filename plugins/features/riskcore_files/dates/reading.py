"""Reading a column of dates, with one order of day, month and year for the whole column."""

from contextlib import suppress

import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.errors import InputError
from riskcore_files.dates.clocks import Blame, at_times, is_daily_in_zone
from riskcore_files.dates.order import SWAP_REMEDY, calendar_days, days_if
from riskcore_files.dates.serial_numbers import number_kind, numbered_dates
from riskcore_files.dates.spelling import DateParts, distinct, spell, spell_halves, spell_whole
from riskcore_files.tables.table import SourceTable

_ISO = {10: "%Y-%m-%d", 19: "%Y-%m-%d %H:%M:%S"}


def is_date(cell: str) -> bool:
    return spell(cell) is not None


def read_dates(
    table: SourceTable, column: int, order: str | None, notices: list[str], *, quick: bool = True
) -> pd.DatetimeIndex:
    """Return a column of dates. Times with an offset become UTC, but daily ones stay local."""
    typed = table.typed(column)
    if isinstance(typed, pd.DatetimeIndex) and not (typed.hasnans or is_daily_in_zone(typed)):
        return typed
    array = table.cells(column)
    if quick and (iso := _quick(array)) is not None:
        return iso
    cells = array.tolist()

    def blame(position: int, problem: str) -> InputError:
        cell = cells[position]
        if number_kind(cell) == "serial" and any(map(is_date, cells)):
            problem = f", an Excel day number, but other rows hold dates as text. {SWAP_REMEDY}"
        return table.cell_error(position, column, problem)

    if kind := number_kind(cells[0]):
        texts, codes = distinct(cells)
        numbered = numbered_dates(
            texts,
            table.label(column),
            order,
            _first(codes, blame),
            notices,
            from_1904=table.from_1904,
        )
        if numbered is not None:
            return numbered[codes]
        odd = next(at for at, cell in enumerate(cells) if number_kind(cell) != kind)
        if not is_date(cells[odd]):
            raise blame(odd, ", which is not a date as the rows above write them. Correct it.")
    if quick and (spelt := spell_halves(cells, order)):
        return _dates_of(spelt, order, blame, notices)
    cells = _stamps_written_out(cells, table.label(column), blame, notices)
    return _dates_of(spell_whole(cells, order, blame), order, blame, notices)


def _stamps_written_out(
    cells: list[str], label: str, blame: Blame, notices: list[str]
) -> list[str]:
    """Rewrite the Unix times that stand among written dates."""
    rows = [at for at, cell in enumerate(cells) if cell[:9].isdigit() and number_kind(cell)]
    rows = [at for at in rows if number_kind(cells[at]) == "long"]
    if not rows:
        return cells
    texts = [cells[at] for at in rows]
    stamps = numbered_dates(texts, label, None, lambda at, why: blame(rows[at], why), notices)
    assert stamps is not None
    written = dict(zip(rows, (stamp.isoformat() for stamp in stamps), strict=True))
    return [written.get(at, cell) for at, cell in enumerate(cells)]


def _dates_of(
    spelt: DateParts, order: str | None, blame: Blame, notices: list[str]
) -> pd.DatetimeIndex:
    days = calendar_days(spelt.days, order, _first(spelt.day_codes, blame), notices)
    return at_times(days[spelt.day_codes], spelt.clocks, spelt.clock_codes, blame)


def _first(codes: Array, blame: Blame) -> Blame:
    """Blame a distinct text on the first row that holds it."""
    return lambda code, problem: blame(int((codes == code).argmax()), problem)


def fitting_dates(cells: Array, counts: Array, order: str | None) -> Array:
    """Tell which cells are dates when read as most rows are. ``counts`` gives each cell's rows."""
    kinds = np.array([number_kind(cell) or "" for cell in cells])
    for kind in set(kinds) - {""}:
        if counts[kinds == kind].sum() > counts.sum() / 2:
            return np.asarray(kinds == kind)
    spelt = [spell(cell, order) for cell in cells]
    fits = np.array([spelling is not None for spelling in spelt])
    if not fits.any():
        return fits
    days, clocks = zip(*filter(None, spelt), strict=True)
    weights = counts[fits]
    real = [~np.isnat(days_if(days, each)) for each in ([order] if order else ["dmy", "mdy"])]
    rows = [weights[each].sum() for each in real]
    kept = np.any([each for each, n in zip(real, rows, strict=True) if n == max(rows)], axis=0)
    # A slip such as 31/02/24 is a date if read year first, which must not decide the order.
    if not order and max(rows) < 0.95 * weights.sum():
        short = [day.order is not None or len(day.parts[2]) == 2 for day in days]
        year_first = ~np.isnat(days_if(days, "ymd")) & short
        kept = year_first if weights[year_first].sum() > max(rows) else kept
    if np.mean([clock.time > 0 for clock in clocks]) >= 0.5:
        zoned = np.array([clock.zoned for clock in clocks])
        kept &= zoned == (weights[zoned].sum() > weights.sum() / 2)
    fits[fits] = kept
    return fits


def _quick(cells: Array) -> pd.DatetimeIndex | None:
    length = len(cells[0])
    if length in _ISO and set(map(len, cells)) == {length}:
        with suppress(ValueError):
            index = pd.DatetimeIndex(pd.to_datetime(cells, format=_ISO[length], cache=False))
            if not index.hasnans and index.min().year >= 1700 and index.max().year <= 2200:
                return index.as_unit("us")
    return None

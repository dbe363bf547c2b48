"""Noticing rows that do not belong to one series: those of other assets, and totals."""

import re

import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.errors import InputError
from riskcore_files.tables import headers
from riskcore_files.tables.table import SourceTable, quoted

_TOTAL = re.compile(rf"(.* )?(sub-?|zwischen)?({headers.TOTAL})\b.*")
_LEAST_SUMMED = 5


class SeveralAssets(InputError):
    """The rows are those of several assets, which ``column`` names."""

    problem: str
    column: str


def check_one_asset(
    table: SourceTable, column: int, rows: Array, dates: pd.DatetimeIndex | None, notices: list[str]
) -> None:
    """Refuse a column of tickers that names several assets on the rows where a mask is true."""
    codes, cells = table.distinct(column)
    folded = np.array([headers.fold(cell) or None for cell in cells], object)
    codes = pd.factorize(folded)[0][codes[rows]]
    named = codes >= 0
    count = len(np.unique(codes[named]))
    if count < 2:
        return
    several = f"{table.label(column)} names {count:,} assets"
    remedy = "Give each asset a file or a column of its own."
    if dates is not None and dates[named].is_unique:
        changes = np.count_nonzero(np.diff(codes[named][dates[named].argsort()]))
        # Each follows the last, as when a share is renamed or a future is rolled.
        if changes == count - 1:
            notices.append(
                f"All rows were read as one series, though {several}, one after another. If they "
                f"are not one asset, each change makes a false return. {remedy}"
            )
            return
    problem = f"{table.name}: {several}, so the rows are not one series."
    error = SeveralAssets(f"{problem} {remedy}")
    error.problem, error.column = problem, table.listing([column])
    raise error


def check_no_totals(table: SourceTable, column: int, values: Array, notices: list[str]) -> None:
    """Look for totals in a table without dates, where nothing else sets them apart from days."""
    if column != 0 and table.typed(0) is None:
        codes, labels = table.distinct(0)
        total = np.array([bool(_TOTAL.fullmatch(headers.fold(c[:100]))) for c in labels])[codes]
        # On most rows it is a name, such as that of a desk.
        if total.mean() < 0.5 and (found := np.flatnonzero(total & ~np.isnan(values))).size:
            problem = ", so the row seems to sum up others. Remove it, or else rename it."
            raise table.cell_error(int(found[0]), 0, problem)
    known = np.flatnonzero(~np.isnan(values))
    if len(known) > _LEAST_SUMMED and (last := values[known[-1]]):
        with np.errstate(over="ignore", invalid="ignore"):
            is_sum = abs(values[known[:-1]].sum() - last) < 1e-6 * abs(last)
        if is_sum:
            notices.append(
                f"Row {table.rows[known[-1]]} of {quoted(table.title(column))} is the sum of the "
                "rows above, and was read as a day. If it is a total, remove it."
            )

"""Making one name per column of a header on several rows, as yfinance and Bloomberg write."""

import re
from collections import Counter
from collections.abc import Sequence

from riskcore_files.dates.reading import is_date
from riskcore_files.tables import headers
from riskcore_files.tables.row_kinds import Row, is_text, is_value


def continues_header(names: Sequence[str], cells: Sequence[str]) -> bool:
    """Tell a row of tickers or units from a row of data that is damaged or has no values."""
    if headers.means(cells[0], headers.TICKER):  # In Asia they are numbers.
        return True
    if any(is_value(cell) or re.match(r" *-?\d", cell) for cell in cells):
        return False
    # Without a date, a row of dashes is not a day that lacks its values.
    return any(map(is_text, cells)) or any(headers.means(name, headers.DATE) for name in names)


def column_names(
    header: Sequence[str], below: Sequence[Row], above: Sequence[Row]
) -> tuple[list[str], Row | None]:
    """Return the names, and the row whose tickers were added to them where they repeat."""
    names = [" ".join(cell.split()) for cell in header]
    for _, cells in below:
        for column, cell in enumerate(cells[: len(names)]):
            if headers.means(cell, headers.DATE):
                names[column] = cell.strip()
    counts = Counter(filter(None, names))
    if max(counts.values(), default=0) > 1:
        dates = {name for name in counts if headers.means(name, headers.DATE)}
        plain = {"", *(name for name in dates if counts[name] == 1)}
        for row in (*below, *reversed(above)):
            if joined := _with_tickers(names, row[1], plain):
                return joined, row
    return names, None


def _with_tickers(names: Sequence[str], cells: Sequence[str], plain: set[str]) -> list[str] | None:
    """Add to each name the ticker at or to the left of it, if that tells all columns apart."""
    if any(is_date(cell) for cell in cells):
        return None
    joined, ticker = [], ""
    for column, name in enumerate(names):
        if column < len(cells):
            ticker = " ".join(cells[column].split()) or ticker
        joined.append(name if name in plain else f"{name} {ticker}".strip())
    return joined if max(Counter(filter(None, joined)).values()) == 1 else None

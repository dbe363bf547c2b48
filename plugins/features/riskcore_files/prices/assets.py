"""Reading a series per asset, from several files or from the columns of one."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from riskcore.errors import InputError
from riskcore.forecasting.series import Series, notices_of
from riskcore.notices import merged
from riskcore_files.dates.rows import Dating
from riskcore_files.dates.timeline import sample_cells
from riskcore_files.formats.source import open_table, stem
from riskcore_files.options import Options
from riskcore_files.prices import tickers
from riskcore_files.prices.reading import PRICES, Quantity, find_column, series_at, series_of
from riskcore_files.tables import headers
from riskcore_files.tables.numbers import is_number
from riskcore_files.tables.row_names import counts_rows
from riskcore_files.tables.table import SourceTable

_OF_ONE_ASSET = (headers.ADJUSTED, headers.CLOSE, headers.PRICE, headers.VOLUME, headers.DIVIDEND)


def read_each(
    paths: Sequence[Path], columns: Sequence[str], quantity: Quantity, options: Options
) -> tuple[dict[str, Series], list[str]]:
    """Read two series or more, named after their files or columns, and their notices."""
    if len(paths) == 1:
        series, notices = _from_columns(open_table(paths[0], options), columns, quantity, options)
    else:
        series, notices = _from_files(paths, columns, quantity, options), []
    return series, [*notices, *merged({name: notices_of(one) for name, one in series.items()})]


def _from_files(
    paths: Sequence[Path], columns: Sequence[str], quantity: Quantity, options: Options
) -> dict[str, Series]:
    if len(columns) not in (0, 1, len(paths)):
        raise InputError(
            f"There are {len(paths)} files and {len(columns)} of --column. Give it once for all "
            "files, or once for each, in their order."
        )
    named = columns if len(columns) > 1 else [columns[0] if columns else None] * len(paths)
    series = [
        series_of(open_table(path, options), column, quantity, options)
        for path, column in zip(paths, named, strict=True)
    ]
    for names in (
        [stem(path) for path in paths],
        [str(path) for path in paths],
        [f"{stem(path)} {one.name}" for path, one in zip(paths, series, strict=True)],
    ):
        if len(set(names)) == len(names):
            return dict(zip(names, series, strict=True))
    raise InputError(f"{Counter(paths).most_common(1)[0][0]} is given twice. Give each file once.")


def _from_columns(
    table: SourceTable, columns: Sequence[str], quantity: Quantity, options: Options
) -> tuple[dict[str, Series], list[str]]:
    chosen = [find_column(table, column, quantity) for column in columns]
    chosen = chosen or asset_columns(table, options)
    if len(chosen) < 2:
        raise table.error(
            "two assets or more are needed. Give a file for each, or --column for each, by name "
            f"or number, from: {table.listing()}."
        )
    names = column_names(table, chosen)
    series = dict(zip(names, series_at(table, chosen, quantity, options), strict=True))
    return series, [] if columns else choice_notices(table, chosen, names, quantity, options)


def column_names(table: SourceTable, chosen: Sequence[int]) -> list[str]:
    """Name each column's series: by its ticker, or else its header, or else also its number."""
    column, count = Counter(chosen).most_common(1)[0]
    if count > 1:
        raise table.error(f"{table.label(column)} is given twice. Give each --column once.")
    owners = _owners(tickers.by_ticker(table.headers))
    names = [owners.get(c) or table.title(c) for c in chosen]
    if len(set(names)) < len(names):
        names = [table.title(c) for c in chosen]
    if len(set(names)) < len(names):
        names = [f"{name} {c + 1}" for name, c in zip(names, chosen, strict=True)]
    return names


def choice_notices(
    table: SourceTable,
    chosen: Sequence[int],
    names: Sequence[str],
    quantity: Quantity,
    options: Options,
) -> list[str]:
    """Say which columns were taken for assets, and which were not."""
    assets, read = tickers.by_ticker(table.headers), set(names)
    owners = _owners(assets)
    notices = [f"The assets are {table.listing(chosen)} (--column)."]
    taken = {*chosen, *_timing(table, options, assets)}
    rest = [c for c in table.columns if c not in taken and owners.get(c) not in read]
    if rest := [c for c in rest if table.headers[c] and not counts_rows(table, c)]:
        notices.append(f"Left out, for holding no {quantity.noun}s: {table.listing(rest)}.")
    return notices


def _owners(assets: Mapping[str, tickers.Quotes]) -> dict[int, str]:
    return {column: ticker for ticker, quotes in assets.items() for column in quotes.values()}


def asset_columns(table: SourceTable, options: Options) -> list[int]:
    """Each ticker's best price, or every column of numbers unless they are quotes of one asset."""
    assets = tickers.by_ticker(table.headers)
    quoted = {column for quotes in assets.values() for column in quotes.values()}
    others = [column for column in table.columns if column not in quoted]
    if len(assets) < 2 and any(map(_names_a_quote, table.headers)):
        return []
    prices = [_best_price(quotes) for quotes in assets.values()]
    # Beside several quotes of each ticker, any other column is one more of them.
    if len(quoted) > len(assets):
        others = []
    timing = _timing(table, options, assets)
    return sorted(
        column
        for column in (*prices, *others)
        if column not in timing and _holds_values(table, column)
    )


def _holds_values(table: SourceTable, column: int) -> bool:
    """Tell whether a column has numbers that do more than count the rows."""
    typed = table.typed(column)
    # Floats that the source is sure of spare a look at the text, unless they begin like a count.
    if isinstance(typed, np.ndarray) and (known := typed[np.isfinite(typed)]).size:
        return bool(known[0] % 1) or not counts_rows(table, column)
    return any(map(is_number, sample_cells(table, column))) and not counts_rows(table, column)


def _best_price(quotes: tickers.Quotes) -> int:
    return next(quotes[meaning] for meaning in PRICES.meanings if meaning in quotes)


def _timing(
    table: SourceTable, options: Options, assets: Mapping[str, tickers.Quotes]
) -> set[int | None]:
    """Return the columns of dates and times."""
    if own := [quotes[headers.DATE] for quotes in assets.values() if headers.DATE in quotes]:
        return set(own)
    dating = Dating(table, options)
    return {dating.column, dating.time_column}


def _names_a_quote(header: str) -> bool:
    """True of "Close" and "MSFT.Volume", but not of "MSFT Close", which may be one of several."""
    words = re.split(r"[\W_]+", header)
    return any(headers.means(header, meaning) for meaning in _OF_ONE_ASSET) or any(
        headers.means(word, headers.VOLUME) or word.lower() in ("open", "high", "low")
        for word in (words if len(words) > 1 else ())
    )

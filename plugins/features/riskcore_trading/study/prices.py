"""Reading the prices that ``riskcore rules`` trades, as they are or as bars of several lengths."""

from collections.abc import Mapping, Sequence
from functools import reduce
from pathlib import Path
from typing import Any

import attrs
import pandas as pd

from riskcore.errors import InputError
from riskcore.forecasting.series import Series, is_dated, notices_of
from riskcore.text import counted, day_name
from riskcore_files.formats.source import open_table, stem
from riskcore_files.options import Options, SeriesReading
from riskcore_files.prices.assets import asset_columns, read_each
from riskcore_files.prices.calendars import on_common_days
from riskcore_files.prices.reading import PRICES, read_volume, series_of
from riskcore_trading.bars.resampling import time_of_day, to_bars

_LEAST_BARS = 3
_PROFILE_MINUTES = 30
_TRADED = attrs.evolve(PRICES, if_returns="trading rules need prices")


def read_each_price(
    paths: Sequence[Path], columns: Sequence[str], options: Options
) -> tuple[dict[str, Series], list[str]]:
    """Read one asset or several, and their notices."""
    if len(paths) == 1 and len(columns) < 2:
        table = open_table(paths[0], options)
        if columns or len(asset_columns(table, options)) < 2:
            one = series_of(table, columns[0] if columns else None, _TRADED, options)
            return {stem(paths[0]): one}, list(notices_of(one))
    return read_each(paths, columns, _TRADED, options)


def between(series: Mapping[str, Series], start: str | None, end: str | None) -> dict[str, Series]:
    """Keep the prices from one date to another, both included."""
    if start is None and end is None:
        return dict(series)
    if not all(is_dated(one.index) for one in series.values()):
        raise InputError("--start and --end need files with dates. Name them: --date-column.")
    kept = {name: one.loc[start:end] for name, one in series.items()}
    for name, one in kept.items():
        if one.empty:
            raise InputError(f"{name} has no price between --start and --end. Check the dates.")
    return kept


def is_intraday(series: Mapping[str, Series]) -> bool:
    """Tell whether any asset has several prices on one day."""
    dated = (one.index for one in series.values() if isinstance(one.index, pd.DatetimeIndex))
    return any(
        not pd.DatetimeIndex(index).tz_localize(None).normalize().is_unique for index in dated
    )


def as_read(series: Mapping[str, Series], notices: list[str]) -> pd.DataFrame:
    """Join the assets on the rows that all of them have."""
    if len(series) == 1:
        joined = pd.DataFrame(dict(series))
    else:
        joined, dropped = on_common_days(series, _LEAST_BARS)
        notices += dropped
    joined.attrs = {"notices": ()}  # The reader has checked the prices.
    return joined


def as_bars(
    series: Mapping[str, Series], length: int, bar_options: Mapping[str, Any], notices: list[str]
) -> pd.DataFrame:
    """Cut each asset into bars, and join them on the bars that all of them have."""
    bars = {}
    for name, one in series.items():
        try:
            bars[name] = to_bars(one, length, **bar_options)
        except InputError as error:
            raise InputError(f"{name}: {error}") from error
        notices += [f"{name}: {n}" for n in notices_of(bars[name]) if n not in notices_of(one)]
    common = reduce(pd.Index.intersection, (one.index for one in bars.values())).sort_values()
    if len(common) < _LEAST_BARS:
        raise InputError(
            f"The assets have {counted(len(common), 'bar')} of {length} minutes in common. "
            "Give files that cover the same days, and more of them."
        )
    for name, one in bars.items():
        if len(lost := one.index.difference(common)):
            notices.append(
                f"{name}: dropped {counted(len(lost), 'bar')} of {length} minutes that another "
                f"asset lacks, first {day_name(lost[0])}."
            )
    joined = pd.DataFrame({name: one.loc[common].to_numpy() for name, one in bars.items()}, common)
    joined.attrs["notices"] = ()
    joined.attrs["periods_per_year"] = next(iter(bars.values())).attrs["periods_per_year"]
    return joined


def day_profiles(
    series: Mapping[str, Series],
    paths: Sequence[Path],
    volume_column: str | None,
    options: Options,
    lengths: Sequence[int],
    session: Mapping[str, Any],
) -> dict[str, pd.DataFrame]:
    """Give each asset's volume and volatility by time of day, in steps of half an hour at most."""
    if len(paths) == len(series):
        reading = {key: getattr(options, key) for key in SeriesReading.__annotations__}
        volumes = [read_volume(path, volume_column, **reading) for path in paths]
    elif volume_column is None:
        volumes = [None] * len(series)
    else:
        raise InputError("--volume-column needs a file for each asset. Split the file, or drop it.")
    return {
        name: time_of_day(one, volume, min(_PROFILE_MINUTES, *lengths), **session)
        for (name, one), volume in zip(series.items(), volumes, strict=True)
    }

"""The series of the accuracy benchmark, in two halves: one to choose models on, one to report.

An asset is held out if the CRC-32 of its name is odd. It is in the same half in every panel.
"""

import os
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

SAME_ASSET = {
    "SPY": "SP500",
    "^GDAXI": "GDAXI",
    "^FCHI": "FCHI",
    "BTCUSDT": "BTC",
    "ETHUSDT": "ETH",
    "CL=F": "WTI",
}
# A yield, and three series with bad ticks.
LEFT_OUT = {"^TNX", "EURUSD", "USDJPY", "IBGL"}


class Series(NamedTuple):
    panel: str
    name: str
    returns: pd.Series
    bars: pd.DataFrame | None = None


def is_held_out(name: str) -> bool:
    return zlib.crc32(SAME_ASSET.get(name, name).encode()) % 2 == 1


def half(*, held_out: bool) -> list[Series]:
    return [
        each for each in _all() if each.name not in LEFT_OUT and is_held_out(each.name) == held_out
    ]


def _all() -> Iterator[Series]:
    for panel in ("ohlc_long_9_series", "ohlc_us_stocks_2019_2026"):
        for name, bars in _read(panel).groupby("symbol"):
            closes = bars.get("adj_close", bars["close"])
            closes = closes[(closes > 0).cummin()]  # oil ends before its negative price
            yield Series(panel, name, _log_returns(closes), bars.loc[closes.index, ["high", "low"]])
    for panel in ("dji30ret", "multi_asset_24_logreturns_2000_2026"):
        for name, returns in _read(panel).items():
            yield Series(panel, name, returns.dropna())
    for panel in ("ftse64_stocks_2000_2023", "sp500_stocks_2015_2020"):
        for name, closes in _read(panel).items():
            yield Series(panel, name, _log_returns(closes))


def _read(panel: str) -> pd.DataFrame:
    folder = Path(os.environ["RISKCORE_TEST_DATA"]) / "benchmarks"
    return pd.read_csv(folder / f"{panel}.csv.gz", index_col=0, parse_dates=True)


def _log_returns(closes: pd.Series) -> pd.Series:
    return np.log(closes.dropna()).diff().iloc[1:]

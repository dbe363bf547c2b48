"""The user's price files: which printed series each stands for, and whether it has the dates."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import pandas as pd

import riskcore as rc

# Any other word in a file's name may make it another series: nasdaq_100, nasdaq_com_AAPL, wig20_tr.
_PROVIDERS = {"bossa", "fred", "gpw", "london", "metastock", "pl", "stooq", "wa", "yahoo"}
_NEUTRAL = _PROVIDERS | {"close", "composite", "d", "daily", "index", "pm", "price", "prices"}
# Warsaw and the gold fixing do not trade on the last day of the year.
_EARLY_END = pd.Timedelta(days=1)
_LONGEST_HOLIDAY = pd.Timedelta(days=10)
_LEAST_SHARE_OF_WEEKDAYS = 0.9


@attrs.frozen
class Files:
    """The command's options. ``series`` and ``columns`` follow the order of ``prices``."""

    prices: Sequence[Path] = ()
    series: Sequence[str] = ()
    columns: Sequence[str] = ()
    exog: Path | None = None
    reading: Mapping[str, Any] = attrs.Factory(dict)


@attrs.frozen(eq=False)
class PriceFile:
    """A daily series, by date."""

    path: Path
    values: "pd.Series[float]"
    notices: Sequence[str]

    def error(self, text: str) -> rc.InputError:
        return rc.InputError(f"{self.path} {text}")

    def until(self, last: str) -> "pd.Series[float]":
        """Return the values up to the work's last day, which the file must reach."""
        kept = self.values.loc[:last]
        if kept.empty or self.values.index[-1] < pd.Timestamp(last) - _EARLY_END:
            raise self._uncovered(f"up to {last}")
        return kept

    def check_days(self, first: str, last: str) -> list[str]:
        """Refuse a file that lacks the trading days of a period, and give notice of a long gap."""
        self.until(last)
        start, end = pd.Timestamp(first), pd.Timestamp(last)
        if self.values.index[0] > start + _LONGEST_HOLIDAY:
            raise self._uncovered(f"from {first} to {last}")
        days, weekdays = self.values.loc[first:last].index, len(pd.bdate_range(start, end))
        if len(days) < _LEAST_SHARE_OF_WEEKDAYS * weekdays:
            raise self.error(
                f"has {len(days):,} values for the {weekdays:,} weekdays from {first} to {last}. "
                "Give a file with every trading day."
            )
        edges = pd.DatetimeIndex([start, *days, end])
        gaps = np.flatnonzero(edges[1:] - edges[:-1] > _LONGEST_HOLIDAY)
        notices = [
            f"{self.path} has no value between {edges[i]:%Y-%m-%d} and {edges[i + 1]:%Y-%m-%d}."
            for i in gaps.tolist()
        ]
        if self.values.index[-1] < end:
            notices.append(f"{self.path} ends a day before the work's last day, {last}.")
        return notices

    def _uncovered(self, period: str) -> rc.InputError:
        first, last = self.values.index[[0, -1]]
        return self.error(
            f"runs from {first:%Y-%m-%d} to {last:%Y-%m-%d}, and the work uses the days {period}. "
            "Give a file that covers them."
        )


def read_prices(files: Files, known: Mapping[str, Sequence[str]]) -> dict[str, PriceFile]:
    """Read each file under its printed series. ``known`` gives the other names of each series."""
    count = len(files.prices)
    if len(files.series) not in (0, count):
        raise rc.InputError("Give --series once for each --prices, in the same order, or never.")
    if len(files.columns) not in (0, min(count, 1), count):
        raise rc.InputError("Give --column once for all files, or once for each --prices.")
    names = {_plain(alias): name for name, others in known.items() for alias in (name, *others)}
    read: dict[str, PriceFile] = {}
    for i, path in enumerate(files.prices):
        prices = rc.read_prices(
            path, files.columns[i % len(files.columns)] if files.columns else None, **files.reading
        )
        name = _named(files.series[i], names) if files.series else _recognised(path, names)
        if name in read:
            raise rc.InputError(f"{read[name].path} and {path} both stand for {name}. Give one.")
        guess = [] if files.series else [f"Taken to be {name}, from its name (--series)."]
        read[name] = _daily(path, prices, guess)
    return read


def read_exog(path: Path, reading: Mapping[str, Any]) -> PriceFile:
    """Read the closes of an exogenous series."""
    # The other keywords say where things stand in the files of prices.
    shared = {name: reading.get(name) for name in ("encoding", "decimal", "date_order")}
    return _daily(path, rc.read_series(path, **shared), [])


def _daily(path: Path, values: "pd.Series[float]", notices: Sequence[str]) -> PriceFile:
    if not isinstance(values.index, pd.DatetimeIndex):
        raise rc.InputError(f"{path} has no dates. Give a file with a date for each row.")
    days = values.index.tz_localize(None).normalize()
    if not days.is_unique:
        raise rc.InputError(f"{path} has several rows a day. Give a file of daily closes.")
    texts = [f"{path}: {text}" for text in (*notices, *values.attrs.get("notices", ()))]
    return PriceFile(path, pd.Series(values.to_numpy(), days), texts)


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _choices(names: Mapping[str, str]) -> str:
    return ", ".join(dict.fromkeys(names.values()))


def _named(given: str, names: Mapping[str, str]) -> str:
    if _plain(given) not in names:
        raise rc.InputError(f'The work has no series "{given}". Use one of: {_choices(names)}.')
    return names[_plain(given)]


def _recognised(path: Path, names: Mapping[str, str]) -> str:
    words = re.split(r"[\W_]+", path.stem.lower())
    rest = "".join(word for word in words if word not in _NEUTRAL)
    if rest not in names:
        raise rc.InputError(
            f"The name of {path} does not say which of the work's series it holds. Give --series "
            f"for each file, with one of: {_choices(names)}."
        )
    return names[rest]

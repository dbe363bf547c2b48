"""Checks on forecasts made elsewhere: alignment, sign, range and order."""

import re
from collections.abc import Mapping
from itertools import pairwise
from numbers import Real
from typing import Any

import attrs
import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.errors import InputError
from riskcore.forecasting.quality.checks import check_forecast_codes
from riskcore.forecasting.series import Series, as_series, check_finite
from riskcore.levels import ByLevel, check_level, percent, tail_probability
from riskcore.text import counted, place

RESERVED = re.compile(r"date|day|returns?|pit|sigma|hits|multilevel_hits|p|(var|es)(_0\.\d+)?")
OTHER_PNL = ("hypothetical", "risk_theoretical")
# A desk that gains on two days of three has such a run once in 3,000 tries.
_SUSPICIOUS_GAINS = 20


@attrs.define
class Columns:
    """Aligns columns with the returns, and collects what it had to assume."""

    returns: Series
    labelled: bool
    notices: list[str] = attrs.Factory(list)
    positive: str | None = None
    """What a positive VaR or ES is, ``loss`` or ``gain``, if the user has said."""
    flag: str = ""
    """How the user can say so, as the end of a sentence."""
    refuses_codes: bool = False
    """Whether to look for codes of missing values. A file's reader has remedies of its own."""

    def aligned(self, data: object, what: str, *, gaps: bool = False) -> Series:
        """Put a column on the index of the returns. A single number stands for every day."""
        index = self.returns.index
        given = [data] * len(index) if isinstance(data, Real) else data
        series = as_series(given, what, finite=False)
        absent = np.flatnonzero(np.isnan(series.to_numpy()))
        if gaps and 0 < absent.size < len(series):
            check_finite(series.dropna(), what)
            self.notices.append(
                f"{what} is missing on {counted(absent.size, 'row')}, first at "
                f"{place(series.index, absent[0])}, so tests that need it run on the others."
            )
        else:
            check_finite(series, what)
        if self.refuses_codes:
            check_forecast_codes(series, f"value of {what}", smooth=what not in OTHER_PNL)
        indexed = self.labelled and isinstance(data, pd.Series | pd.DataFrame)
        if len(series) != len(index):
            raise InputError(
                f"{what} has {counted(len(series), 'row')} and the returns have {len(index):,}, so "
                "they are misaligned. Give one forecast per return, indexed by the day it is for."
            )
        if indexed and not series.index.equals(index):
            row = next((i for i, day in enumerate(index) if series.index[i] != day), 0)
            raise InputError(
                f"{what} and the returns are misaligned: row {row + 1} is "
                f"{place(series.index, row)} in one and {place(index, row)} in the other. Index "
                "each forecast by the day it is for, or pass arrays to pair them by position."
            )
        return pd.Series(series.to_numpy(), index)

    def losses(self, by_level: object, measure: str) -> ByLevel[Series]:
        """Align VaR or ES at each level, as positive losses."""
        if not isinstance(by_level, Mapping):
            raise InputError(f"Give {measure} by level: {measure.lower()}={{0.99: series}}.")
        losses = {}
        for given, data in by_level.items():
            level = check_level(given)
            what = f"{measure} at {percent(level)}"
            if level in losses:
                raise InputError(f"{what} is given twice. Keep one.")
            losses[level] = self._as_loss(self.aligned(data, what, gaps=measure == "ES"), what)
        return ByLevel(losses)

    def pit(self, data: object) -> Series:
        pit = self.aligned(data, "PIT", gaps=True)
        _refuse(pit, (pit < 0) | (pit > 1), "PIT is outside [0, 1]", "Give probabilities.")
        return pit

    def check_pit(self, pit: Series, var: ByLevel[Series]) -> None:
        """Refuse the PIT of the loss, and tell of a PIT that does not belong to these returns."""
        known = pit.notna() & self.returns.notna()
        ranks = [series[known].rank() - (known.sum() + 1) / 2 for series in (pit, self.returns)]
        if known.sum() >= 30 and ranks[0] @ ranks[1] < -0.6 * (ranks[1] @ ranks[1]):
            raise InputError(
                "The PIT falls as the return rises, so it is the PIT of the loss. The PIT is the "
                "forecast probability of a lower return: give 1 − PIT."
            )
        level = min(var)
        odd = np.flatnonzero((self.returns < -var[level]) & (pit > 5 * tail_probability(level)))
        if odd.size:
            self.notices.append(
                f"The PIT is far above {tail_probability(level):g} on {counted(odd.size, 'day')} "
                f"with a hit, first {place(pit.index, odd[0])}. Check that it is aligned with the "
                "returns: tests of the PIT take it as it is."
            )

    def sigma(self, data: object) -> Series:
        sigma = self.aligned(data, "sigma", gaps=True)
        _refuse(sigma, sigma <= 0, "sigma is not positive", "Give each day's volatility.")
        return sigma

    def extras(self, columns: Any) -> pd.DataFrame:
        if not isinstance(columns, Mapping | pd.DataFrame | None):
            raise InputError('Give extras by name: extras={"vix": series}.')
        extras = {}
        for name in () if columns is None else columns:
            if RESERVED.fullmatch(str(name)):
                raise InputError(f'An extra cannot be named "{name}": that is taken. Rename it.')
            extras[str(name)] = self.aligned(columns[name], str(name), gaps=True).to_numpy()  # type: ignore[index]
        return pd.DataFrame(extras, self.returns.index)

    def _as_loss(self, series: Series, what: str) -> Series:
        if self.positive == "gain":
            series = 0.0 - series
        negative, positive = int((series < 0).sum()), int((series > 0).sum())
        if negative and not (positive or self.positive):
            self.notices.append(
                f"{what} is negative throughout, so its sign was flipped{self.flag}."
            )
            return 0.0 - series
        if negative >= positive and not (negative and self.positive):
            _refuse(
                series,
                series > 0,
                f"{what} is mostly negative, so its sign is unclear: it is positive",
                f"Give it as a positive loss, or as a negative number throughout{self.flag}.",
            )
            raise InputError(f"{what} is zero throughout. Check that this is the right column.")
        if negative:
            first = place(series.index, int(np.argmax(series.to_numpy() < 0)))
            self.notices.append(
                f"{what} is negative on {counted(negative, 'day')}, first at {first}. "
                f"It was taken to forecast a gain there{self.flag}."
            )
        return series


def check_losses(returns: Series, var: ByLevel[Series], es: ByLevel[Series]) -> None:
    """Refuse forecasts that no law could give, and prices in the place of returns."""
    for level, shortfall in es.items():
        if level not in var:
            raise InputError(f"ES at {percent(level)} has no VaR at its level. Give that VaR too.")
        _refuse(
            shortfall,
            _is_below(shortfall, var[level]),
            f"ES at {percent(level)} is below VaR",
            "ES is the mean loss beyond VaR: check that the two are not swapped.",
        )
    for low, high in pairwise(var):
        _refuse(
            var[high],
            _is_below(var[high], var[low]),
            f"VaR levels cross: VaR at {percent(high)} is below VaR at {percent(low)}",
            "Check that the columns are not swapped.",
        )
    if _look_like_prices(returns.to_numpy()):
        raise InputError(
            "The returns are all positive and each is close to the one before, so they look like "
            "prices or cumulative P&L. Give each day's return, as rc.to_returns(prices) does, or "
            "each day's own P&L."
        )


def never_negative(values: "Array | Series") -> bool:
    """Tell whether P&L has too many gains without one loss, as if it had lost its signs."""
    pnl = np.asarray(values)
    return bool(np.count_nonzero(pnl > 0) >= _SUSPICIOUS_GAINS and not (pnl < 0).any())


def _is_below(larger: Series, smaller: Series) -> "pd.Series[bool]":
    return larger < smaller - 1e-12 * smaller.abs()


def _look_like_prices(values: Array) -> bool:
    # For independent values a day's change has twice the variance of the values themselves.
    return bool(len(values) >= 30 and values.min() > 0 and np.diff(values).var() < values.var() / 3)


def _refuse(series: Series, bad: "pd.Series[bool]", problem: str, remedy: str) -> None:
    rows = np.flatnonzero(bad.to_numpy())
    if rows.size:
        raise InputError(
            f"{problem} on {counted(rows.size, 'row')}, first at {place(series.index, rows[0])} "
            f"({series.iloc[rows[0]]:g}). {remedy}"
        )

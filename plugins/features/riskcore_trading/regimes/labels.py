"""Sorting days into low, medium and high volatility. McCausland (2011), section 2.4."""

import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.errors import InputError, shown
from riskcore.forecasting.series import Index

REGIMES = ("low", "medium", "high")
UNKNOWN = -1


def day_numbers(index: Index) -> Array:
    """Number each bar's day from 0, by the index's own clock. Without dates, a bar is a day."""
    if isinstance(index, pd.DatetimeIndex):
        return pd.factorize(index.tz_localize(None).normalize())[0]
    return np.arange(len(index))


def daily_volatility(prices: pd.DataFrame, day: Array, window: int) -> Array:
    """Return, by day and asset, the standard deviation of the simple returns of earlier days."""
    closes = prices.groupby(day).last()
    return (closes / closes.shift() - 1).rolling(window).std().shift().to_numpy()


def terciles(volatility: Array, window: int) -> tuple[float, float]:
    """Return the cut-offs that part the known values, of all assets together, into thirds."""
    known = volatility[~np.isnan(volatility).all(axis=1)]
    if len(known) < len(REGIMES):
        raise InputError(
            f"Regimes need {window + 1 + len(REGIMES)} days in sample, and there are "
            f"{len(volatility)}. Give more data, a later split or a shorter window."
        )
    low, high = np.nanquantile(known, [1 / 3, 2 / 3])
    if not low < high:
        raise InputError(
            f"Both cut-offs are {low:.4g}: volatility hardly varies in sample. Give cutoffs."
        )
    return float(low), float(high)


def checked_cutoffs(cutoffs: object) -> tuple[float, float]:
    try:
        low, high = np.asarray(cutoffs, dtype=float).tolist()
        valid = 0 < low < high < 1
    except (TypeError, ValueError):
        valid = False
    if not valid:
        raise InputError(
            f"cutoffs={shown(cutoffs)} is not valid: give two rising standard deviations of daily "
            "returns, as decimals, such as (0.0135, 0.0211)."
        )
    return low, high


def classify(volatility: Array, cutoffs: tuple[float, float]) -> Array:
    """Return positions in ``REGIMES``. A value on a cut-off goes to the higher regime."""
    return np.where(np.isnan(volatility), UNKNOWN, np.digitize(volatility, cutoffs))


def persistence(codes: Array) -> pd.DataFrame:
    """Count each regime's days over all assets, and the share followed by each regime."""
    today, tomorrow = codes[:-1].ravel(), codes[1:].ravel()
    known = (today != UNKNOWN) & (tomorrow != UNKNOWN)
    counts = np.bincount(3 * today[known] + tomorrow[known], minlength=9).reshape(3, 3)
    moves = pd.DataFrame(counts, pd.Index(REGIMES, name="regime"), [f"to_{r}" for r in REGIMES])
    moves = moves.div(moves.sum(axis=1), axis=0)
    days = np.bincount(codes[codes != UNKNOWN], minlength=3)
    shares = {"days": days, "share": days / days.sum(), "persists": np.diag(moves)}
    return pd.DataFrame(shares, moves.index).join(moves)

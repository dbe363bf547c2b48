"""Signs that VaR does not belong beside its P&L: other units, other days or the wrong row."""

import math
from statistics import NormalDist

import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.errors import printable
from riskcore.forecasting.quality.frequency import days_per_row
from riskcore.forecasting.quality.signs import positive_in
from riskcore.forecasting.quality.var_faults import var_faults
from riskcore.forecasting.series import Index, Series
from riskcore.levels import ByLevel, percent
from riskcore.text import place

# Units differ 100-fold or more. This leaves room for a model that is also 5 times off.
_MOST_MISCALIBRATED = 20
_LEAST_FOR_UNITS, _LEAST_FOR_SHIFT = 5, 30
_SIGNIFICANCE = 1e-4
_LAGS = np.arange(6)
_EARLY, _ON_TIME, _LATE = 0, 1, 2
_LEAST_LEAD = {_EARLY: 0.4, _LATE: 0.5}
# A shift shows in far fewer rows, and ranking a million costs more than reading them.
_MOST_ROWS = 50_000
_LEAST_FOR_SUMS, _LONGEST_HORIZON = 40, 120


def mismatches(returns: Series, var: ByLevel[Series], horizon: int = 1) -> list[str]:
    """Compare the P&L with VaR at the highest level. Either may be NaN on some days.

    With a ``horizon`` of several days, rows may overlap, and which of them VaR follows is unknown.
    """
    level = max(var)
    pnl, risk = returns.to_numpy(), var[level].to_numpy()
    with np.errstate(all="ignore"):
        risk = np.where(risk > 0, risk, np.nan)
        notices = [*_named_as_loss(returns), *var_faults(returns, var)]
        notices += _other_units(pnl, risk, level)
        if horizon == 1:
            notices += _summed(pnl, returns.index) or _shifted(pnl, risk, returns.index)
    return notices


def _named_as_loss(returns: Series) -> list[str]:
    # Unlike a header, a name cannot set the sign: -frame["Loss"] is still named "Loss".
    if not isinstance(returns.name, str) or positive_in(returns.name) != "loss":
        return []
    return [
        f'The returns are named "{printable(returns.name)}", but positive numbers were taken as '
        'gains. If they are losses, give (-losses).rename("P&L"). If not, rename them.'
    ]


def _summed(pnl: Array, index: Index) -> list[str]:
    """Tell of P&L whose rows are sums over the last h rows, or over all rows so far.

    A moving sum has the autocorrelation 1 - 1/h at lag 1. Its changes, each a day that enters less
    the day that leaves, have -1/2 at lag h and none at other lags. A running total's have none.
    """
    pnl = pnl[:_MOST_ROWS]
    rows = np.flatnonzero(~np.isnan(pnl) & (np.diff(pnl, prepend=np.nan) != 0))
    values = pnl[rows]
    if len(values) < _LEAST_FOR_SUMS:
        return []
    persistence = _rank_autocorrelations(values, 1)[1]
    if persistence < max(0.3, 4 / math.sqrt(len(values))):
        return []
    changes = _rank_autocorrelations(np.diff(values), min(_LONGEST_HORIZON, len(values) // 3))
    lag = int(changes.argmin())
    if lag > 1 and changes[lag] < -max(0.25, 3.5 / math.sqrt(len(values))):
        days = lag * max(days_per_row(index), 1)
        span = f"{days} days" if days == lag else f"{lag} rows, or {days} trading days"
        return [
            f"The P&L looks like overlapping sums of {span}: its autocorrelation is "
            f"{persistence:.2f}. Hits then come in runs, and tests of one-day forecasts reject a "
            f"correct model. If so, give --horizon {days}, or horizon={days}."
        ]
    # Around a mean that drifts, each change undoes the one before.
    if persistence < 0.7 or changes[1] < -0.25:
        return []
    return [_cumulative_notice(values, index[rows], persistence)]


def _rank_autocorrelations(values: Array, last_lag: int) -> Array:
    ordered = np.sort(values)
    ranks = ordered.searchsorted(values, "left") + ordered.searchsorted(values, "right")
    centred = ranks - float(len(values))
    products = [centred[lag:] @ centred[: len(values) - lag] for lag in range(last_lag + 1)]
    return np.asarray(np.array(products) / products[0])


def _cumulative_notice(totals: Array, index: Index, persistence: float) -> str:
    seen = (
        f"The P&L looks cumulative from {place(index, 0)} to {place(index, len(index) - 1)}: each "
        f"row is close to the one before (autocorrelation {persistence:.2f})"
    )
    remedy = "Give each day's own P&L, which is the change from the row before"
    if isinstance(index, pd.DatetimeIndex):
        for period in ("month", "quarter", "year"):
            starts = 1 + np.flatnonzero(np.diff(getattr(index, period)))
            kept = np.abs(totals[starts]) > np.abs(totals[starts] - totals[starts - 1])
            if starts.size and kept.mean() < 0.4:
                return (
                    f"{seen}, and it starts again each {period}, first on "
                    f"{place(index, starts[0])}. {remedy} within a {period}."
                )
    return (
        f"{seen}. {remedy}. If each row sums the last N trading days, give --horizon N, or "
        "horizon=N."
    )


def _other_units(pnl: Array, var: Array, level: float) -> list[str]:
    """Compare the 90% quantile of |P&L| / VaR, which fat tails hardly move, with the normal's."""
    ratios = np.abs(pnl) / var
    known = ratios > 0
    count = np.count_nonzero(known)
    if count < _LEAST_FOR_UNITS or level < 0.8:
        return []
    rank, normal = int(0.9 * count), NormalDist().inv_cdf
    off = np.partition(ratios[known], rank)[rank] * normal(level) / normal(0.95)
    if 1 / _MOST_MISCALIBRATED < off < _MOST_MISCALIBRATED:
        return []
    factor = max(off, 1 / off)
    example = (
        "percent against fractions"
        if factor < 300
        else "thousands or millions against units, or money against returns"
    )
    return [
        f"VaR at {percent(level)} is typically {np.median(var[known]):.4g} and the P&L "
        f"±{np.median(np.abs(pnl[known])):.4g}, so VaR is about {float(f'{factor:.2g}'):,.10g} "
        f"times too {'small' if off > 1 else 'large'}. They seem to be in different units, such "
        f"as {example}. Convert one of them: the tests take both as they are."
    ]


def _shifted(pnl: Array, var: Array, index: Index) -> list[str]:
    """Ask which row's P&L the largest rises of VaR go with.

    If VaR is right, P&L / VaR is independent of that day's change in VaR, whatever moves it:
    markets, positions or foresight. So on the k rows where VaR rises most, the ranks u of
    P&L / VaR are uniform, and the sum of -ln u is Gamma(k), as in Fisher's combination of
    p-values. A model reacts to the row before. A shift moves that to the same row, or two before.
    """
    pnl, var = pnl[:_MOST_ROWS], var[:_MOST_ROWS]
    ratios = pnl / var
    known = np.isfinite(ratios)
    rises = np.diff(np.log(var), prepend=np.nan)
    rows = _LAGS[-1] + np.flatnonzero(rises[_LAGS[-1] :] > 1e-9)
    rows = rows[known[rows - _LAGS[:, None]].all(axis=0)]
    days = int(np.count_nonzero(known))
    if days < _LEAST_FOR_SHIFT or rows.size < 2:
        return []
    rows = rows[np.argsort(-rises[rows], kind="stable")[: max(days // 10, 6)]]
    lagged = rows - _LAGS[:, None]
    # Volatility models react to any large move, and historical simulation to its few worst losses.
    for sizes in (np.abs(ratios), -ratios):
        beyond = days - np.searchsorted(np.sort(sizes[known]), sizes[lagged])
        scores = -np.log((beyond - 0.5) / days)
        for count in sorted({rows.size, min(rows.size, max(days // 100, 3))}, reverse=True):
            lag = _telling_lag(scores[:, :count], days)
            # Among many rises, a few may follow a large P&L by two rows by chance.
            if lag == _EARLY or (lag == _LATE and count >= rows.size / 3):
                row = rows[scores[lag, :count].argmax()]
                return [_shift_notice(pnl, var, index, row, lag)]
    return []


def _telling_lag(scores: Array, days: int) -> int | None:
    from scipy.special import gammaincc

    count, means = scores.shape[1], scores.mean(axis=1)
    lag = _EARLY if means[_EARLY] >= means[_LATE] else _LATE
    # A VaR that is updated weekly reacts to each of the five rows before.
    rival = means[_ON_TIME] if lag == _EARLY else np.delete(means, _LATE).max()
    # Scores average 1 by chance, and 1 + ln(days / count) at most. In a long sample, a VaR that
    # only follows the position too little is significant too, but stays far from that.
    strong = means[lag] - max(rival, 1) > _LEAST_LEAD[lag] * math.log(days / count)
    return lag if strong and gammaincc(count, count * means[lag]) < _SIGNIFICANCE else None


def _shift_notice(pnl: Array, var: Array, index: Index, row: int, lag: int) -> str:
    example = (
        f"at {place(index, row)} it goes from {var[row - 1]:.4g} to {var[row]:.4g}, and the P&L "
        f"{'there' if lag == _EARLY else 'two rows before'} is {pnl[row - lag]:.4g}"
    )
    if lag == _EARLY:
        return (
            f"VaR looks shifted by a day, as it rises with the P&L of its own row: {example}. If "
            "it was computed at that day's close, it is for the next day and hides hits here: "
            "move it down one row."
        )
    return (
        "VaR looks shifted by a day, as it rises two rows after a large P&L and not one: "
        f"{example}. Unless the model's data lag by a day, move it up one row."
    )

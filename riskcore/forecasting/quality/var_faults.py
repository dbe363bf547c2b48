"""Days on which VaR looks like a fault of its feed: zero, frozen, or far from its neighbours."""

import math

import numpy as np

from riskcore.arrays import Array
from riskcore.forecasting.series import Index, Series
from riskcore.levels import ByLevel, percent
from riskcore.text import counted, place

# A slip of units is 100-fold or more. This leaves room for a real change on the same day.
_LEAST_STEP = math.log(30)
_LEAST_FROZEN, _LEAST_PLATEAUS = 10, 20
_WEEK = 7
_MOST_NAMED = 5


def var_faults(returns: Series, var: ByLevel[Series]) -> list[str]:
    """Give one notice of each kind, for the highest level that shows it. NaN is passed over."""
    pnl, index = returns.to_numpy(), returns.index
    notices: dict[str, str] = {}
    for level in sorted(var, reverse=True):
        risk = var[level].to_numpy()
        found = {
            "zero": _zero(risk, index),
            "frozen": _frozen(risk, index),
            "far": _far_from_neighbours(risk, pnl, index),
        }
        for kind, words in found.items():
            if words:
                notices.setdefault(kind, f"VaR at {percent(level)} {words}")
    return list(notices.values())


def _zero(var: Array, index: Index) -> str | None:
    rows = np.flatnonzero(var == 0)
    if not rows.size:
        return None
    return (
        f"is zero on {_days(index, rows)}, so any loss there is a hit. If it stands for a missing "
        "VaR, fill it in. If nothing was held, remove the row."
    )


def _frozen(var: Array, index: Index) -> str | None:
    """Find plateaus far longer than usual in a VaR that changes at least weekly.

    Historical simulation rests for weeks as a rule, and then may well rest for a year.
    """
    rows = np.flatnonzero(var > 0)
    starts = np.flatnonzero(np.diff(var[rows], prepend=np.nan) != 0)
    lengths = np.diff(starts, append=rows.size)
    if starts.size < _LEAST_PLATEAUS or lengths.max() < _LEAST_FROZEN:
        return None
    usual = np.quantile(lengths, 0.95, method="lower")
    frozen = rows[np.repeat(lengths >= _LEAST_FROZEN * usual, lengths)]
    if usual > _WEEK or not frozen.size:
        return None
    return (
        f"is frozen on {_days(index, frozen)}. Elsewhere it "
        f"changes {'every day' if usual == 1 else f'within {usual} days'}, as a rule. Unless it "
        "was meant to stay, correct those rows: the tests take them as they are."
    )


def _far_from_neighbours(var: Array, pnl: Array, index: Index) -> str | None:
    """Find the days that huge steps of VaR set apart from most, while the P&L keeps its size."""
    rows = np.flatnonzero(var > 0)
    steps = np.diff(np.log(var[rows]), prepend=np.nan)
    huge = np.abs(steps) > _LEAST_STEP
    if not huge.any():
        return None
    offsets = np.cumsum(np.where(huge, steps, 0.0))
    offsets -= np.quantile(offsets, 0.5, method="lower")
    sizes = np.abs(pnl[rows]) / var[rows]

    def log_size(days: Array) -> float:
        known = sizes[days & (sizes > 0)]
        return math.log(np.median(known)) if known.size else math.nan

    usual, found = log_size(np.abs(offsets) <= _LEAST_STEP), []
    for sign, word in ((1, "larger"), (-1, "smaller")):
        far = sign * offsets > _LEAST_STEP
        # After a crash or a change of position, the P&L moves to the new scale too.
        if far.any() and not sign * (usual - log_size(far)) < _LEAST_STEP / 2:
            factor = float(f"{math.exp(sign * np.median(offsets[far])):.2g}")
            found.append(
                f"about {factor:,.0f} times {word} than its neighbours on {_days(index, rows[far])}"
            )
    if not found:
        return None
    return (
        f"is {', and '.join(found)}. Unless that is real, correct the units or the typing: the "
        "tests take VaR as it is."
    )


def _days(index: Index, rows: Array) -> str:
    """Write ``4 days (2024-01-02, 2024-03-04 to 2024-03-06)``."""
    runs = np.split(rows, 1 + np.flatnonzero(np.diff(rows) > 1))
    named = [
        " to ".join(place(index, row) for row in sorted({run[0], run[-1]}))
        for run in runs[:_MOST_NAMED]
    ]
    more = " and later" if len(runs) > _MOST_NAMED else ""
    return f"{counted(rows.size, 'day')} ({', '.join(named)}{more})"

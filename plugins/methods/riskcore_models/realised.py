"""What the parameter ``x`` names: a column of the features, or the range of each day's bar."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

import riskcore as rc
from riskcore_models.overlap import as_series

Exog = Mapping[str, rc.Array]

RANGE = "range"
MOST_UNSOUND = 0.02
"""The share of a window's bars that may be unsound without a notice."""


def is_range(x: str | None) -> bool:
    return x is not None and x.lower() == RANGE


def columns_for(x: str | None) -> tuple[str, ...]:
    """Name the columns that ``x`` is made from."""
    if x is None:
        return ()
    return ("high", "low") if is_range(x) else (x,)


def as_window(returns: Any, exog: Any, needs: tuple[str, ...]) -> tuple[rc.Array, Exog | None]:
    """Turn what a user gives to ``fit`` into the arrays that a pipeline would give."""
    window = np.asarray(returns, float)
    if window.ndim != 1 or len(window) < 2 or not np.isfinite(window).all():
        raise rc.InputError(
            "fit takes one series of at least two returns, without gaps: try returns.dropna()."
        )
    if not needs or exog is None:
        return window, None
    columns = {str(name).lower(): column for name, column in exog.items()}
    if isinstance(exog, pd.Series):
        columns = {needs[0].lower(): exog} if len(needs) == 1 else {}
    found = {}
    for name in needs:
        if (column := columns.get(name.lower())) is None:
            raise rc.InputError(f'exog has no column "{name}". Give a table that has it.')
        if isinstance(column, pd.Series) and isinstance(returns, pd.Series):
            column = column.reindex(returns.index)
        found[name] = np.asarray(column, float)
        if found[name].shape != window.shape:
            raise rc.InputError(f'exog["{name}"] needs one value per return, or their dates.')
    return window, found


def measure(x: str, exog: Exog | None) -> rc.Array:
    """Return the column, or Parkinson's variance. That is NaN unless 0 < low ≤ high."""
    if exog is None:
        raise rc.InputError(f"x={x} needs exog, with {' and '.join(columns_for(x))}.")
    if not is_range(x):
        return np.array(exog[x], float)
    high, low = np.asarray(exog["high"], float), np.asarray(exog["low"], float)
    with np.errstate(all="ignore"):
        return np.where((low > 0) & (high >= low), np.log(high / low) ** 2 / np.log(16), np.nan)


def measure_in_rows(x: str, exog: Exog | None) -> rc.Array:
    """Likewise for a window in each row. Rows that overlap are worked out once, and still do."""
    columns = [] if exog is None else [np.atleast_2d(exog[name]) for name in columns_for(x)]
    if not columns or any(rows.strides[0] != rows.strides[1] for rows in columns):
        return np.atleast_2d(measure(x, exog))
    flat = {name: as_series(rows)[0] for name, rows in zip(columns_for(x), columns, strict=True)}
    return np.lib.stride_tricks.sliding_window_view(measure(x, flat), columns[0].shape[1])


def checked_measure(x: str, exog: Exog | None) -> rc.Array:
    """Return ``measure_in_rows`` for a model that needs a variance on every day."""
    rows = measure_in_rows(x, exog)
    values = as_series(rows)[0]
    if (np.isfinite(values) & (values >= 0)).all():
        return rows
    if is_range(x):
        raise rc.InputError(
            "x=range needs 0 < low ≤ high on every day. Correct the bars, or use "
            "multiscale(x=range), which does without those that are unsound."
        )
    raise rc.InputError(
        f"x={x} stands for a variance, so it cannot be negative or missing, and it has "
        f"{values.min():g}. Give its square or its absolute value."
    )


def flat_bar_notices(x: str | None, windows: rc.Array, measured: rc.Array) -> tuple[str, ...]:
    """Warn if in some window high often equals low although the price moved."""
    if not is_range(x) or as_series(measured)[0].all():
        return ()
    if np.mean((measured == 0) & (windows != 0), axis=1).max() <= MOST_UNSOUND:
        return ()
    return (
        f"high equals low on over {MOST_UNSOUND:.0%} of the window's days although the price "
        "moved, and those count as calm; multiscale(x=range) would use their returns",
    )


def line_through(x: rc.Array, y: rc.Array) -> tuple[float, float]:
    """Regress y on x, where neither is negative. Nor are the intercept and slope returned."""
    if not x.var() > 0:
        return float(y.mean()), 0.0
    slope = np.clip(np.cov(x, y, ddof=0)[0, 1] / x.var(), 0, y.mean() / x.mean())
    return max(float(y.mean() - slope * x.mean()), 0.0), float(slope)

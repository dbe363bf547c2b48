"""Days on which the P&L or VaR is missing."""

import numpy as np

from riskcore.arrays import Array
from riskcore.forecasting.forecasts import Forecasts
from riskcore.levels import ByLevel
from riskcore.notices import Notice
from riskcore.text import counted, place

POLICIES = ("drop", "exception")
DROPPED, COUNTED = CODES = "dropped_gaps", "counted_gaps"
"""Those of the notices on what became of gaps."""


def positions(forecasts: Forecasts) -> dict[str, list[int]]:
    """List the days without P&L or VaR, and those without VaR, under the keys of a record."""
    without_var = np.isnan([var.to_numpy() for var in forecasts.var.values()]).any(axis=0)
    missing = without_var | np.isnan(forecasts.returns.to_numpy())
    found = {"missing_days": missing, "missing_var_days": without_var}
    return {key: np.flatnonzero(days).tolist() for key, days in found.items() if missing.any()}


def notice(forecasts: Forecasts) -> list[str]:
    """Say what becomes of the gaps that ``missing="exception"`` keeps."""
    if not (days := positions(forecasts).get("missing_days")):
        return []
    told = (
        f"P&L or VaR is missing on {counted(len(days), 'day')}, first "
        f"{place(forecasts.returns.index, days[0])}. The regulatory rules count an exception "
        "there, at the level and for the P&L that lack it. Statistical tests leave the day out."
    )
    return [Notice(told, COUNTED)]


def without_stand_ins(forecasts: Forecasts, marked: Array, without_var: Array) -> Forecasts:
    """Reopen the gaps in a saved file that holds stand-ins on its ``marked`` days.

    Such a file has the VaR of the day before, and a loss 1% beyond the highest VaR unless the real
    one was greater. It does not say which level lacked its VaR, so any that repeats is a gap.
    """
    returns = forecasts.returns.to_numpy()
    highest = np.max([var.to_numpy() for var in forecasts.var.values()], axis=0)
    if not marked.any() or not (returns < -highest)[marked].all():
        return forecasts
    invented = marked & np.isclose(returns, -highest - 0.01 * np.abs(highest), 1e-9, 0)
    var = {}
    for level, series in forecasts.var.items():
        repeats = series == series.shift(1, fill_value=series.iloc[min(1, len(series) - 1)])
        var[level] = series.mask(marked & without_var & repeats)
    reopened = forecasts._replace(returns=forecasts.returns.mask(invented), var=ByLevel(var))
    told = (
        f"The file has stand-ins for P&L or VaR on {counted(int(marked.sum()), 'day')}, which "
        "were read as gaps. To judge a P&L that a stand-in replaced, read the original file."
    )
    return reopened._replace(notices=(*forecasts.notices, told, *notice(reopened)))

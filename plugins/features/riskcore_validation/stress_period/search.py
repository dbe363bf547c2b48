"""The continuous twelve months in which VaR or ES is highest."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import attrs
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from riskcore.dates import dates_of
from riskcore.errors import InputError
from riskcore.forecasting.options import ForecastOptions
from riskcore.forecasting.returns import as_returns, check_returns
from riskcore.forecasting.series import Index, Series, fingerprint, notices_of
from riskcore.levels import check_level
from riskcore.registry.identity import versions
from riskcore.registry.parameters import check_choice, check_count
from riskcore.results import Result
from riskcore.text import counted, day_name
from riskcore_validation.scenarios.conventions import Convention, Tail
from riskcore_validation.scenarios.days import LONGEST_HOLIDAY

_YEAR, _DAYS_IN_A_YEAR = pd.DateOffset(years=1), 250
# Beside the usual number of rows in twelve months, fewer than this share is a hole in the data.
_FULL = 0.5


@attrs.frozen(eq=False, repr=False)
class StressPeriod(Result):
    """The worst period of a history, and the VaR and ES of historical simulation in it.

    Attributes
    ----------
    start : Timestamp or label
        Its first day.
    end : Timestamp or label
        Its last day.
    level : float
        The confidence level.
    var : float
        Stressed VaR, as a loss.
    es : float
        Stressed ES, likewise.
    desks : DataFrame or None
        From scenario vectors, each desk's ``var`` and ``es`` in this same period.
    notices : tuple of str
        What was assumed.
    record : mapping
        The settings, data hash and versions.

    Examples
    --------
    >>> import riskcore as rc
    >>> worst = rc.stress_period(rc.to_returns(rc.read_prices("sp500.csv")))
    >>> worst.end.year, round(worst.var, 4)
    (2008, 0.0922)
    """

    _view_name = "riskcore_validation.stress_period.view:view_of"

    start: Any
    end: Any
    level: float
    var: float
    es: float
    desks: pd.DataFrame | None
    notices: tuple[str, ...]
    record: Mapping[str, Any]
    _name: str
    _periods: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        """A row per period that was tried: ``start``, ``end``, ``days``, ``var`` and ``es``."""
        return self._periods.copy()

    def _summary(self) -> Mapping[str, Any]:
        worst = {name: getattr(self, name) for name in ("start", "end", "level", "var", "es")}
        desks = [] if self.desks is None else self.desks.reset_index().to_dict("records")
        return {**worst, "desks": desks}

    def __repr__(self) -> str:
        span = f"{day_name(self.start)} to {day_name(self.end)}"
        return f"<StressPeriod: {span}, VaR {self.var:.4g}, ES {self.es:.4g}>"


def stress_period(
    returns: ArrayLike,
    level: float = 0.99,
    *,
    measure: str = "var",
    days: int | None = None,
    kind: str | None = None,
    value: float | None = None,
    short: bool = False,
    quantile: str = "ceiling",
    shortfall: str = "integral",
) -> StressPeriod:
    """Find the continuous twelve months in which historical VaR or ES is highest.

    Many periods share their few worst days, and so their VaR. Of those, the one with the higher
    ES is taken, and then the earliest.

    Parameters
    ----------
    returns : Series or array-like
        Daily returns, or the P&L of today's positions on past days, oldest first.
    level : float, default 0.99
        The confidence level.
    measure : {"var", "es"}, default "var"
        What is to be highest: VaR, as under Basel 2.5, or ES, as under FRTB.
    days : int, optional
        The rows in a period. By default it is twelve calendar months, or 250 rows without dates.
    kind, value, short
        As in ``Pipeline.forecast``.
    quantile, shortfall : str
        The conventions for VaR and ES, as in ``read_scenarios``.

    Returns
    -------
    StressPeriod

    Examples
    --------
    >>> import riskcore as rc
    >>> returns = rc.to_returns(rc.read_prices("sp500.csv"))
    >>> rc.stress_period(returns, 0.975, measure="es").end.year
    2008
    """
    convention, options = Convention(quantile, shortfall), ForecastOptions(value=value, short=short)
    series = as_returns(returns, kind)
    check_returns(series)
    position = options.position(series)
    record = {
        **attrs.asdict(convention),
        **options.record(),
        "returns_sha256": fingerprint(series.to_numpy()),
        "versions": versions(),
    }
    pnl = pd.Series(position * (value or 1.0), name=series.name)
    return worst_period(pnl, level, measure, days, convention, notices_of(position), record)


def worst_period(
    pnl: Series,
    level: float,
    measure: str,
    days: int | None,
    convention: Convention,
    notices: Sequence[str],
    record: Mapping[str, Any],
    by_desk: pd.DataFrame | None = None,
) -> StressPeriod:
    """Try every period of ``pnl``, and measure each column of ``by_desk`` in the worst."""
    level, other = check_level(level), "es" if measure == "var" else "var"
    check_choice("measure", measure, ("var", "es"))
    starts, stops, said = _periods(pnl.index, days)
    tail_of = cache(lambda n: Tail(convention, n, level))
    values = pnl.to_numpy()
    figures = [
        tail_of(b - a).figures(np.sort(values[a:b])) for a, b in zip(starts, stops, strict=True)
    ]
    var, es, own = zip(*figures, strict=True)
    spans = {"start": pnl.index[starts], "end": pnl.index[stops - 1], "days": stops - starts}
    periods = pd.DataFrame({**spans, "var": np.array(var), "es": np.array(es)})
    at = int(np.lexsort([-periods[other], -periods[measure]])[0])
    desks = None
    if by_desk is not None:
        inside = np.sort(by_desk.to_numpy()[starts[at] : stops[at]].T)
        of_desks = tail_of(inside.shape[1]).figures(inside)
        desks = pd.DataFrame(
            {"var": of_desks[0], "es": of_desks[1]}, by_desk.columns.rename("desk")
        )
    return StressPeriod(
        periods.start[at],
        periods.end[at],
        level,
        float(var[at]),
        float(es[at]),
        desks,
        (*notices, *said, *own[at]),
        {**record, "level": level, "measure": measure, "days": days},
        "" if pnl.name is None else str(pnl.name),
        periods,
    )


def _periods(index: Index, days: int | None) -> tuple[Any, Any, list[str]]:
    """Give the first row of each period, the row after its last, and any notice."""
    dates = dates_of(index)
    if days is not None or dates is None:
        length = _DAYS_IN_A_YEAR if days is None else check_count("days", days, 10)
        if len(index) < length:
            raise InputError(
                f"There are {counted(len(index), 'day')}, and a period has {length:,}. Give a "
                "longer history, or a shorter period (--days)."
            )
        stops = np.arange(length, len(index) + 1)
        undated = [f"There are no dates, so twelve months were taken as {length} rows (--days)."]
        return stops - length, stops, undated if days is None else []
    dates = dates.tz_localize(None)
    starts = dates.searchsorted(dates - _YEAR, side="right")
    stops = np.arange(1, len(dates) + 1)
    whole = np.asarray(dates - _YEAR >= dates[0] - LONGEST_HOLIDAY / 2)
    if not whole.any():
        raise InputError(
            f"The history runs from {day_name(dates[0])} to {day_name(dates[-1])}, which is under "
            "twelve months. Give a longer one, or a shorter period (--days)."
        )
    sizes = stops - starts
    holed = whole & (sizes < _FULL * np.median(sizes[whole]))
    notices = []
    if holed.any():
        notices.append(
            f"Left out {counted(int(holed.sum()), 'period')} with under half the usual days, "
            f"first that to {day_name(dates[holed][0])}. To search by rows instead, give --days."
        )
    return starts[whole & ~holed], stops[whole & ~holed], notices

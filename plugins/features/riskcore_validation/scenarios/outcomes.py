"""The P&L that came, by desk, from whatever holds it."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from riskcore.dates import dates_of
from riskcore.errors import InputError
from riskcore.forecasting.forecasts import Forecasts
from riskcore.forecasting.many.book import Book
from riskcore.forecasting.quality.consistency import OTHER_PNL, never_negative
from riskcore.forecasting.quality.mismatch import mismatches
from riskcore.forecasting.series import as_series
from riskcore.levels import ByLevel
from riskcore.notices import code_of, listing
from riskcore.text import day_name
from riskcore_files.forecasts import gaps
from riskcore_files.tables import headers
from riskcore_files.tables.grouping import desk_name, read_by_name
from riskcore_validation.scenarios.days import TOTAL, is_total

Outcomes: TypeAlias = "pd.DataFrame | pd.Series[float] | Forecasts | Mapping[Any, Any]"


def outcomes_by_desk(pnl: Outcomes, desks: Sequence[str], total: str | None) -> Book:
    """Give each desk's P&L by calendar day. It is held as Forecasts that may have no VaR.

    ``total`` is what the vectors called their sum. The firm comes under ``TOTAL``, and the record
    has any other name that the P&L gives it.
    """
    whole = pnl if isinstance(pnl, Book) else Book({}, {}, (), {})
    if isinstance(pnl, pd.DataFrame):
        pnl = _columns(pnl)
    elif not isinstance(pnl, Mapping):
        name = getattr(pnl, "name", None)
        pnl = {desks[0] if len(desks) == 1 else name if name in desks else TOTAL: pnl}
    if list(desks) == [TOTAL] and len(pnl) == 1:
        pnl = {TOTAL: next(iter(pnl.values()))}
    record = dict(whole.record)
    if (declared := desk_name(str(record.pop("total", "")))) in desks and len(desks) > 1:
        raise InputError(
            f'"{declared}" is the whole firm (--total), but its vectors are not the sum of the '
            "other desks'. Add the desks that are missing, or remove its vectors."
        )
    firm = [
        name
        for name in (*pnl, *whole.failed)
        if (own := desk_name(str(name))) not in desks
        and (own == declared if declared else is_total(own) or own == total)
    ]
    if firm and firm[0] != TOTAL:
        record["total"] = firm[0]
    names = [TOTAL if name in firm else desk_name(str(name)) for name in pnl]
    if twice := [name for name in dict.fromkeys(names) if names.count(name) > 1]:
        raise InputError(f"The P&L has {listing(twice)} twice. Give each desk one series.")
    given = dict(zip(names, pnl.values(), strict=True))
    read, failed = read_by_name(given, lambda name: _by_day(given[name]))
    unread = {TOTAL if name in firm else name: why for name, why in whole.failed.items()}
    if not read and not failed:
        raise InputError("The P&L is empty. Give a dated series for each desk.")
    return Book(read, unread | failed, whole.notices, record)


def summed(desks: Sequence[Forecasts]) -> Forecasts:
    """Add up the desks that have a row on a day. A blank in any of them is a blank in the sum."""

    def total(columns: Sequence["pd.Series[float]"]) -> "pd.Series[float]":
        return pd.concat(columns).groupby(level=0).sum(skipna=False)

    kinds = [kind for kind in OTHER_PNL if all(kind in desk.extras for desk in desks)]
    returns = total([desk.returns for desk in desks])
    extras = {kind: total([desk.extras[kind] for desk in desks]) for kind in sorted(kinds)}
    record: dict[str, Any] = {
        key: True for key in ("no_actual_pnl", "unsigned") if any(key in d.record for d in desks)
    }
    if all("calendar" in desk.record for desk in desks):
        record["calendar"] = desks[0].record["calendar"]
    return _without_var(returns)._replace(
        extras=pd.DataFrame(extras, returns.index), horizon=desks[0].horizon, record=record
    )


def _columns(frame: pd.DataFrame) -> Mapping[Any, Any]:
    """Split a long table by desk, or a wide one by column. A wide one's blanks are no rows."""

    def headed(*meanings: headers.Meaning) -> list[Any]:
        return [c for c in frame if any(headers.means(str(c), each) for each in meanings)]

    if frame.index.nlevels > 1:
        frame = frame.reset_index()
    if len(dated := headed(headers.DATE)) == 1:
        frame = frame.set_index(dated[0])
    if isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.sort_index(kind="stable")
    if frame.columns.has_duplicates:
        raise InputError("The P&L has two columns of the same name. Give each desk one.")
    if not (named := headed(headers.DESK)):
        return {name: column.dropna() for name, column in frame.items()}
    amounts = [c for c in headed(headers.PNL) if not headers.means(c, headers.HYPOTHETICAL)]
    if len(named) > 1 or len(amounts) != 1 or frame[named[0]].isna().any():
        raise InputError(
            "A long table of P&L needs one column of dates, one that names every row's desk, and "
            'one of P&L. Head them "date", "desk" and "pnl".'
        )
    return {name: rows[amounts[0]] for name, rows in frame.groupby(named[0], sort=False)}


def _by_day(given: Any) -> Forecasts:
    if isinstance(given, Forecasts):
        own = _without_notices_of_var(given)
    else:
        own = _without_var(as_series(given, "The P&L", finite=False))
        if np.isinf(own.returns).any():
            raise InputError("Its P&L is infinite on some day. Correct it, or make it NaN.")
        if never_negative(own.returns):
            own = own._replace(record={"unsigned": True})
    if (dates := dates_of(own.returns.index)) is None or dates.hasnans:
        raise InputError("Its P&L lacks dates. Index every row by its date.")
    days = dates.tz_localize(None).normalize()
    if days.has_duplicates:
        first = day_name(days[days.duplicated()][0])
        raise InputError(f"Its P&L has two rows on {first}. Keep one row per day.")
    returns, extras = own.returns.set_axis(days), own.extras.set_axis(days)
    # A day that was dropped is no holiday. The backtest's own ``missing`` decides on it again.
    if dropped := own.record.get("dropped_dates"):
        days = days.union(pd.DatetimeIndex([day[:10] for day in dropped]).as_unit(days.unit))
        returns, extras = returns.reindex(days), extras.reindex(days)
    return own._replace(returns=returns, extras=extras)


def _without_notices_of_var(own: Forecasts) -> Forecasts:
    """What was said of a VaR that is not judged, or of gaps that are found anew, would mislead."""
    of_var = mismatches(own.returns, own.var, own.horizon) if own.var else []
    kept = (n for n in own.notices if n not in of_var and code_of(n) not in gaps.CODES)
    return own._replace(notices=tuple(kept))


def _without_var(returns: "pd.Series[float]") -> Forecasts:
    return Forecasts._assemble(
        returns=returns,
        var=ByLevel({}),
        es=ByLevel({}),
        pit=None,
        sigma=None,
        extras=pd.DataFrame(index=returns.index),
        kind=None,
        horizon=1,
        name=None,
        notices=(),
        record={},
    )

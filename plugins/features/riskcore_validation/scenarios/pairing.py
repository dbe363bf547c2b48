"""Which day's vector forecasts which day's P&L."""

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce

import attrs
import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.errors import InputError
from riskcore.forecasting.forecasts import Forecasts
from riskcore.forecasting.series import Index
from riskcore.text import counted, day_name
from riskcore_validation.scenarios.days import LONGEST_HOLIDAY, ScenarioDay

NONE = -1
_SATURDAY = 5
# A window that has moved on over a holiday keeps nearly all its scenarios.
_LEAST_SHARED = 0.9


@attrs.frozen(eq=False)
class Pairing:
    """The days of one backtest. Each has a row of the P&L and a day of the vectors, or NONE."""

    days: pd.DatetimeIndex
    outcomes: Array
    vectors: Array
    notices: Sequence[str]

    @property
    def complete(self) -> Array:
        return np.asarray((self.outcomes != NONE) & (self.vectors != NONE))


def span_of(
    pnls: Iterable[Forecasts], last_vector: pd.Timestamp, applies_to: str
) -> tuple[pd.Timestamp, pd.Timestamp]:
    """Give the first day of any P&L, and the last that both files reach."""
    days = pd.DatetimeIndex(np.unique(np.concatenate([own.returns.index for own in pnls])))
    if applies_to == "next_day":
        return days[0], days[min(int(days.searchsorted(last_vector, "right")), len(days) - 1)]
    return days[0], min(days[-1], last_vector)


def paired(
    own: Forecasts, dates: pd.DatetimeIndex, rows: Array, applies_to: str, last: pd.Timestamp
) -> Pairing:
    """Pair a desk's P&L with its vectors, which have these dates and these places among all."""
    known = pd.DatetimeIndex(own.returns.index)
    days = known.union(_trading_days(own, dates[(dates > known[0]) & (dates <= last)]))
    if applies_to == "next_day":
        # Of several vectors since the last P&L, the latest holds the positions that made the next.
        following = days.searchsorted(dates, side="right")
        kept = (following < len(days)) & (np.diff(following, append=NONE) != 0)
        kept &= dates >= known[0] - LONGEST_HOLIDAY
        dates, rows = pd.DatetimeIndex(days[following[kept]]), rows[kept]
    both = known[own.returns.notna().to_numpy()].intersection(dates[dates <= last])
    if both.empty:
        raise InputError(
            f"Its P&L runs from {day_name(known[0])} to {day_name(known[-1])}, and no vector is "
            "for any of those days. Give both for the same days."
        )
    first = known.intersection(dates)[0]
    days = pd.DatetimeIndex(days[(days >= first) & (days <= last)], name="date")
    outcomes, at = known.get_indexer(days), dates.get_indexer(days)
    notices = []
    if left := len(known) - int(np.count_nonzero(outcomes != NONE)):
        notices.append(
            f"The vectors cover {day_name(days[0])} to {day_name(days[-1])}. Left out "
            f"{counted(left, 'day')} of P&L before or after."
        )
    return Pairing(days, outcomes, np.where(at == NONE, NONE, rows[at]), notices)


def _trading_days(own: Forecasts, dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Keep the dates of vectors that show a P&L to be due. An engine may run on closed days."""
    known = pd.DatetimeIndex(own.returns.index)
    if "calendar" in own.record:  # The P&L then has each trading day up to its last.
        dates = dates[dates > known[-1]]
    traded = known.day_of_week.unique()
    return dates[(dates.day_of_week < _SATURDAY) | dates.day_of_week.isin(traded)]


def with_returning_desks(
    firm: Pairing, desks: Mapping[int, Pairing], days: Sequence[ScenarioDay]
) -> tuple[Pairing, list[ScenarioDay]]:
    """Add to the firm's vector that of a desk which is back from a holiday, and so is older.

    The scenarios must be named by their dates: numbers may have moved on with the window. The
    sums are appended to the days.
    """
    older: dict[int, list[tuple[int, ScenarioDay]]] = {}
    for code, pair in desks.items():
        at = pair.days.get_indexer(firm.days)
        rows = np.where(at == NONE, NONE, pair.vectors[at])
        for day in np.flatnonzero((rows != NONE) & (rows < firm.vectors)).tolist():
            if code not in days[firm.vectors[day]].desks:
                older.setdefault(day, []).append((code, days[rows[day]]))
    vectors, extended, notices = firm.vectors.copy(), list(days), list(firm.notices)
    for day, own in sorted(older.items()):
        latest = days[vectors[day]]
        parts = [*((code, latest) for code in latest.desks), *own]
        shared = reduce(np.intersect1d, (part.scenarios for _, part in own), latest.scenarios)
        if len(shared) >= _LEAST_SHARED * len(latest.scenarios):
            pnl = [p.pnl[p.desks == code][0, p.scenarios.searchsorted(shared)] for code, p in parts]
            codes = np.array([code for code, _ in parts])
            vectors[day] = len(extended)
            extended.append(ScenarioDay(latest.date, codes, shared, np.array(pnl)))
    if (summed := firm.days[vectors >= len(days)]).size:
        notices.append(
            f"On {counted(len(summed), 'day')}, first {day_name(summed[0])}, a desk is back from "
            "a holiday. Its last vector was added to the others', in the scenarios that all have."
        )
    return attrs.evolve(firm, vectors=vectors, notices=notices), extended


def of_the_firm(
    firm: Pairing,
    present: Array,
    reporting: Mapping[int, Index],
    summed: Mapping[int, Pairing] | None,
) -> Pairing:
    """Make a gap of any day on which the firm's vector or its P&L lacks a desk that was open.

    ``present`` tells which desks have a vector on each of the vectors' days, and ``reporting`` has
    the days of each desk's P&L, if known. ``summed`` has the desks whose sum is the firm's P&L,
    unless that was given. A desk on holiday keeps its positions, and so any vector.
    """
    in_vector = present[firm.vectors] & (firm.vectors != NONE)[:, None]
    in_pnl, outcomes = in_vector.copy(), firm.outcomes.copy()
    for column, days in reporting.items():
        in_pnl[:, column] = firm.days.isin(days)
    for column, pair in (summed or {}).items():
        due = firm.days.isin(pair.days) | (in_vector[:, column] & (firm.days < pair.days[0]))
        outcomes[due & ~in_pnl[:, column]] = NONE
    vectors = np.where((in_pnl & ~in_vector).any(axis=1), NONE, firm.vectors)
    whole = np.flatnonzero((outcomes != NONE) & (vectors != NONE))
    if not whole.size:
        raise InputError("On no day are the P&L and the vectors of the same desks. Add the others.")
    first, notices = int(whole[0]), list(firm.notices)
    if first:
        notices.append(
            f"Left out {counted(first, 'day')} at the start, on which the P&L and the vectors are "
            "not of the same desks."
        )
    return Pairing(firm.days[first:], outcomes[first:], vectors[first:], notices)

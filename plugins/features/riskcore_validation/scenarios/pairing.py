"""Which day's vector forecasts which day's P&L."""

from collections.abc import Sequence

import attrs
import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.errors import InputError
from riskcore.forecasting.forecasts import Forecasts
from riskcore.forecasting.series import Index
from riskcore.text import counted, day_name
from riskcore_validation.scenarios.days import LONGEST_HOLIDAY

NONE = -1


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


def paired(own: Forecasts, dates: pd.DatetimeIndex, rows: Array, applies_to: str) -> Pairing:
    """Pair a desk's P&L with its vectors, which have these dates and these places among all."""
    known = pd.DatetimeIndex(own.returns.index)
    if applies_to == "next_day":
        # Of several vectors since the last P&L, the latest holds the positions that made the next.
        following = known.searchsorted(dates, side="right")
        kept = (following < len(known)) & (np.diff(following, append=NONE) != 0)
        kept &= dates >= known[0] - LONGEST_HOLIDAY
        dates, rows = known[following[kept]], rows[kept]
    both = known[own.returns.notna().to_numpy()].intersection(dates)
    if both.empty:
        raise InputError(
            f"Its P&L runs from {day_name(known[0])} to {day_name(known[-1])}, and no vector is "
            "for any of those days. Give both for the same days."
        )
    days, shared = known.union(dates), known.intersection(dates)
    days = pd.DatetimeIndex(days[(days >= shared[0]) & (days <= shared[-1])], name="date")
    outcomes, at = known.get_indexer(days), dates.get_indexer(days)
    notices = []
    if left := len(known) - int(np.count_nonzero(outcomes != NONE)):
        notices.append(
            f"The vectors cover {day_name(days[0])} to {day_name(days[-1])}. Left out "
            f"{counted(left, 'day')} of P&L before or after."
        )
    return Pairing(days, outcomes, np.where(at == NONE, NONE, rows[at]), notices)


def of_the_firm(firm: Pairing, present: Array, reporting: "Sequence[Index | None]") -> Pairing:
    """Make a gap of any day on which the firm's vector and its P&L are not of the same desks.

    ``present`` tells which desks have a vector on each of the vectors' days. ``reporting`` has the
    days of each desk's P&L, or None if only the firm's is known.
    """
    in_vector = present[firm.vectors] & (firm.vectors != NONE)[:, None]
    in_pnl = in_vector.copy()
    for column, days in enumerate(reporting):
        if days is not None:
            in_pnl[:, column] = firm.days.isin(days)
    outcomes = np.where((in_vector & ~in_pnl).any(axis=1), NONE, firm.outcomes)
    vectors = np.where((in_pnl & ~in_vector).any(axis=1), NONE, firm.vectors)
    whole = np.flatnonzero((outcomes != NONE) & (vectors != NONE))
    if not whole.size:
        raise InputError("On no day are the P&L and the vectors of the same desks. Add the others.")
    span, notices = slice(whole[0], whole[-1] + 1), list(firm.notices)
    if left := len(firm.days) - len(firm.days[span]):
        notices.append(
            f"Left out {counted(left, 'day')} at the start or the end, on which the P&L and the "
            "vectors are not of the same desks."
        )
    return Pairing(firm.days[span], outcomes[span], vectors[span], notices)

"""A portfolio's assets and holdings on one calendar."""

import attrs
import numpy as np

from riskcore.arrays import Array
from riskcore.forecasting.series import Index

GRACE = 10
"""The days for which an asset without a price counts as unchanged. After them it has left."""


def spells(priced: Array) -> list[range]:
    """Give the runs of rows in which an asset is listed. Each ends with its days of grace.

    No forecast can know whether a gap will end, so a holiday and a last day are treated alike.
    """
    rows = np.flatnonzero(priced)
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > GRACE + 1) + 1) if rows.size else []
    return [range(run[0], min(run[-1] + 1 + GRACE, len(priced))) for run in runs]


@attrs.frozen(eq=False)
class Book:
    """Arrays have a column per asset. Those about forecasts have one more row, for tomorrow."""

    index: Index
    assets: tuple[str, ...]
    returns: Array
    """Simple returns, with 0 where there is none."""
    priced: Array
    """Whether there is a return."""
    held: Array
    """The weights or money at the close before each day."""
    value: float
    """What the holdings are multiplied by."""
    is_dated: bool
    in_money: bool
    since: Array = attrs.field(init=False)
    """The first row of the spell that each day's forecast has seen, or -1 if it is in none."""

    @since.default
    def _since(self) -> Array:
        since = np.full(self.held.shape, -1)
        for column, priced in enumerate(self.priced.T):
            for spell in spells(priced):
                since[spell.start + 1 : spell.stop + 1, column] = spell.start
        return since

    @property
    def days(self) -> int:
        return len(self.index)

    def first_row(self, day: int, column: int) -> int:
        """Give the start of the history that a day's forecast has, which may be empty."""
        return day if self.since[day, column] < 0 else int(self.since[day, column])

    def weights(self, day: int) -> Array:
        """Give the holdings that are at risk: those with prices, and those just bought."""
        at_risk = (self.since[day] >= 0) | (self.held[day - 1] == 0)
        return np.where(at_risk, self.held[day], 0.0)

    def amounts(self, day: int) -> Array:
        return self.value * self.weights(day)

    def as_cash(self, day: int) -> Array:
        """Give the columns that are held without prices."""
        return np.flatnonzero(self.weights(day) != self.held[day])

    def outcome(self, day: int, horizon: int) -> float:
        """Give the P&L of holding on from the close before a day.

        If an asset that counted as cash trades, again or for the first time, its move is included.
        """
        returns = self.returns[day : day + horizon]
        moves = returns[0] if horizon == 1 else (1 + returns).prod(axis=0) - 1
        # A running sum keeps the order of the assets, and so the last digit, on every machine.
        return self.value * float(np.cumsum(self.held[day] * moves)[-1])

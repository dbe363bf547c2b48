"""The members of a forecaster, rolled in step with it."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import attrs
import numpy as np

from riskcore.arrays import Array
from riskcore.errors import Undefined
from riskcore.forecasting.distribution import Affine, Distribution
from riskcore.forecasting.forecaster import Member
from riskcore.forecasting.rolling.answers import AtLevels
from riskcore.forecasting.rolling.filtering import FilteredDays
from riskcore.forecasting.rolling.stack import Stack
from riskcore.levels import tail_probability
from riskcore.registry.blame import blaming
from riskcore.registry.method import is_twin


class Members:
    """Holds each member's latest block of days, and its VaR and ES of all days so far."""

    def __init__(
        self,
        rolls: Sequence[Iterator[FilteredDays]],
        authors: Sequence[object],
        returns: Array,
        levels: tuple[float, ...],
    ) -> None:
        self._rolls, self._authors, self._returns, self._levels = rolls, authors, returns, levels
        self._figures = np.full((len(rolls), 2, len(levels), len(returns) + 1), np.nan)
        self._blocks = [self._next(member) for member in range(len(rolls))]
        self.first = max((block.days.start for block in self._blocks), default=0)

    def reach(self, days: range) -> range:
        """Roll up to the first of these days, and give those that lie in one block of each."""
        for member in range(len(self._blocks)):
            while self._blocks[member].days.stop <= days.start:
                self._blocks[member] = self._next(member)
        return range(days.start, min([days.stop, *(block.days.stop for block in self._blocks)]))

    def finish(self) -> None:
        """Let each member's run end, and so hand over the last of its notices."""
        for roll in self._rolls:
            next(roll, None)

    def on(self, days: int | range) -> tuple[Member, ...]:
        """Give what is known of each member on the eve of a day, or of the last of several."""
        last = days if isinstance(days, int) else days[-1]
        returns, figures = (
            self._returns[self.first : last],
            self._figures[..., self.first : last + 1],
        )
        returns.flags.writeable = figures.flags.writeable = False
        return tuple(
            Member(
                returns,
                dict(zip(self._levels, var, strict=True)),
                dict(zip(self._levels, es, strict=True)),
                None if isinstance(block.law, AtLevels) else law_of(block, days),
            )
            for (var, es), block in zip(figures, self._blocks, strict=True)
        )

    def residuals(self, day: int) -> Array:
        """Average the members' residuals of the days before this one."""
        rows = [block.residuals[day - block.days.start] for block in self._blocks]
        shortest = min(map(len, rows))
        return np.asarray(np.mean([row[-shortest:] for row in rows], axis=0))

    def _next(self, member: int) -> FilteredDays:
        block = next(self._rolls[member])
        var, es = self._figures[member, :, :, block.days.start : block.days.stop]
        with blaming(self._authors[member]):
            for row, p in enumerate(map(tail_probability, self._levels)):
                var[row] = -(block.mean + block.sigma * block.law.quantile(p))
                with suppress(Undefined):
                    es[row] = -(block.mean + block.sigma * block.law.tail_mean(p))
        return block


def law_of(block: FilteredDays, days: int | range) -> Distribution:
    """Give the law of the return on one day of a block, or the batch law of several."""
    first = block.days.start
    rows = days - first if isinstance(days, int) else slice(days.start - first, days.stop - first)
    law = block.law
    if isinstance(law, Stack):
        law = law.laws[rows] if isinstance(rows, int) else Stack(law.laws[rows])
    elif days != block.days:
        law = Rows(law, rows, len(block.days))
    return Affine(law, block.mean[rows], block.sigma[rows])


@attrs.frozen(eq=False)
class Rows(Distribution):
    """One day, or some, of a batch law for ``size`` days."""

    batch: Distribution
    rows: int | slice
    size: int

    def quantile(self, p: float) -> Any:
        return self._taken(self.batch.quantile(p))

    def tail_mean(self, p: float) -> Any:
        return self._taken(self.batch.tail_mean(p))

    def cdf(self, x: Any) -> Any:
        points = np.zeros(self.size)
        points[self.rows] = x
        return self._taken(self.batch.cdf(points))

    def lower_tail(self, p: float) -> Distribution | None:
        tail = self.batch.lower_tail(p) if is_twin(self.batch, "lower_tail", "quantile") else None
        return tail and Rows(tail, self.rows, self.size)

    def _taken(self, values: Any) -> Any:
        return np.broadcast_to(values, self.size)[self.rows]

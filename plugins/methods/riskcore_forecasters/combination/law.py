"""The law whose quantiles are a weighted mean of other laws' quantiles."""

from collections.abc import Iterable, Sequence
from typing import Any

import attrs
import numpy as np
from scipy.special import ndtr, ndtri

import riskcore as rc

_FAR = np.arange(4.5, 8, 0.5)
_GRID = ndtr(np.r_[-_FAR[::-1], np.linspace(-4, 4, 65), _FAR])


@attrs.frozen(eq=False)
class MeanOfQuantiles(rc.Distribution):
    """Q(p) = Σ wᵢ Qᵢ(p). The laws, and the weights, may be those of a row of days."""

    laws: Sequence[rc.Distribution]
    weights: rc.Array
    knots: tuple[float, ...] = ()
    """Probabilities at which the CDF is exact, so that it agrees with the hits."""

    def quantile(self, p: float) -> Any:
        return self._mean(law.quantile(p) for law in self.laws)

    def quantiles(self, probabilities: rc.Array) -> rc.Array:
        return np.asarray(self._mean(law.quantiles(probabilities) for law in self.laws))

    def tail_mean(self, p: float) -> Any:
        return self._mean(law.tail_mean(p) for law in self.laws)

    def cdf(self, x: Any) -> Any:
        """Interpolate between quantiles, since a law of many days takes one p for them all."""
        own = np.array([law.cdf(x) for law in self.laws])
        grid = np.union1d(_GRID, self.knots)
        if np.ndim(self.quantile(0.5)):
            table = np.array([self.quantile(p) for p in grid.tolist()])
        else:
            table = self.quantiles(grid)[:, None]
        points, scores = np.atleast_1d(x), ndtri(grid)
        above = (table <= points).sum(axis=0).clip(1, len(grid) - 1)
        low, high = np.take_along_axis(table, np.array([above - 1, above]), axis=0)
        share = np.divide(points - low, high - low, out=1.0 * (points >= high), where=high > low)
        pit = ndtr(scores[above - 1] + share * (scores[above] - scores[above - 1]))
        # It lies among the members' own, which also carries over how they treat a sample's ends.
        return np.clip(pit.reshape(np.shape(x)), own.min(axis=0), own.max(axis=0))

    def lower_tail(self, p: float) -> rc.Distribution | None:
        tails = [tail for law in self.laws if (tail := law.lower_tail(p))]
        return MeanOfQuantiles(tails, self.weights) if len(tails) == len(self.laws) else None

    def _mean(self, values: Iterable[Any]) -> Any:
        return sum(weight * value for weight, value in zip(self.weights, values, strict=True))

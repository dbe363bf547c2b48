"""The numbers of a rolling fit, and the law of the period after it."""

from collections.abc import Callable, Mapping, Sequence

import attrs
import pandas as pd

from riskcore.arrays import Array
from riskcore.forecasting.distribution import Affine, Distribution

# The extras that hold a confidence interval for VaR, followed by the level.
INTERVAL = ("var_low_", "var_high_")


@attrs.frozen(eq=False)
class ForecastArrays:
    """Forecasts for the periods that end at the positions ``ends``, and then for the next one.

    So every array but ``ends``, ``outcomes`` and ``pit`` has one more entry than ``ends``.
    """

    ends: Array
    outcomes: Array
    pit: Array
    mean: Array
    sigma: Array
    var: Mapping[float, Array]
    es: Mapping[float, Array]
    params: pd.DataFrame
    extras: pd.DataFrame
    next_law: Callable[[], Distribution]
    """Gives the law of the next period's return. It may roll again, so that it need not be kept."""
    notices: tuple[str, ...] = ()
    tails: Sequence["DailyTails"] | None = None
    """Each block's laws up to the lowest level's VaR, if all are small. They are never scaled."""

    def scaled(self, factor: float) -> "ForecastArrays":
        """Multiply every forecast that has the unit of a return. The outcomes stay."""
        factors = [factor if str(name).startswith(INTERVAL) else 1.0 for name in self.extras]
        return attrs.evolve(
            self,
            mean=factor * self.mean,
            sigma=factor * self.sigma,
            var={level: factor * var for level, var in self.var.items()},
            es={level: factor * es for level, es in self.es.items()},
            extras=self.extras * factors if factors else self.extras,
            next_law=_Scaled(self.next_law, factor),
        )


@attrs.frozen(eq=False)
class DailyTails:
    """What is kept of a block of days."""

    mean: Array
    sigma: Array
    law: Distribution


@attrs.frozen(eq=False)
class _Scaled:
    law: Callable[[], Distribution]
    factor: float

    def __call__(self) -> Distribution:
        return Affine(self.law(), 0.0, self.factor)

"""The interface of the processes on which backtests are studied."""

from collections.abc import Sequence

import attrs
import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.forecasting.distribution import Distribution, Normal
from riskcore.forecasting.forecasts import Forecasts
from riskcore.levels import ByLevel, tail_probability
from riskcore.registry.method import Method
from riskcore.size_limits import check_memory

_BYTES_PER_DAY = 96


@attrs.frozen(eq=False)
class Simulation:
    """Simulated returns and their forecast, which is ``sigma`` times ``law``.

    Parameters
    ----------
    returns : ndarray
        One replication to a row.
    sigma : float or ndarray
        One number for all days, or an array like ``returns``.
    law : Distribution
        By default the standard normal. Its ``cdf`` must take an array.

    Examples
    --------
    >>> import numpy as np, riskcore as rc
    >>> rc.Simulation(np.array([[0.5, -3.0, 1.0]])).forecasts(0, [0.99])
    <Forecasts: 3 days; hits: 1 at 99%>
    """

    returns: Array
    sigma: Array | float = 1.0
    law: Distribution = attrs.Factory(Normal)

    def forecasts(self, row: int, levels: Sequence[float]) -> Forecasts:
        """Return one replication as ordinary forecasts."""
        returns = pd.Series(self.returns[row])
        sigma = pd.Series(np.broadcast_to(self.sigma, self.returns.shape)[row])
        tails = {level: tail_probability(level) for level in levels}
        return Forecasts._assemble(
            returns=returns,
            var=ByLevel({a: -sigma * self.law.quantile(p) for a, p in tails.items()}),
            es=ByLevel({a: -sigma * self.law.tail_mean(p) for a, p in tails.items()}),
            pit=pd.Series(self.law.cdf(self.returns[row] / sigma.to_numpy())),
            sigma=sigma,
            extras=pd.DataFrame(index=returns.index),
            kind=None,
            horizon=1,
            name=None,
            notices=(),
            record={},
            quantiles=ScaledQuantiles(sigma.to_numpy(), self.law),
        )


@attrs.frozen(eq=False)
class ScaledQuantiles:
    """The quantile table of one law at each day's scale."""

    sigma: Array
    law: Distribution

    def __call__(self, probabilities: Sequence[float]) -> Array:
        return np.outer(self.sigma, [self.law.quantile(p) for p in probabilities])


class Process(Method):
    """A world in which forecasts are made and outcomes follow, for `study`.

    A subclass defines ``name``, and ``simulate`` or ``simulate_batch``.

    Examples
    --------
    >>> import attrs, riskcore as rc
    >>> @attrs.frozen
    ... class Wild(rc.Process):
    ...     name = "wild"
    ...     def simulate_batch(self, size, days, p, rng):
    ...         return rc.Simulation(rng.normal(0, 2, (size, days)))
    >>> float(rc.study("kupiec", Wild(), 500, 0.99, 100).to_frame().rejection_rate[0])
    1.0
    """

    __slots__ = ()

    def simulate(self, days: int, levels: Sequence[float], rng: np.random.Generator) -> Forecasts:
        """Simulate one history of forecasts at these levels. The first is the one under study."""
        check_memory(_BYTES_PER_DAY * days, days=days)
        simulation = self.simulate_batch(1, days, tail_probability(levels[0]), rng)
        assert simulation is not None, "a process must define simulate or simulate_batch"
        return simulation.forecasts(0, levels)

    def simulate_batch(
        self, size: int, days: int, p: float, rng: np.random.Generator
    ) -> Simulation | None:
        """Simulate ``size`` histories at once, which is far quicker. ``p`` is under study."""
        return None

    @classmethod
    def _defect(cls) -> str | None:
        if cls.simulate is Process.simulate and cls.simulate_batch is Process.simulate_batch:
            return "defines neither simulate nor simulate_batch"
        return super()._defect()

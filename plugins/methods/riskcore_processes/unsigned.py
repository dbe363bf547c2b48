"""The design in which a hit is a large squared return, of either sign."""

from typing import Any

import attrs
import numpy as np

import riskcore as rc


@attrs.frozen
class _Folded(rc.Distribution):
    """The law of −|Z| for a symmetric Z."""

    whole: rc.Distribution

    def quantile(self, p: float) -> Any:
        return self.whole.quantile(p / 2)

    def tail_mean(self, p: float) -> Any:
        return self.whole.tail_mean(p / 2)

    def cdf(self, x: Any) -> Any:
        return 2 * self.whole.cdf(np.minimum(x, 0))


def unsigned(simulation: rc.Simulation) -> rc.Simulation:
    """Count every move as a loss. Hits and PIT are those of the squared return's upper tail."""
    return rc.Simulation(-np.abs(simulation.returns), simulation.sigma, _Folded(simulation.law))

"""The exponentially weighted moving average of squared returns."""

from collections.abc import Mapping

import attrs
import numpy as np

import riskcore as rc
from riskcore_models.degeneracy import check_spread, collapse_notices
from riskcore_models.paths import garch_paths


@attrs.frozen
class FittedEwma:
    """The filter, and what there is to say of one window. Nothing is estimated."""

    decay: float
    notices: tuple[str, ...] = ()
    params: Mapping[str, float] = attrs.field(factory=dict, init=False)
    innovations: rc.Distribution = attrs.field(factory=rc.Normal, init=False)

    def filter(self, returns: rc.Array) -> tuple[rc.Array, rc.Array]:
        check_spread(returns[None])
        variance = [float(np.mean(returns**2))]
        for square in (returns**2).tolist():
            variance.append(self.decay * variance[-1] + (1 - self.decay) * square)
        return np.zeros(len(variance)), np.sqrt(variance)

    def simulate(self, returns: rc.Array, shocks: rc.Array) -> rc.Array:
        weights = {"alpha": 1 - self.decay, "beta": self.decay}
        return garch_paths(weights, 0.0, self.filter(returns)[1][-1], shocks)


@attrs.frozen
class Ewma(rc.ReturnModel):
    """RiskMetrics: zero mean, normal innovations and an exponentially weighted variance.

    σ²[t+1] = λ·σ²[t] + (1 − λ)·r[t]², where λ is ``decay`` and σ²[0] is the window's mean square.
    Undefined for a constant window. RiskMetrics (1995), as cited in McCausland (2011), chapter 3.
    """

    name = "ewma"
    uses_previous = False

    decay: float = rc.parameter(default=0.94, above=0, below=1)

    def fit(self, returns: rc.Array, previous: rc.FittedModel | None = None) -> FittedEwma:
        sigma = FittedEwma(self.decay).filter(returns)[1][-1]
        return FittedEwma(self.decay, collapse_notices(sigma / returns.std()))

    def fit_batch(
        self, windows: rc.Array, previous: rc.FittedModel | None
    ) -> rc.FittedBatch | None:
        check_spread(windows)
        # Days go down the rows, so each step of the recursion serves all windows at once.
        squares = np.square(windows.T, order="C")
        variance = np.empty((len(squares) + 1, len(windows)))
        variance[0] = np.mean(windows**2, axis=1)
        variance[1:] = (1 - self.decay) * squares
        for day in range(len(squares)):
            variance[day + 1] += self.decay * variance[day]
        sigma = np.sqrt(variance).T
        if collapse_notices(sigma[:, -1] / np.sqrt(variance[0] - windows.mean(axis=1) ** 2)):
            return None
        residuals = np.divide(windows, sigma[:, :-1], order="C")
        mean, last = np.zeros(len(windows)), FittedEwma(self.decay)
        return rc.FittedBatch(mean, sigma[:, -1].copy(), residuals, last.innovations, {}, last)

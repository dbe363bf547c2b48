"""Weights that give each asset the same volatility."""

import attrs

import riskcore as rc
from acme_risk.allocators.interface import Allocator


@attrs.frozen
class InverseVolatility(Allocator):
    """Less capital for the more volatile asset.

    w[i] = (1 / σ[i]) / Σ (1 / σ[j]), with σ the standard deviation of the last `window` returns.
    Undefined if an asset's price stood still.
    """

    name = "inverse_volatility"

    window: int = rc.parameter(default=250, low=2)

    def weights(self, returns: rc.Array) -> rc.Array:
        sigma = returns[-self.window :].std(axis=0)
        if not sigma.all():
            raise rc.Undefined("an asset has no volatility")
        weights: rc.Array = (1 / sigma) / (1 / sigma).sum()
        return weights

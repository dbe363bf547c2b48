"""GARCH returns, against a constant or a conditional forecast."""

import math

import attrs
import numpy as np

import riskcore as rc
from riskcore_processes.stationary import stationary_law
from riskcore_processes.unsigned import unsigned

_BURN_IN = 500


@attrs.frozen
class GarchProcess(rc.Process):
    """GARCH(1,1) returns with normal shocks, whose squares have correlation `rho` at lag 1.

    rₜ = σₜ zₜ and σ²ₜ = 1 − α − β + α r²ₜ₋₁ + β σ²ₜ₋₁, where β is `beta`. α solves
    ρ = α + α²β / (1 − 2αβ − β²), unless `alpha` gives it. The variance is 1. The forecast is the
    stationary law, so its hits come at the right rate but in clusters. With `scale` it is instead
    normal at that multiple of each day's true σ: scale=1 is a correct model. With signed=False a
    hit is a large squared return. Małecka (2016), eq. 3.5–6.
    """

    name = "garch"

    rho: float = rc.parameter(default=0.3, low=0, below=1)
    alpha: float | None = rc.parameter(default=None, low=0, below=1)
    beta: float = rc.parameter(default=0.85, low=0, below=1)
    scale: float | None = rc.parameter(default=None, above=0)
    signed: bool = True

    def __attrs_post_init__(self) -> None:
        if self.reaction + self.beta >= 1:
            raise rc.InputError(
                f"garch has alpha + beta = {self.reaction + self.beta:g}, and so no variance. "
                "Keep the sum below 1."
            )

    @property
    def reaction(self) -> float:
        """α: the smaller root of βα² − (1 − β² + 2βρ) α + ρ (1 − β²) = 0."""
        if self.alpha is not None:
            return self.alpha
        constant = self.rho * (1 - self.beta**2)
        linear = 1 - self.beta**2 + 2 * self.beta * self.rho
        return 2 * constant / (linear + math.sqrt(linear**2 - 4 * self.beta * constant))

    def simulate_batch(
        self, size: int, days: int, p: float, rng: np.random.Generator
    ) -> rc.Simulation:
        alpha, beta = self.reaction, self.beta
        shocks = rng.standard_normal((_BURN_IN + days, size))
        variance = _variances(beta + alpha * shocks**2, 1 - alpha - beta)
        sigma = np.sqrt(variance[_BURN_IN:].T).copy()
        returns = sigma * shocks[_BURN_IN:].T
        if self.scale is None:
            simulation = rc.Simulation(returns, 1.0, stationary_law(alpha, beta))
        else:
            simulation = rc.Simulation(returns, self.scale * sigma)
        return simulation if self.signed else unsigned(simulation)


@rc.jit
def _variances(growth: rc.Array, omega: float) -> rc.Array:
    variance = np.ones(growth.shape)
    for day in range(1, growth.shape[0]):
        for path in range(growth.shape[1]):
            variance[day, path] = omega + growth[day - 1, path] * variance[day - 1, path]
    return variance

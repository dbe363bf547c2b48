"""The paths of every model whose variance is of the GARCH(1,1) form."""

from collections.abc import Mapping

import numpy as np

import riskcore as rc


def garch_paths(
    params: Mapping[str, float],
    mean: float,
    sigma: float,
    shocks: rc.Array,
    exog: tuple[float, float, float] | None = None,
) -> rc.Array:
    """Continue from tomorrow's mean and volatility. A missing parameter is 0.

    With ``exog`` = (c, a, b), a day's exogenous value is c + (a + b·z²)·σ².
    """
    mu, phi, omega, alpha, gamma, beta = (
        params.get(name, 0.0) for name in ("mu", "phi", "omega", "alpha", "gamma", "beta")
    )
    if exog is not None:
        omega, beta, alpha = np.array([omega, beta, alpha]) + params["delta"] * np.array(exog)
    paths = np.empty(shocks.shape)
    means, variance = np.full(shocks.shape[1], mean), np.full(shocks.shape[1], sigma**2)
    for day, z in enumerate(shocks):
        paths[day] = means + np.sqrt(variance) * z
        means = mu + phi * paths[day]
        variance = omega + (alpha * z**2 + gamma * np.minimum(z, 0) ** 2 + beta) * variance
    return paths

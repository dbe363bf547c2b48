"""The GARCH filter and likelihood in plain numpy: the twin that the kernels are held to.

The keys of ``params`` say which model is meant: a missing mu, phi or gamma is 0, and the
innovations are skewed t with skew and nu, t with nu alone, and otherwise normal.
"""

from collections.abc import Mapping

import numpy as np
from scipy import signal, stats

import riskcore as rc


def mean_and_sigma(
    params: Mapping[str, float], returns: rc.Array, exog: rc.Array | None = None
) -> tuple[rc.Array, rc.Array]:
    """Return the mean and volatility of each day and of the day after the last."""
    omega, alpha, beta = params["omega"], params["alpha"], params["beta"]
    gamma = params.get("gamma", 0.0)
    mean = params.get("mu", 0.0) + params.get("phi", 0.0) * np.append(0.0, returns)
    shocks = returns - mean[:-1]
    first = (alpha + gamma / 2 + beta) * returns.var()
    news = omega + np.append(first, (alpha + gamma * (shocks < 0)) * shocks**2)
    if exog is not None:
        news += params["delta"] * np.append(exog.mean(), exog)
    variance = signal.lfilter([1.0], [1.0, -beta], news)  # news[t] + β·variance[t − 1]
    return mean, np.sqrt(variance)


def log_likelihood(
    params: Mapping[str, float], returns: rc.Array, exog: rc.Array | None = None
) -> float:
    """Return the log-likelihood of the window."""
    return float(log_densities(params, returns, exog).sum())


def log_densities(
    params: Mapping[str, float], returns: rc.Array, exog: rc.Array | None = None
) -> rc.Array:
    """Return each day's term of the log-likelihood."""
    mean, sigma = (values[:-1] for values in mean_and_sigma(params, returns, exog))
    if "nu" not in params:
        return np.asarray(stats.norm.logpdf(returns, mean, sigma))
    nu, skew = params["nu"], params.get("skew", 0.0)
    student = stats.t(nu, scale=np.sqrt((nu - 2) / nu))
    a = 4 * skew * student.pdf(0) * (nu - 2) / (nu - 1)
    b = np.sqrt(1 + 3 * skew**2 - a**2)
    y = a + b * (returns - mean) / sigma
    return np.asarray(student.logpdf(y / (1 + skew * np.sign(y))) + np.log(b / sigma))

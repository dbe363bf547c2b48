"""The four recursions of CAViaR, as Engle and Manganelli (2004) define them."""

import math

import numpy as np

import riskcore as rc

SYMMETRIC, ASYMMETRIC, GARCH, ADAPTIVE = range(4)
FORMS = {"symmetric": SYMMETRIC, "asymmetric": ASYMMETRIC, "garch": GARCH, "adaptive": ADAPTIVE}
NAMES = {
    SYMMETRIC: ("beta1", "beta2", "beta3"),
    ASYMMETRIC: ("beta1", "beta2", "beta3", "beta4"),
    GARCH: ("beta1", "beta2", "beta3"),
    ADAPTIVE: ("beta1", "g"),
}
_START_DAYS = 300


def first_var(returns: rc.Array, p: float) -> float:
    """Give minus the round(300p)-th smallest of the first 300 returns, or of all if fewer."""
    early = returns[:_START_DAYS]
    rank = max(math.floor(len(early) * p + 0.5), 1) - 1
    return -float(np.partition(early, rank)[rank])


@rc.jit
def var_path(form: int, beta: rc.Array, start: float, returns: rc.Array, p: float) -> rc.Array:
    """Return the VaR of each day and of the day after the last."""
    path = np.empty(len(returns) + 1)
    var = path[0] = start
    for day in range(len(returns)):
        y = returns[day]
        if form == SYMMETRIC:
            var = beta[0] + beta[1] * var + beta[2] * abs(y)
        elif form == ASYMMETRIC:
            var = beta[0] + beta[1] * var + beta[2] * max(y, 0.0) + beta[3] * max(-y, 0.0)
        elif form == GARCH:
            var = math.sqrt(beta[0] + beta[1] * var * var + beta[2] * y * y)
        else:
            var += beta[0] * (1 / (1 + math.exp(min(beta[1] * (y + var), 700.0))) - p)
        path[day + 1] = var
    return path

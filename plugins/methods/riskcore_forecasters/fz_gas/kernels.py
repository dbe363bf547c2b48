"""The recursion of one-factor GAS, compiled: for one set of parameters, and for many at once."""

import math

import numpy as np

import riskcore as rc
from riskcore_forecasters.numerics.exponential import clipped_exp

LARGEST_RISE = math.log(2)
"""The most that one hit adds to κ."""


@rc.jit
def last_factor(
    returns: rc.Array, p: float, beta: float, gamma: float, a: float, b: float
) -> float:
    """Return κ of the day after the returns."""
    kappa = 0.0
    for y in returns:
        rise = 0.0
        if y < 0 and y < a * math.exp(kappa):
            rise = min(gamma * y / (p * b * math.exp(kappa)), LARGEST_RISE)
        kappa = beta * kappa - gamma + rise
    return kappa


@rc.jit(fastmath={"contract"})
def mean_losses(sizes: rc.Array, log_sizes: rc.Array, p: float, table: rc.Array) -> rc.Array:
    """Return the mean FZ0 loss for each column (β, γ, log(−a), b/a) of the table.

    ``sizes`` are minus the returns, and ``log_sizes`` is −∞ where they are no losses. The state is
    log VaR, so that a day on which no column has a hit needs no exponential.
    """
    count = table.shape[1]
    beta, drift, reaction = table[0], np.empty(count), np.empty(count)
    log_var, total, excess = np.empty(count), np.empty(count), np.empty(count)
    for j in range(count):
        drift[j] = (1 - beta[j]) * table[2, j] - table[1, j]
        reaction[j] = table[1, j] / (p * table[3, j])
        log_var[j], total[j], excess[j] = table[2, j], 0.0, 0.0
    for day in range(len(sizes)):
        size, log_size, hits = sizes[day], log_sizes[day], 0
        if size > 0:
            for j in range(count):
                hits += log_var[j] < log_size
        if hits:
            for j in range(count):
                now = log_var[j]
                multiple = clipped_exp(log_size - now) * (now < log_size)
                total[j] += now
                excess[j] += max(multiple - 1, 0.0)
                log_var[j] = beta[j] * now + drift[j] + min(reaction[j] * multiple, LARGEST_RISE)
        else:
            for j in range(count):
                total[j] += log_var[j]
                log_var[j] = beta[j] * log_var[j] + drift[j]
    for j in range(count):
        ratio = table[3, j]
        total[j] = (
            (total[j] + excess[j] / (p * ratio)) / len(sizes) + 1 / ratio + math.log(ratio) - 1
        )
    return total

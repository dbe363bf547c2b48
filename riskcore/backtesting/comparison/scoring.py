"""Losses that rank forecasts, and tests of whether two rankings are more than chance."""

import math

import numpy as np
from scipy.special import stdtr

from riskcore.arrays import Array
from riskcore.backtesting.comparison.confidence_set import p_values

# A forecast that equals another up to rounding is the same forecast.
_ROUNDING = 1e-10


def quantile_loss(returns: Array, var: Array, p: float) -> Array:
    """(p − hit)(r + VaR): least in expectation at the true VaR."""
    loss: Array = (p - (returns < -var)) * (returns + var)
    return loss


def fz0_loss(returns: Array, var: Array, es: Array, p: float) -> Array:
    """hit·(−r − VaR)/(p·ES) + VaR/ES + log ES − 1: least in expectation at the true VaR and ES.

    It needs ES > 0. A change of units adds a constant, so differences have no unit.
    """
    loss: Array = np.maximum(-returns - var, 0) / (p * es) + var / es + np.log(es) - 1
    return loss


def linex_loss(returns: Array, var: Array, a: float) -> Array:
    """exp(au) − au − 1 for the error u = (r + VaR) / s, where s is the returns' standard deviation.

    With a < 0 a shortfall costs exponentially and unused capital linearly.
    McCausland (2011), §3.2.2.
    """
    error = a * (returns + var) / returns.std()
    with np.errstate(over="ignore"):
        return np.asarray(np.expm1(error) - error)


def diebold_mariano(loss: Array, rival: Array) -> float:
    """The two-sided p-value for equal expected loss.

    The variance is Newey-West's with bandwidth b = ⌊√T⌋, the confidence set's block length: loss
    differences follow volatility, and a short bandwidth would miss their long memory. Such a
    variance is noisy, so the law is t with the 3T/2b degrees of freedom of Bartlett's window.
    """
    if _are_equal(loss, rival):
        return 1.0
    difference, days = loss - rival, len(loss)
    centred = difference - difference.mean()
    bandwidth = math.isqrt(days)
    variance = centred @ centred + 2 * sum(
        (1 - lag / bandwidth) * (centred[lag:] @ centred[:-lag]) for lag in range(1, bandwidth)
    )
    with np.errstate(divide="ignore"):
        return float(2 * stdtr(1.5 * days / bandwidth, -abs(difference.sum()) / np.sqrt(variance)))


def confidence_set(losses: Array, seed: int) -> Array:
    """Return each column's p-value in the model confidence set (range statistic).

    A model is in the set at any significance below its p-value.
    """
    # Equal columns have a difference without variance, so each group of them enters once.
    columns = range(losses.shape[1])
    same_as = [next(i for i in columns if _are_equal(losses[:, i], losses[:, j])) for j in columns]
    distinct, group = np.unique(same_as, return_inverse=True)
    if len(distinct) == 1:
        return np.ones(len(columns))
    found: Array = p_values(losses[:, distinct], seed)[group]
    return found


def _are_equal(loss: Array, rival: Array) -> bool:
    return bool(np.abs(loss - rival).max() <= _ROUNDING * np.abs(loss).max())

"""Whether the differences between models' losses are more than chance."""

import math

import numpy as np
from scipy.special import stdtr

from riskcore.arrays import Array

# A forecast that equals another up to rounding is the same forecast.
_ROUNDING = 1e-10
_RESAMPLES = 1000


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
    from arch.bootstrap import MCS  # arch is slow to import

    test = MCS(losses[:, distinct], size=0.05, reps=_RESAMPLES, seed=seed)
    with np.errstate(divide="ignore", invalid="ignore"):  # losses a constant apart
        test.compute()
    found: Array = test.pvalues.sort_index()["Pvalue"].to_numpy()[group]
    return found


def _are_equal(loss: Array, rival: Array) -> bool:
    return bool(np.abs(loss - rival).max() <= _ROUNDING * np.abs(loss).max())

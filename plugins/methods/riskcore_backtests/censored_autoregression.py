"""The likelihood ratio of Berkowitz's tail test against an autoregression."""

from collections.abc import Sequence

import numpy as np
from scipy.special import log_ndtr, ndtri

import riskcore as rc
from riskcore_backtests.index_models import climb
from riskcore_backtests.regressors import orthonormal

_LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)
# A 1/σ beyond this is on its way to infinity.
_EXACT_FIT = 1e5


def likelihood_ratios(
    pit: rc.Array, p: float, lags: int, start: int, further: Sequence[rc.Array]
) -> rc.Array:
    """Compute LR for each row of PIT values, on the days from ``start``, which ``further`` covers.

    In b = 1/σ and the index (mean − min(z, c)) / σ, the likelihood is concave: a tail day adds
    log b − index²/2, and any other log Φ(index). One more observation has b itself as its index.
    """
    z, cut = ndtri(pit), float(ndtri(p))
    in_tail, seen = pit[:, start:] < p, np.minimum(z[:, start:], cut)
    counts = in_tail.sum(axis=1)

    def terms(index: rc.Array, rows: rc.Array) -> tuple[rc.Array, rc.Array, rc.Array]:
        x, tail, n = index[:, :-1], in_tail[rows], counts[rows]
        b = np.maximum(index[:, -1], 1e-100)
        above = log_ndtr(x)
        mills = np.exp(np.minimum(-x * x / 2 - _LOG_ROOT_2PI - above, 50))
        value = np.where(tail, -x * x / 2, above).sum(axis=1) + n * np.log(b)
        slope = np.column_stack([np.where(tail, -x, mills), n / b])
        weight = np.column_stack([np.where(tail, 1, (mills * (x + mills)).clip(0, 1)), n / b**2])
        return np.where(b > _EXACT_FIT, np.inf, value), slope, weight

    design = np.zeros((len(z), 2 + lags + len(further), seen.shape[1] + 1))
    design[:, 0, :-1], design[:, 1, :-1], design[:, 1, -1] = 1, cut - seen, 1
    for lag in range(1, lags + 1):
        design[:, lag + 1, :-1] = z[:, start - lag : -lag]
    days = seen.shape[1]
    design[:, 2 + lags :, :-1] = np.sqrt(days) * orthonormal([np.ones(days), *further])[:, 1:]
    under_null = np.column_stack([-seen, np.ones(len(z))])
    best, _ = climb(terms, design, under_null)
    return np.asarray(2 * np.maximum(best - terms(under_null, np.arange(len(z)))[0], 0))

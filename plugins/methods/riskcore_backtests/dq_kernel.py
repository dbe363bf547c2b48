"""The regression of the dynamic quantile test for a batch of samples, from the hit days alone."""

import numpy as np

import riskcore as rc
from riskcore_backtests.regressors import orthonormal


def explained_squares(batch: rc.SampleBatch, columns: list[rc.Array], lags: int) -> rc.Array:
    """Return the squared length of the projection of I − p on the columns and the lagged hits.

    The columns cover the last days of the sample, and the first is the constant.
    """
    explained = np.empty(batch.size)
    hit_days = np.ascontiguousarray(batch.hit_days)
    _project(hit_days, batch.counts, orthonormal(columns), batch.days, lags, batch.p, explained)
    return explained


@rc.jit
def _project(
    hit_days: rc.Array,
    counts: rc.Array,
    basis: rc.Array,
    days: int,
    lags: int,
    p: float,
    explained: rc.Array,
) -> None:
    """Index h stands for the hits lagged by h days, so 0 is the dependent variable."""
    units, used = basis.shape[1:]
    start = days - used
    products, loadings = np.empty((lags + 1, lags + 1)), np.empty((units, lags + 1))
    pairs = np.empty(lags + 1)
    for row in range(len(counts)):
        own, count = row if len(basis) > 1 else 0, counts[row]
        products[:] = 0
        pairs[:] = 0
        for i in range(count):
            day = hit_days[row, i]
            first, stop = max(0, start - day), min(lags + 1, days - day)
            for j in range(i, -1, -1):
                gap = day - hit_days[row, j]
                if gap > lags:
                    break
                # Away from both ends of the sample, a pair counts at every lag alike.
                if stop - first > lags:
                    pairs[gap] += 1
                else:
                    for h in range(first, min(stop, lags + 1 - gap)):
                        products[h + gap, h] += 1
        for h in range(lags + 1):
            for g in range(h, lags + 1):
                products[g, h] += pairs[g - h]
            loadings[0, h] = products[h, h] / np.sqrt(used)
        for unit in range(1, units):
            column, loading = basis[own, unit], loadings[unit]
            loading[:] = 0
            for i in range(count):
                position = hit_days[row, i] - start
                for h in range(max(0, -position), min(lags + 1, used - position)):
                    # An unsigned index spares the check for a negative one.
                    loading[np.uint64(h)] += column[np.uint64(position + h)]
        # Only the constant sees the p in I − p.
        total = (loadings[0, 0] - p * np.sqrt(used)) ** 2
        for unit in range(units):
            total += loadings[unit, 0] ** 2 if unit else 0.0
            for g in range(lags + 1):
                for h in range(g + 1):
                    products[g, h] -= loadings[unit, g] * loadings[unit, h]
        # Eliminate one lag after another. Each adds what it explains beyond those before it.
        for lag in range(lags, 0, -1):
            pivot = products[lag, lag]
            if pivot > 1e-10 * count:
                total += products[lag, 0] ** 2 / pivot
                for g in range(lag):
                    factor = products[lag, g] / pivot
                    for h in range(g + 1):
                        products[g, h] -= factor * products[lag, h]
        explained[row] = total

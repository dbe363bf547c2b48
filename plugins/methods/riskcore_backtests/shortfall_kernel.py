"""The inner loops of the default tests of ES, whose draws no two series can share."""

import numpy as np

import riskcore as rc


@rc.jit
def sums_over_hits(
    hit_days: rc.Array, returns: rc.Array, shift: rc.Array, es: rc.Array
) -> rc.Array:
    """Σ (R + shift) / ES over each sample's hits. ``returns`` holds those of the hit days.

    ``shift`` and ``es`` have a row for each sample, or one for all.
    """
    sums = np.empty(len(hit_days))
    for row in range(len(hit_days)):
        own_shift, own_es = row if len(shift) > 1 else 0, row if len(es) > 1 else 0
        total = 0.0
        for i in range(hit_days.shape[1]):
            day = hit_days[row, i]
            if day >= es.shape[1]:
                break
            total += (returns[row, i] + shift[own_shift, day]) / es[own_es, day]
        sums[row] = total
    return sums


@rc.jit
def resampled_t(residuals: rc.Array, picks: rc.Array, centre: float) -> rc.Array:
    """The t statistic against ``centre`` of each row of picks; NaN if its values are all equal."""
    size, count = picks.shape
    statistics = np.empty(size)
    for row in range(size):
        mean = squares = 0.0
        for i in range(count):
            mean += residuals[picks[row, i]]
        mean /= count
        for i in range(count):
            squares += (residuals[picks[row, i]] - mean) ** 2
        deviation = np.sqrt(squares / (count - 1))
        varies = deviation > 1e-12 * abs(mean)
        statistics[row] = (mean - centre) * np.sqrt(count) / deviation if varies else np.nan
    return statistics

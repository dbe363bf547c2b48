"""A distribution function estimated from quasi-random draws."""

from functools import lru_cache

import numpy as np

import riskcore as rc

_LEAST_DRAWS, _MOST_DRAWS = 2**15, 2**20
_DRAWS_PER_ROW = 32
_PAIRS_AT_ONCE = 2**19


@lru_cache(maxsize=2)
def sobol_points(rows: int, dimension: int, seed: int) -> rc.Array:
    """Return enough scrambled Sobol points for a model that was fitted to this many rows.

    The cvm statistic sums a squared error per row, so the number of points grows with the rows.
    """
    from scipy.stats import qmc

    power = (min(max(_LEAST_DRAWS, _DRAWS_PER_ROW * rows), _MOST_DRAWS) - 1).bit_length()
    # Sobol points are multiples of 2⁻³⁰, and may be 0.
    points = qmc.Sobol(dimension, seed=seed).random_base2(power) + 2.0**-31
    points.flags.writeable = False
    return np.asarray(points)


def share_below(draws: rc.Array, points: rc.Array) -> rc.Array:
    """Return, for each point, the share of draws that are no greater in every column."""
    columns, counts = np.ascontiguousarray(draws.T), np.empty(len(points))
    step = max(1, _PAIRS_AT_ONCE // len(draws))
    for start in range(0, len(points), step):
        block = points[start : start + step].T[:, :, None]
        below = columns[0] <= block[0]
        for column, limits in zip(columns[1:], block[1:], strict=True):
            below &= column <= limits
        counts[start : start + step] = [np.count_nonzero(row) for row in below]
    return counts / len(draws)

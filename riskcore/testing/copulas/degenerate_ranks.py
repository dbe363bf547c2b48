"""Awkward samples of two series, as ranks. A bootstrap's draw or a short window can be any."""

import numpy as np

from riskcore.arrays import Array

_RISING = list(range(1, 13))

# A row per series.
DEGENERATE_RANKS: dict[str, Array] = {
    "ten points": np.array([_RISING[:10], [2, 5, 1, 3, 8, 4, 10, 6, 9, 7]]),
    "a tau of exactly 0": np.array([_RISING, [8, 7, 5, 3, 4, 11, 1, 12, 9, 2, 10, 6]]),
    "equal ranks": np.array([_RISING, _RISING]),
    "opposite ranks": np.array([_RISING, _RISING[::-1]]),
    "heavy ties": np.array(
        [np.repeat([3.5, 9.5], 6), np.repeat([2.5, 6.5, 10.5] * 2, [3, 2, 1, 1, 2, 3])]
    ),
}

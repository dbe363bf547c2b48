"""Newton's method for the peaks of many functions of one variable at once."""

from collections.abc import Callable

import numpy as np

import riskcore as rc

_TOLERANCE = 1e-7
_MOST_STEPS = 200


def find_peaks(
    derivatives: Callable[[rc.Array, rc.Array], tuple[rc.Array, rc.Array]],
    start: rc.Array,
    low: rc.Array | float = -np.inf,
    high: rc.Array | float = np.inf,
) -> rc.Array:
    """Return, for each row, a point between low and high where its function stops rising.

    ``derivatives(x, rows)`` gives the slope and curvature of those rows' functions at x. No step
    is longer than 1, and one that leaves the bracket found so far gives way to bisection.
    """
    peaks, rows = start.astype(float), np.arange(len(start))
    left, right = np.full(len(rows), low), np.full(len(rows), high)
    for _ in range(_MOST_STEPS):
        x = peaks[rows]
        slope, curvature = derivatives(x, rows)
        left, right = np.where(slope > 0, x, left), np.where(slope > 0, right, x)
        step = np.divide(slope, -curvature, out=np.sign(slope), where=curvature < 0).clip(-1, 1)
        leaves = (np.abs(step) > _TOLERANCE) & ((x + step <= left) | (x + step >= right))
        step[leaves] = ((left + right) / 2 - x)[leaves]
        peaks[rows] = x + step
        moving = np.abs(step) > _TOLERANCE
        if not moving.any():
            return peaks
        rows, left, right = rows[moving], left[moving], right[moving]
    raise ArithmeticError(f"the likelihood's maximum was not found in {_MOST_STEPS} steps")

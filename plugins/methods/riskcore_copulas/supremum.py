"""The greatest gap between an empirical copula and a copula, with few calls of the copula's CDF.

Cₙ is constant between the lines through the points and C rises, so the supremum is reached at a
crossing of two lines, or just below and left of one. C is computed at a coarse grid of crossings.
It rises with a slope of at most 1 in each variable, which bounds it at all the others, and only
those whose bounds allow a new record need their exact value.
"""

import math
from collections.abc import Callable

import numpy as np

import riskcore as rc

Cdf = Callable[[rc.Array], rc.Array]


def supremum(points: rc.Array, cdf_at: Cdf, at_least: float) -> float:
    """Return sup |Cₙ − C| over the square, given a gap that is known to occur."""
    n = len(points)
    (x, columns), (y, rows) = _lines(points[:, 0]), _lines(points[:, 1])
    step = max(1, round(math.sqrt(n) / 3))
    coarse_x, coarse_y = (np.append(lines[:-1:step], 1.0) for lines in (x, y))
    u, v = np.meshgrid(coarse_x, coarse_y, indexing="ij")
    coarse = _closed_cdf(cdf_at, u.ravel(), v.ravel()).reshape(u.shape)
    order = np.argsort(columns)
    found = _contenders(x, y, columns[order], rows[order], coarse, step, at_least)
    u, v, at, below = found.T
    exact = _closed_cdf(cdf_at, u, v)
    return float(np.maximum(at - exact, exact - below).max(initial=at_least))


def _lines(values: rc.Array) -> tuple[rc.Array, rc.Array]:
    """The distinct values between 0 and 1, and the position of each value among them."""
    distinct, positions = np.unique(values, return_inverse=True)
    return np.concatenate([[0.0], distinct, [1.0]]), positions + 1


def _closed_cdf(cdf_at: Cdf, u: rc.Array, v: rc.Array) -> rc.Array:
    """Families take only inner points. On the edges every copula is min(u, v)."""
    values = np.minimum(u, v)
    inner = (values > 0) & (np.maximum(u, v) < 1)
    if inner.any():
        values[inner] = cdf_at(np.column_stack([u[inner], v[inner]]))
    return np.asarray(values)


@rc.jit
def _contenders(
    x: rc.Array,
    y: rc.Array,
    columns: rc.Array,
    rows: rc.Array,
    coarse: rc.Array,
    step: int,
    record: float,
) -> rc.Array:
    """Return u, v, Cₙ and its lower-left limit at each crossing that may hold the supremum."""
    n, entered = len(columns), 0
    counts, before = np.zeros(len(y)), np.zeros(len(y))
    found = [(0.0, 0.0, 0.0, 0.0, 0.0) for _ in range(0)]
    for i in range(1, len(x)):
        for j in range(len(y)):
            before[j] = counts[j]
        while entered < n and columns[entered] == i:
            above = counts[rows[entered] :]
            for j in range(len(above)):
                above[j] += 1
            entered += 1
        a = (i - 1) // step
        left, right = x[i] - x[a * step], x[min((a + 1) * step, len(x) - 1)] - x[i]
        for b in range(coarse.shape[1] - 1):
            first, last = b * step, min((b + 1) * step, len(y) - 1)
            floor = max(coarse[a, b], coarse[a + 1, b] - right)
            ceiling = min(coarse[a + 1, b + 1], coarse[a, b + 1] + left)
            if max(counts[last] / n - floor, ceiling - before[first] / n) < record:
                continue
            floor_above = max(coarse[a, b + 1], coarse[a + 1, b + 1] - right)
            ceiling_below = min(coarse[a + 1, b], coarse[a, b] + left)
            for j in range(first + 1, last + 1):
                low = max(floor, floor_above - (y[last] - y[j]))
                high = min(ceiling, ceiling_below + (y[j] - y[first]))
                at, below = counts[j] / n, before[j - 1] / n
                most = max(at - low, high - below)
                if most >= record:
                    found.append((x[i], y[j], at, below, most))
                    record = max(record, min(most, max(at - high, low - below)))
    kept, size = np.empty((len(found), 4)), 0
    for u, v, at, below, most in found:
        if most >= record:
            kept[size, 0], kept[size, 1], kept[size, 2], kept[size, 3] = u, v, at, below
            size += 1
    return kept[:size]

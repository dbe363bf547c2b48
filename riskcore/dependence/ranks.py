"""Rank statistics in O(n log n): pseudo-observations, tau and the empirical copula."""

import math

import numpy as np

from riskcore.arrays import Array
from riskcore.compilation import jit

_PAIRS_AT_ONCE = 2**22


def pseudo_observations(values: Array) -> Array:
    """Return average ranks over n + 1, column by column."""
    ranks = np.empty(values.shape)
    for column, data in enumerate(values.T):
        _, group, sizes = np.unique(data, return_inverse=True, return_counts=True)
        ranks[:, column] = (np.cumsum(sizes) - (sizes - 1) / 2)[group]
    return ranks / (len(values) + 1)


def ranked(values: Array) -> tuple[Array, Array]:
    """Return ``pseudo_observations`` and each column's sort order, compiled for use in loops."""
    columns = np.ascontiguousarray(values.T, float)
    orders = columns.argsort()
    return _average_ranks(columns, orders).T, orders


def kendall_tau(x: Array, y: Array) -> float:
    """Return tau-b, or 0 if a variable is constant."""
    return _counted(x, y)[1]


def empirical_copula(points: Array) -> Array:
    """Return, for each row, the share of rows that are no greater in every column."""
    n, dimension = points.shape
    if dimension == 2:
        return np.asarray(_counted(points[:, 0], points[:, 1])[0] / n)
    shares = np.empty(n)
    step = max(1, _PAIRS_AT_ONCE // n)
    for start in range(0, n, step):
        below = points[:, 0] <= points[start : start + step, :1]
        for column in range(1, dimension):
            below &= points[:, column] <= points[start : start + step, column, None]
        shares[start : start + step] = below.mean(axis=1)
    return shares


def kendall_function(points: Array, t: Array) -> Array:
    """Return the share of rows that have at most a share t of the others lower in both columns."""
    n = len(points)
    first, second = (np.searchsorted(np.sort(column), column) for column in points.T)
    below = first + second - n + np.rint(n * empirical_copula(-points))  # inclusion and exclusion
    return np.asarray(np.searchsorted(np.sort(below) / (n - 1), t, "right") / n)


def _counted(x: Array, y: Array) -> tuple[Array, float]:
    x, y = np.ascontiguousarray(x, float), np.ascontiguousarray(y, float)
    return dominance(x, y, np.argsort(x), np.argsort(y))


@jit
def _average_ranks(columns: Array, orders: Array) -> Array:
    ranks, n = np.empty(columns.shape), columns.shape[1]
    for k in range(len(columns)):
        start = 0
        for stop in range(1, n + 1):
            if stop == n or columns[k, orders[k, stop]] != columns[k, orders[k, start]]:
                for i in range(start, stop):
                    ranks[k, orders[k, i]] = (start + stop + 1) / 2 / (n + 1)
                start = stop
    return ranks


@jit
def dominance(x: Array, y: Array, by_x: Array, by_y: Array) -> tuple[Array, float]:
    """Count the points at or below each point, and find tau-b, given the two sort orders.

    Points enter a Fenwick tree over the ranks of y in order of x, a group of equal x at a time.
    """
    n = len(x)
    level, top, tied_y, run = np.empty(n, np.int64), 0, 0, 0
    for i in range(n):
        run = run + 1 if i and y[by_y[i]] == y[by_y[i - 1]] else 0
        top += run == 0
        tied_y += run
        level[by_y[i]] = top
    tree, at_level = np.zeros(top + 1, np.int32), np.zeros(top + 1, np.int32)
    counts, score, tied_x, start = np.empty(n), 0, 0, 0
    while start < n:
        stop = start + 1
        while stop < n and x[by_x[stop]] == x[by_x[start]]:
            stop += 1
        for i in range(start, stop):
            rank = level[by_x[i]]
            not_above = _prefix(tree, rank)
            score += (not_above - at_level[rank]) - (start - not_above)
            counts[by_x[i]] = not_above + 1
        for i in range(start, stop):
            rank = level[by_x[i]]
            at_level[rank] += 1
            while rank <= top:
                tree[rank] += 1
                rank += rank & -rank
        if stop - start > 1:
            tied_x += (stop - start) * (stop - start - 1) // 2
            for i in range(start, stop):
                counts[by_x[i]] = _prefix(tree, level[by_x[i]])
        start = stop
    pairs = n * (n - 1) / 2
    scale = math.sqrt((pairs - tied_x) * (pairs - tied_y))
    return counts, score / scale if scale > 0 else 0.0


@jit(inline="always")
def _prefix(tree: Array, rank: int) -> int:
    total = 0
    while rank > 0:
        total += tree[rank]
        rank &= rank - 1
    return total

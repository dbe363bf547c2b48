"""The weight of ``weighted_rosenblatt``: a polynomial through the median of DEPFUNC."""

from functools import lru_cache

import numpy as np

import riskcore as rc

Matrix = tuple[tuple[float, ...], ...]

_GRID = np.linspace(0, 1, 26)
_DEGREE, _SAMPLES = 5, 1000
# The weight is part of the test's definition, so it does not follow the bootstrap's seed.
_SEED = 2011
_BATCH_POINTS = 2**14


@lru_cache(maxsize=1024)
def depfunc_weight(null: rc.Copula, rivals: tuple[rc.Copula, ...], n: int) -> Matrix:
    """Fit Σ p_ab uᵃvᵇ, a + b ≤ 5, by least squares to the pointwise median of DEPFUNC.

    McCausland (2011), section 4.3.4, averages a robust fit to each sample instead.
    """
    rng, surfaces = np.random.default_rng(_SEED), []
    each, most = _SAMPLES // len(rivals), max(1, _BATCH_POINTS // n)
    for rival in rivals:
        for start in range(0, each, most):
            for points in rival.simulate(min(most, each - start) * n, rng).reshape(-1, n, 2):
                sample = rc.CopulaSample.ranked(points)
                surfaces.append(depfunc(null.with_tau(sample.tau).rosenblatt(sample.points)))
    a, b = np.nonzero(np.add.outer(*[np.arange(_DEGREE + 1)] * 2) <= _DEGREE)
    terms = (_GRID[:, None, None] ** a * _GRID[None, :, None] ** b).reshape(-1, len(a))
    weights = np.zeros((_DEGREE + 1, _DEGREE + 1))
    weights[a, b] = np.linalg.lstsq(terms, np.median(surfaces, axis=0).ravel(), rcond=None)[0]
    return tuple(map(tuple, weights.tolist()))


def depfunc(transformed: rc.Array) -> rc.Array:
    """Return |Dₙ(u, v) − uv| on the grid, with u down the rows. McCausland (2011), eq. 4.2."""
    return _gaps_on(_GRID, np.ascontiguousarray(transformed, float))


@rc.jit
def _gaps_on(grid: rc.Array, points: rc.Array) -> rc.Array:
    size = len(grid)
    counts = np.zeros((size, size))
    for i in range(len(points)):
        counts[_first_at_or_above(points[i, 0], grid), _first_at_or_above(points[i, 1], grid)] += 1
    gaps, below = np.empty((size, size)), np.zeros(size)
    for row in range(size):
        total = 0.0
        for column in range(size):
            below[column] += counts[row, column]
            total += below[column]
            gaps[row, column] = abs(total / len(points) - grid[row] * grid[column])
    return gaps


@rc.jit(inline="always")
def _first_at_or_above(x: float, grid: rc.Array) -> int:
    """Search an even grid from 0 to 1. What lies beyond it, or is no number, gets the last node."""
    if not x < 1:
        return len(grid) - 1
    node = int(max(x, 0.0) * (len(grid) - 1))
    return node + 1 if grid[node] < x else node

"""The integral n ∫ (Dₙ − Π)² w du in closed form, for a polynomial weight w.

For w = Σ p_ab uᵃvᵇ and f_k(x) = (1 − x^(k+1))/(k + 1), the integral is

    Σ p_ab [n/((a+3)(b+3)) − 2 Σᵢ f_{a+1}(Uᵢ) f_{b+1}(Vᵢ) + Σᵢ Σⱼ f_a(Uᵢ∨Uⱼ) f_b(Vᵢ∨Vⱼ)/n].
"""

import numpy as np

import riskcore as rc

# Ctrl-C waits for a compiled call to end.
_STEPS_PER_CALL = 2**28


def squared_gap(points: rc.Array) -> float:
    """Return the integral with w = 1: in O(n log n) for a pair, and O(n²d) in d > 2 dimensions."""
    if points.shape[1] == 2:
        return float(monomial_gaps(points, (1, 1))[0, 0])
    points, (n, dimension) = np.ascontiguousarray(points, float), points.shape
    single, double, step = 0.0, 0.0, max(1, _STEPS_PER_CALL // points.size)
    for first in range(0, n, step):
        single, double = _in_any_dimension(points, first, min(first + step, n), single, double)
    return float(n / 3.0**dimension - 2 * single + double / n)


def monomial_gaps(points: rc.Array, shape: tuple[int, ...]) -> rc.Array:
    """Return the integral for a pair with each weight uᵃvᵇ, at [a, b] of an array of this shape."""
    u, v = np.ascontiguousarray(points.T, float)
    return _swept(u, v, u.argsort(), v.argsort(), *shape)


@rc.jit
def _swept(
    u: rc.Array, v: rc.Array, by_u: rc.Array, by_v: rc.Array, rows: int, columns: int
) -> rc.Array:
    """Take the points in order of u, so that Uᵢ∨Uⱼ = Uᵢ for each earlier j.

    A Fenwick tree over v, from the top down, holds the count of the earlier points and their sums
    of each f_b(Vⱼ). Those above Vᵢ add their own f_b, and the rest add f_b(Vᵢ).
    """
    n = len(u)
    depth = np.empty(n, np.int64)
    for rank in range(n):
        depth[by_v[rank]] = n - rank
    counts, sums = np.zeros(n + 1, np.int64), np.zeros((columns, n + 1))
    f_u, f_v = np.empty(rows + 1), np.empty(columns + 1)
    gaps = np.zeros((rows, columns))
    for earlier in range(n):
        i = by_u[earlier]
        _tail_integrals(u[i], f_u)
        _tail_integrals(v[i], f_v)
        below = earlier - _exchange(counts, depth[i], 1)
        for b in range(columns):
            pairs = ((2 * below + 1) * f_v[b] + 2 * _exchange(sums[b], depth[i], f_v[b])) / n
            for a in range(rows):
                gaps[a, b] += f_u[a] * pairs - 2 * f_u[a + 1] * f_v[b + 1]
    for a in range(rows):
        for b in range(columns):
            gaps[a, b] += n / ((a + 3) * (b + 3))
    return gaps


@rc.jit(inline="always")
def _tail_integrals(x: float, f: rc.Array) -> None:
    power = x
    for k in range(len(f)):
        f[k] = (1 - power) / (k + 1)
        power *= x


@rc.jit(inline="always")
def _exchange(tree: rc.Array, position: int, value: float) -> float:
    """Return the sum of a Fenwick tree before a position, and add a value at it."""
    total, node = 0.0, position - 1
    while node > 0:
        total += tree[node]
        node &= node - 1
    node = position
    while node < len(tree):
        tree[node] += value
        node += node & -node
    return total


@rc.jit
def _in_any_dimension(
    points: rc.Array, first: int, stop: int, single: float, double: float
) -> tuple[float, float]:
    """Add the terms of some points to the single and the double sum."""
    dimension = points.shape[1]
    for i in range(first, stop):
        own = 1.0
        for k in range(dimension):
            own *= (1 - points[i, k] ** 2) / 2
        single += own
        for j in range(i + 1):
            shared = 1.0 if i == j else 2.0
            for k in range(dimension):
                shared *= 1 - max(points[i, k], points[j, k])
            double += shared
    return single, double

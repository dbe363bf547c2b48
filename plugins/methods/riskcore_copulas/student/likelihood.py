"""The likelihood of Student's copula, and a quick way to its maximum."""

import math

import numpy as np

import riskcore as rc
from riskcore_copulas.student.quantiles import quantiles_by_nu


def log_density(x: rc.Array, y: rc.Array, theta: float, nu: float) -> rc.Array:
    """The copula's log density at the points whose t quantiles are x and y."""
    constant = math.lgamma(nu / 2 + 1) + math.lgamma(nu / 2) - 2 * math.lgamma((nu + 1) / 2)
    joint = np.log1p((x * x + (y - theta * x) ** 2 / (1 - theta**2)) / nu)
    margins = np.log1p(x * x / nu) + np.log1p(y * y / nu)
    return np.asarray(
        constant - math.log1p(-(theta**2)) / 2 - (nu + 2) / 2 * joint + (nu + 1) / 2 * margins
    )


def maximise(
    u: rc.Array,
    v: rc.Array,
    start: float,
    thetas: tuple[float, float],
    nus: tuple[float, float],
) -> tuple[float, float]:
    """Find θ and ν within their ranges. Each ν tried gets its quantiles once, and its best θ."""
    from scipy.optimize import minimize_scalar

    quantiles = quantiles_by_nu(np.concatenate([u, v]))
    tried: list[tuple[float, float, float]] = []

    def cost(nu: float) -> float:
        x, y = quantiles(nu).reshape(2, -1)
        theta = _best_theta(x, y, nu, tried[-1][1] if tried else start, thetas)
        tried.append((-float(log_density(x, y, theta, nu).sum()), theta, float(nu)))
        return tried[-1][0]

    # The likelihood is nearly a parabola in 1/ν. The search never tries the ends of the range.
    reach = (1 / nus[1], 1 / nus[0])
    minimize_scalar(lambda x: cost(1 / x), bounds=reach, method="bounded", options={"xatol": 1e-6})
    cost(min(nus, key=lambda end: abs(1 / end - 1 / min(tried)[2])))
    return min(tried)[1:]


def _best_theta(
    x: rc.Array, y: rc.Array, nu: float, start: float, limits: tuple[float, float]
) -> float:
    """Newton's method on a = 2 artanh θ, within a shrinking bracket.

    In a, the cost of a point is (ν + 2)/2 · ln(1 + Q/ν) − ln cosh(a/2), where
    Q = ((x + y)² (1 + e^−a) + (x − y)² (1 + eᵃ)) / 4.
    """
    if limits[0] == limits[1]:
        return start
    along, across = (x + y) ** 2 / 4, (x - y) ** 2 / 4
    fixed = nu + along + across
    a, low, high = (2 * math.atanh(theta) for theta in (start, *limits))
    for _ in range(60):
        falling, rising, theta = along * math.exp(-a), across * math.exp(a), math.tanh(a / 2)
        total = fixed + falling + rising
        pull = (rising - falling) / total
        slope = (nu + 2) * float(pull.sum()) / len(x) - theta
        bend = (nu + 2) * float(((rising + falling) / total - pull * pull).sum()) / len(x)
        bend -= (1 - theta**2) / 2
        low, high = (a, high) if slope < 0 else (low, a)
        moved = a - slope / bend if bend > 0 else math.inf
        before, a = a, moved if low <= moved <= high else (low + high) / 2
        if abs(a - before) < 1e-7:
            break
    return min(max(math.tanh(a / 2), limits[0]), limits[1])

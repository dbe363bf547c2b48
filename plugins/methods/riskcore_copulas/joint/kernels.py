"""The two sums in the likelihood of the DCC recursion: Σ ln |R|, and Σ g(zᵀR⁻¹z).

g(m) is ln(1 + ``tail``·m) for a t distribution, and m itself if ``tail`` is 0.
"""

import math

import numpy as np

import riskcore as rc

# Logarithms cost more than all the rest, so factors are multiplied up first: in each pair for some
# days, and then across the pairs until the product is large. Neither can overflow.
_DAYS_PER_PRODUCT, _LARGE = 16, 1e50


@rc.jit
def full_sums(
    scores: rc.Array, target: rc.Array, a: float, b: float, tail: float
) -> tuple[float, float]:
    """Sum over the days, for all series at once. Q = L D Lᵀ is factored in place of R."""
    days, dimension = scores.shape
    q, lower = target.copy(), np.empty((dimension, dimension))
    scaled, inverse, solved = np.empty(dimension), np.empty(dimension), np.empty(dimension)
    log_determinants = distances = 0.0
    for t in range(days):
        determinant, distance = 1.0, 0.0
        for i in range(dimension):
            pivot, rest = q[i, i], scores[t, i] * math.sqrt(q[i, i])
            for j in range(i):
                entry = q[i, j]
                for k in range(j):
                    entry -= scaled[k] * lower[j, k]
                scaled[j], lower[i, j] = entry, entry * inverse[j]
                pivot -= entry * lower[i, j]
                rest -= lower[i, j] * solved[j]
            inverse[i], solved[i] = 1 / pivot, rest
            distance += rest * rest * inverse[i]
            determinant *= pivot / q[i, i]
            if determinant < 1e-200:
                log_determinants += np.log(determinant)
                determinant = 1.0
            for j in range(i + 1):
                q[i, j] = (1 - a - b) * target[i, j] + a * scores[t, i] * scores[t, j] + b * q[i, j]
        log_determinants += np.log(determinant)
        distances += np.log1p(tail * distance) if tail else distance
    return log_determinants, distances


@rc.jit(fastmath={"contract"})
def pair_sums(
    first: rc.Array, second: rc.Array, target: rc.Array, a: float, b: float, tail: float
) -> tuple[float, float]:
    """Sum over the days and the pairs. A pair is a column of ``first`` and that of ``second``."""
    days, pairs = first.shape
    qxx, qyy, qxy = np.ones(pairs), np.ones(pairs), target.copy()
    inverses, terms = np.ones(pairs), np.zeros(pairs)
    rest, scale = 1 - a - b, tail if tail else 1.0
    log_determinants = distances = 0.0
    for t in range(days):
        for k in range(pairs):
            x, y = first[t, k], second[t, k]
            diagonal = qxx[k] * qyy[k]
            inverse = 1 / (diagonal - qxy[k] * qxy[k])
            form = (x * x + y * y) * diagonal - 2 * x * y * qxy[k] * math.sqrt(diagonal)
            inverses[k] *= diagonal * inverse
            # For a t distribution, this is the product of the factors 1 + tail·m, less 1.
            terms[k] += form * inverse * (scale + tail * terms[k])
            qxx[k] = rest + a * x * x + b * qxx[k]
            qyy[k] = rest + a * y * y + b * qyy[k]
            qxy[k] = rest * target[k] + a * x * y + b * qxy[k]
        if (t + 1) % _DAYS_PER_PRODUCT == 0 or t + 1 == days:
            log_determinants -= _sum_of_logs(inverses, 0.0)
            distances += _sum_of_logs(terms, 1.0) if tail else terms.sum()
            for k in range(pairs):
                inverses[k], terms[k] = 1.0, 0.0
    return log_determinants, distances


@rc.jit(inline="always")
def _sum_of_logs(values: rc.Array, shift: float) -> float:
    """Σ ln(value + shift), for factors of at least 1."""
    total, product = 0.0, 1.0
    for k in range(len(values)):
        product *= values[k] + shift
        if product > _LARGE:
            total, product = total + np.log(product), 1.0
    return float(total + np.log(product))

"""Lugannani and Rice's approximation for the mean of normal values truncated above at q.

Tilting that law by s gives a normal law cut at a = q − s. With λ(a) = φ(a)/Φ(a),

    q − K′(s) = a + λ,    K″(s) = 1 − λ (a + λ),    s K′(s) − K(s) = log(λ / λ(q)) − s (a + λ).
"""

import numpy as np
from scipy.special import log_ndtr, ndtri, ndtri_exp

import riskcore as rc

_LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)
# A PIT one rounding step below p can have the same normal score as p.
_LEAST_DEPTH = 1e-12
# Below this cut a + λ loses digits, and a continued fraction converges fast.
_FAR_CUT, _TERMS = -8.0, 24
# 1/η − 1/ξ is smooth at s = 0 but computes as ∞ − ∞, so within this range it is interpolated.
_NEAR_ZERO = np.array([-0.01, 0.01])


def tail_mean_score(means: rc.Array, counts: rc.Array, p: float) -> rc.Array:
    """Return Φ⁻¹ of the chance that the mean of ``counts`` values is at most ``means``."""
    q = float(ndtri(p))
    s = q - _cut(np.maximum(q - means, _LEAST_DEPTH))
    root, correction = _single_value_terms(s, q)
    bridged = np.interp(s, _NEAR_ZERO, _single_value_terms(_NEAR_ZERO, q)[1])
    correction = np.where(np.abs(s) < _NEAR_ZERO[1], bridged, correction) / np.sqrt(counts)
    # The smaller tail, in logs, stays finite where the probability itself underflows.
    side, xi = np.where(s > 0, -1, 1), -np.abs(root) * np.sqrt(counts)
    log_tail = log_ndtr(xi) + np.log1p(-side * correction * np.exp(_tilted(xi)[2]))
    return np.asarray(side * ndtri_exp(log_tail))


def _single_value_terms(s: rc.Array, q: float) -> tuple[rc.Array, rc.Array]:
    """Return ξ and 1/η − 1/ξ for N = 1."""
    depth, variance, log_mills = _tilted(q - s)
    rate = log_mills - _tilted(np.array([q]))[2] - s * depth
    xi = np.sign(s) * np.sqrt(2 * np.maximum(rate, 0))
    with np.errstate(divide="ignore", invalid="ignore"):
        return xi, 1 / (s * np.sqrt(variance)) - 1 / xi


def _cut(depth: rc.Array) -> rc.Array:
    """Solve a + λ(a) = depth. The left side rises and is convex, so Newton's method converges."""
    a = depth - 1 / depth
    for _ in range(50):
        reached, slope, _ = _tilted(a)
        step = (depth - reached) / slope
        a += step
        if (np.abs(step) <= 1e-10 * (1 + np.abs(a))).all():
            break
    return np.asarray(a)


def _tilted(a: rc.Array) -> tuple[rc.Array, rc.Array, rc.Array]:
    """For a standard normal cut at a, return its mean depth below a, its variance, and log λ."""
    near, far = np.maximum(a, _FAR_CUT), a < _FAR_CUT
    log_mills = -near * near / 2 - _LOG_ROOT_2PI - log_ndtr(near)
    depth = near + np.exp(log_mills)
    variance = 1 - np.exp(log_mills) * depth
    x, rest = -a[far], np.zeros(np.count_nonzero(far))
    for term in range(_TERMS, 1, -1):
        rest = term / (x + rest)
    depth[far] = 1 / (x + rest)
    variance[far] = depth[far] * (rest - depth[far])
    log_mills[far] = np.log(x + depth[far])
    return depth, variance, log_mills

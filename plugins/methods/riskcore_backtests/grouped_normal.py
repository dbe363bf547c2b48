"""The best fit of a normal law to counts in the cells between standard normal quantiles."""

import numpy as np
from scipy.special import log_ndtr, ndtri, xlogy

import riskcore as rc
from riskcore_backtests.peaks import find_peaks

_LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)


def best_log_likelihood(counts: rc.Array, tails: rc.Array) -> rc.Array:
    """Return the supremum of Σ Oⱼ log qⱼ per row, where each p in tails becomes Φ(a + b Φ⁻¹(p)).

    The cells run from the body to the far tail, as ``tails`` does.
    """
    best: rc.Array = xlogy(counts, counts / counts.sum(axis=1, keepdims=True)).sum(axis=1)
    # The shares themselves are reached by two cuts or fewer, by two neighbouring cells as b grows,
    # and by the two outer cells as b shrinks.
    occupied = counts > 0
    span = len(tails) - occupied[:, ::-1].argmax(axis=1) - occupied.argmax(axis=1)
    rows = (len(tails) > 2) & (span > 1) & occupied[:, 1:-1].any(axis=1)
    if rows.any():
        distinct, index = np.unique(counts[rows], axis=0, return_inverse=True)
        best[rows] = _maximum(distinct[:, ::-1], ndtri(tails[::-1]))[index.ravel()]
    return best


def _maximum(counts: rc.Array, z: rc.Array) -> rc.Array:
    """The likelihood is concave in a and b, so maximise over a within a search over log b."""
    # Measured from the cut nearest the body, a depends little on b, and starts near its best.
    z = z - z[-1]
    a = ndtri((counts[:, :-1].sum(axis=1) + 0.5) / (counts.sum(axis=1) + 1))

    def profile(log_b: rc.Array, rows: rc.Array) -> tuple[rc.Array, rc.Array]:
        own, offsets = counts[rows], np.exp(log_b)[:, None] * z

        def in_a(x: rc.Array, i: rc.Array) -> tuple[rc.Array, rc.Array]:
            slopes, diagonal, beside = _derivatives(own[i], x[:, None] + offsets[i])
            return slopes.sum(axis=1), diagonal.sum(axis=1) + 2 * beside.sum(axis=1)

        a[rows] = find_peaks(in_a, a[rows])
        slopes, diagonal, beside = _derivatives(own, a[rows, None] + offsets)

        def bend(u: rc.Array, v: rc.Array) -> rc.Array:
            across = beside * (u[:, 1:] * v[:, :-1] + u[:, :-1] * v[:, 1:])
            return np.asarray((diagonal * u * v).sum(axis=1) + across.sum(axis=1))

        slope, ones = (slopes * offsets).sum(axis=1), np.ones(offsets.shape)
        return slope, slope + bend(offsets, offsets) - bend(offsets, ones) ** 2 / bend(ones, ones)

    b = np.exp(find_peaks(profile, np.zeros(len(counts))))
    return np.asarray((counts * _log_cells(a[:, None] + b[:, None] * z)).sum(axis=1))


def _log_cells(cuts: rc.Array) -> rc.Array:
    """The log of the normal mass between ascending cuts, each taken from its nearer tail."""
    edges = np.pad(cuts, ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf))
    low, high = edges[:, :-1], edges[:, 1:]
    near, far = log_ndtr(np.minimum(high, -low)), log_ndtr(np.minimum(low, -high))
    return np.asarray(near + np.log(-np.expm1(far - near)))


def _derivatives(counts: rc.Array, cuts: rc.Array) -> tuple[rc.Array, rc.Array, rc.Array]:
    """The log-likelihood's gradient in the cuts, its Hessian's diagonal, and the one beside it."""
    cells, density = _log_cells(cuts), -(cuts**2) / 2 - _LOG_ROOT_2PI
    below, above = np.exp(density - cells[:, :-1]), np.exp(density - cells[:, 1:])
    slopes = counts[:, :-1] * below - counts[:, 1:] * above
    diagonal = -cuts * slopes - counts[:, :-1] * below**2 - counts[:, 1:] * above**2
    return slopes, diagonal, counts[:, 1:-1] * above[:, :-1] * below[:, 1:]

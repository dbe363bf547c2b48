"""Maximising, for many samples at once, a likelihood that is concave in a linear index."""

from collections.abc import Callable

import numpy as np

import riskcore as rc

Terms = Callable[[rc.Array, rc.Array], tuple[rc.Array, rc.Array, rc.Array]]
"""Given the index of some samples, and which they are: each one's log-likelihood, and for each
observation its slope and minus its curvature in the index."""

_MOST_STEPS, _MOST_HALVINGS, _TOLERANCE = 200, 40, 1e-11


def climb(terms: Terms, design: rc.Array, index: rc.Array) -> tuple[rc.Array, rc.Array]:
    """Give the supremum over index + β′ design, and the index there, by Newton's method.

    ``index`` is (samples, observations), and ``design`` (samples, columns, observations). No
    finite β need be best: the climb ends where the likelihood stops rising.
    """
    rows, index = np.arange(len(index)), np.array(index, dtype=float)
    design = np.broadcast_to(design, (len(index), *design.shape[1:]))
    best, slope, weight = terms(index, rows)
    for _ in range(_MOST_STEPS):
        change = _newton_change(design, slope, weight)
        rising = np.einsum("it,it->i", slope, change) > _TOLERANCE
        if not rising.all():
            rows, design, change = rows[rising], design[rising], change[rising]
        if not rows.size:
            break
        value, slope, weight = terms(index[rows] + change, rows)
        for _ in range(_MOST_HALVINGS):
            if not (fell := np.flatnonzero(~(value >= best[rows]))).size:
                break
            change[fell] /= 2
            value[fell], slope[fell], weight[fell] = terms(
                index[rows[fell]] + change[fell], rows[fell]
            )
        gained = value > best[rows]
        index[rows[gained]] += change[gained]
        best[rows[gained]] = value[gained]
        slope[~gained], weight[~gained] = 0.0, 1.0
    return best, index


def _newton_change(design: rc.Array, slope: rc.Array, weight: rc.Array) -> rc.Array:
    """The step's effect on the index. A small ridge holds still where the likelihood is flat."""
    curvature = (design * weight[:, None]) @ design.swapaxes(1, 2)
    size = np.trace(curvature, axis1=1, axis2=2)[:, None, None]
    ridge = (1e-14 * size + 1e-300) * np.eye(design.shape[1])
    step = np.linalg.solve(curvature + ridge, design @ slope[..., None])
    return np.asarray((step.swapaxes(1, 2) @ design)[:, 0])

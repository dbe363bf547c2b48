"""Integrals over (0, 1) of functions that may jump anywhere and be unbounded at both ends.

A quantile function times a spectrum is such a function. QUADPACK runs out of subdivisions on a
thousand steps, and gives a finite number for a divergent tail.
"""

import math
from collections.abc import Callable

import numpy as np

import riskcore as rc
from riskcore.forecasting.distribution import Affine

_OCTAVES, _CELLS = 36, 16
_MOST_HALVINGS, _MOST_CELLS = 50, 2**21
_NODES = np.linspace(0, 1, 5)

# Every edge is a binary fraction, so that 1 − p is exact however small p is.
_HALF = np.ldexp(1 + np.arange(_CELLS) / _CELLS, np.arange(-_OCTAVES, -1)[:, None]).ravel()
EDGES: rc.Array = np.concatenate([_HALF, [0.5], 1 - _HALF[::-1]])


def weighted_mean(law: rc.Distribution, weight: Callable[[rc.Array], rc.Array]) -> float:
    """Integrate q(p)·weight(p) over (0, 1), for weights whose own integral is 1."""
    if isinstance(law, Affine):  # A shift would blur the power law by which a tail is summed.
        return float(law.shift + law.scale * weighted_mean(law.law, weight))
    # A law that defines no ES says so here, and one with an infinite ES knows that best.
    endless = law.tail_mean(0.01) == -math.inf

    def integrand(p: rc.Array) -> rc.Array:
        return np.asarray(law.quantiles(p) * weight(p))

    cells = cell_integrals(integrand, EDGES[len(EDGES) // 2 :] if endless else EDGES, 1e-11)
    scale = float(np.abs(cells).sum())
    gains = beyond(cells[::-1], scale)
    if not math.isfinite(gains):
        raise rc.Undefined("the law's gains have no mean, as its upper tail is too heavy")
    return -math.inf if endless else beyond(cells, scale) + float(cells.sum()) + gains


def cell_integrals(
    function: Callable[[rc.Array], rc.Array], edges: rc.Array, tolerance: float
) -> rc.Array:
    """Integrate between neighbouring edges by Simpson's rule, halving until it settles.

    The rule includes the ends of a cell, so no jump can hide there. ``tolerance`` is the error
    allowed in one piece, relative to the integral of the absolute value over all.
    """
    start, width, owner = edges[:-1], np.diff(edges), np.arange(len(edges) - 1)
    values = function((start[:, None] + width[:, None] * _NODES).ravel()).reshape(-1, 5)
    allowed = tolerance * float(np.abs(values).mean(axis=1) @ width)
    totals = np.zeros(len(start))
    for _ in range(_MOST_HALVINGS):
        if not np.isfinite(values).all() or len(start) > _MOST_CELLS:
            break
        done = np.abs(values @ [1, -4, 6, -4, 1]) * width / 12 <= allowed
        np.add.at(totals, owner[done], values[done] @ [7, 32, 12, 32, 7] * width[done] / 90)
        if done.all():
            return totals
        start, width, owner, values = (part[~done] for part in (start, width / 2, owner, values))
        start, width, owner = np.r_[start, start + width], np.tile(width, 2), np.tile(owner, 2)
        known, values = np.r_[values[:, :3], values[:, 2:]], np.empty((len(start), 5))
        values[:, ::2] = known
        between = start[:, None] + width[:, None] * _NODES[1::2]
        values[:, 1::2] = function(between.ravel()).reshape(-1, 2)
    raise rc.Undefined("the integral over the quantiles does not settle")


def beyond(cells: rc.Array, scale: float) -> float:
    """Integrate from the first of ``EDGES`` to 0, given the integrals of the cells between them.

    Under a power law the octaves form a geometric series, which is summed; if they do not shrink,
    the integral is infinite. Reverse the cells for the end at 1.
    """
    last, middle, first = cells[: 3 * _CELLS].reshape(3, _CELLS).sum(axis=1).tolist()
    if last == 0:
        return 0.0
    if last * middle > 0 and middle * first > 0:
        ratios = last / middle, middle / first
        if min(ratios) > 1 - 1e-5:
            return math.copysign(math.inf, last)
        if max(ratios) < 1:
            rest, check = (last * ratio / (1 - ratio) for ratio in ratios)
            if abs(rest - check) <= 1e-6 * (scale + abs(rest)):
                return float(rest)
    if abs(last) <= 1e-9 * scale:
        return 0.0
    raise rc.Undefined("too much of the integral lies too far out in a tail to be found")

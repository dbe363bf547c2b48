"""Linear quantile regression on three terms, with no negative coefficient.

It minimises cost·c + Σ max(target − row·c, 0) over c ≥ 0. That is convex and piecewise linear, so
it is least at a vertex, where three rows fit exactly. The simplex method walks from vertex to
vertex, and along each edge for as long as the loss falls.

The first three rows of the table are the bounds c ≥ 0, which cost infinitely much to break.
"""

import numpy as np

import riskcore as rc

TERMS = 3
TARGET, RESIDUAL, SIDE, RATE, REACH, COLUMNS = 3, 4, 5, 6, 7, 8
"""The table's columns after the terms. ``SIDE`` is the residual's sign, and 0 in the vertex."""

_MOST_PIVOTS, _TOLERANCE = 100, 1e-9
_FREE = -1
"""Stands in the vertex for a coefficient that still has its starting value."""


def new_table(rows: int) -> rc.Array:
    """Make a table, by columns, with the bounds and room for so many more rows."""
    table = np.zeros((COLUMNS, TERMS + rows))
    table[:TERMS, :TERMS] = np.eye(TERMS)
    return table


@rc.jit
def minimise(table: rc.Array, cost: rc.Array, c: rc.Array) -> None:
    """Move ``c`` to the minimum. ``cost`` becomes the gradient there."""
    edges, vertex = np.empty((TERMS, TERMS)), np.empty(TERMS, np.int64)
    for j in range(TERMS):
        vertex[j] = _FREE
        for k in range(TERMS):
            edges[j, k] = j == k
    for i in range(table.shape[1]):
        table[RESIDUAL, i] = table[TARGET, i] - _times_row(table, i, c[0], c[1], c[2])
        table[SIDE, i] = -1.0
    for i in range(TERMS, table.shape[1]):
        if table[RESIDUAL, i] > 0:
            _set_side(table, i, 1.0, cost)

    for _ in range(_MOST_PIVOTS):
        leaving, sign, slope = 0, 0.0, -_TOLERANCE
        for j in range(TERMS):
            along = cost[0] * edges[j, 0] + cost[1] * edges[j, 1] + cost[2] * edges[j, 2]
            back = -along + (0.0 if vertex[j] == _FREE else np.inf if vertex[j] < TERMS else 1.0)
            if min(along, back) < slope:
                leaving, sign, slope = j, 1.0 if along < back else -1.0, min(along, back)
        if sign == 0:
            break
        d0, d1, d2 = sign * edges[leaving, 0], sign * edges[leaving, 1], sign * edges[leaving, 2]
        entering = _follow_edge(table, d0, d1, d2, slope, cost)
        step = table[REACH, entering]
        if step == np.inf:
            break
        c[0], c[1], c[2] = c[0] + step * d0, c[1] + step * d1, c[2] + step * d2
        for i in range(table.shape[1]):
            table[RESIDUAL, i] -= step * table[RATE, i]
        _set_side(table, entering, 0.0, cost)
        if vertex[leaving] != _FREE:
            _set_side(table, vertex[leaving], -sign, cost)
        vertex[leaving] = entering

        for k in range(TERMS):
            edges[leaving, k] *= sign / table[RATE, entering]
        for j in range(TERMS):
            if j != leaving:
                overlap = _times_row(table, entering, edges[j, 0], edges[j, 1], edges[j, 2])
                for k in range(TERMS):
                    edges[j, k] -= overlap * edges[leaving, k]
    for j in range(TERMS):
        c[j] = max(c[j], 0.0)


@rc.jit
def _follow_edge(
    table: rc.Array, d0: float, d1: float, d2: float, slope: float, gradient: rc.Array
) -> int:
    """Pass the rows whose residuals change sign along d, up to the one that ends the descent."""
    for i in range(table.shape[1]):
        rate = table[RATE, i] = _times_row(table, i, d0, d1, d2)
        reach = max(table[RESIDUAL, i] / rate, 0.0)
        table[REACH, i] = reach if table[SIDE, i] * rate > _TOLERANCE else np.inf
    while True:
        nearest, least = 0, np.inf
        for i in range(table.shape[1]):
            if table[REACH, i] < least:
                nearest, least = i, table[REACH, i]
        slope += abs(table[RATE, nearest])
        if nearest < TERMS or slope > -_TOLERANCE:
            return nearest
        _set_side(table, nearest, -table[SIDE, nearest], gradient)
        table[REACH, nearest] = np.inf


@rc.jit
def _set_side(table: rc.Array, i: int, side: float, gradient: rc.Array) -> None:
    change = max(side, 0.0) - max(table[SIDE, i], 0.0)
    table[SIDE, i] = side
    for k in range(TERMS):
        gradient[k] -= change * table[k, i]


@rc.jit
def _times_row(table: rc.Array, i: int, x0: float, x1: float, x2: float) -> float:
    return float(table[0, i] * x0 + table[1, i] * x1 + table[2, i] * x2)

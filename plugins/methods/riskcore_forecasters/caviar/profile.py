"""The least RQ at a given persistence β₂, and the search over β₂.

A state S, which is V or V², follows S′ = β₂S + (1 − β₂)(floor + c·news). Once β₂ is given, S is
linear in c. For S = V the best c is then a linear quantile regression, which has no local minima.
For S = V² a few such regressions on the tangent of √S find it.
"""

import math

import numpy as np

import riskcore as rc
from riskcore_forecasters.caviar.simplex import TARGET, TERMS, minimise, new_table

_CELLS, _REFINED = 24, (7, 5, 4, 2, 1, 1, 1)
"""The cells of the first grid, and around how many of the best places each halving looks."""
_MOST_TANGENTS, _MOST_RETREATS, _SETTLED = 20, 4, 1e-4
_DIGITS = 7
"""Later digits of RQ may be rounding, by which the unit of the returns would steer the search."""
_OFFSET, _LOSS = TERMS, TERMS + 1


def best_fit(
    returns: rc.Array,
    news: rc.Array,
    p: float,
    bounds: tuple[float, float, float],
    squared: bool,
    cells: int = _CELLS,
) -> tuple[float, rc.Array]:
    """Return β₂ and c. ``bounds`` has the first state, its floor, and the greatest β₂.

    ``news`` has three rows of terms that are never negative, with a column for each return.
    """
    start, floor, greatest = bounds
    # Only a loss can exceed a positive VaR, so those days come first, and alone have a row.
    order, table = np.argsort(returns >= 0, kind="stable"), new_table(int((returns < 0).sum()))
    terms, position = np.empty((TERMS + 2, len(returns))), np.empty_like(order)
    position[order], terms[_LOSS] = np.arange(len(order)), -returns[order]
    # Places on a lattice that is even in log(1 − β₂), and the least RQ and its c at each.
    stride = 2 ** len(_REFINED)
    end, fits = cells * stride, dict[int, tuple[float, rc.Array]]()

    def persistence(place: int) -> float:
        return float(1 - (1 - greatest) ** (place / end))

    def visit(place: int, c: rc.Array) -> rc.Array:
        if 0 <= place <= end and place not in fits:
            _accumulate(news, position, persistence(place), start, floor, terms)
            fits[place] = (round(_regress(terms, table, p, squared, c), _DIGITS), c)
        return c

    def lowest(count: int) -> list[int]:
        return sorted(fits, key=lambda place: fits[place][0])[:count]

    c = np.array([start, 0.0, 0.0])
    for place in range(0, end + 1, stride):
        c = visit(place, c.copy())
    for count in _REFINED:
        stride //= 2
        for place in lowest(count):
            visit(place - stride, fits[place][1].copy())
            visit(place + stride, fits[place][1].copy())
    (best,) = lowest(1)
    return persistence(best), fits[best][1]


@rc.jit(fastmath={"contract"})
def _accumulate(
    news: rc.Array, position: rc.Array, beta: float, start: float, floor: float, terms: rc.Array
) -> None:
    """Fill ``terms`` so that each day's state is its offset plus c times its terms."""
    x0, x1, x2, offset, rest = 0.0, 0.0, 0.0, start, 1 - beta
    for day in range(len(position)):
        i = position[day]
        terms[0, i], terms[1, i], terms[2, i], terms[_OFFSET, i] = x0, x1, x2, offset
        x0 = beta * x0 + rest * news[0, day]
        x1 = beta * x1 + rest * news[1, day]
        x2 = beta * x2 + rest * news[2, day]
        offset = beta * offset + rest * floor


@rc.jit
def _regress(terms: rc.Array, table: rc.Array, p: float, squared: bool, c: rc.Array) -> float:
    """Move ``c`` to the least RQ, and return that."""
    cost, trial = np.empty(TERMS), np.empty(TERMS)
    least = _tangent(terms, table, p, squared, c, cost)
    for _ in range(_MOST_TANGENTS if squared else 1):
        for k in range(TERMS):
            trial[k] = c[k]
        minimise(table, cost, trial)
        loss = _tangent(terms, table, p, squared, trial, cost)
        for _ in range(_MOST_RETREATS):
            if loss < least + 10.0**-_DIGITS:
                break
            for k in range(TERMS):
                trial[k] = (trial[k] + c[k]) / 2
            loss = _tangent(terms, table, p, squared, trial, cost)
        gain = least - loss
        if gain > 0:
            c[0], c[1], c[2], least = trial[0], trial[1], trial[2], loss
        if not gain > _SETTLED:
            break
    return least


@rc.jit(fastmath={"contract", "reassoc"})
def _tangent(
    terms: rc.Array, table: rc.Array, p: float, squared: bool, c: rc.Array, cost: rc.Array
) -> float:
    """Return RQ at ``c``, and set up the regression in which V is its tangent there."""
    c0, c1, c2 = c[0], c[1], c[2]
    loss = g0 = g1 = g2 = 0.0
    for i in range(terms.shape[1]):
        state = terms[_OFFSET, i] + c0 * terms[0, i] + c1 * terms[1, i] + c2 * terms[2, i]
        var = math.sqrt(state) if squared else state
        rate, excess = 0.5 / var if squared else 1.0, terms[_LOSS, i] - var
        loss += max(excess, 0.0) - p * excess
        g0, g1, g2 = g0 + rate * terms[0, i], g1 + rate * terms[1, i], g2 + rate * terms[2, i]
    cost[0], cost[1], cost[2] = p * g0, p * g1, p * g2
    x0, x1, x2, target = table[0, TERMS:], table[1, TERMS:], table[2, TERMS:], table[TARGET, TERMS:]
    for i in range(len(target)):
        linear = c0 * terms[0, i] + c1 * terms[1, i] + c2 * terms[2, i]
        state = terms[_OFFSET, i] + linear
        var = math.sqrt(state) if squared else state
        rate = 0.5 / var if squared else 1.0
        x0[i], x1[i], x2[i] = rate * terms[0, i], rate * terms[1, i], rate * terms[2, i]
        target[i] = terms[_LOSS, i] - var + rate * linear
    return loss

"""Many quantiles of one stable law, from a table that is refined until it is accurate."""

import numpy as np
from scipy.special import logit

import riskcore as rc
from riskcore_quantiles.stable.integrals import evaluate_many

_FIRST_KNOTS, _MOST_ROUNDS = 17, 12
# The error allowed in arsinh x at a new knot. Adding the knot divides it by about 16.
_TOLERANCE = 5e-7


def interpolated_quantiles(
    probabilities: rc.Array, ends: list[float], alpha: float, beta: float
) -> rc.Array:
    """Return standard S0 quantiles that lie between the ends; NaN where the table is too coarse.

    A cubic Hermite spline gives arsinh x from the log-odds, in which power tails are straight.
    """
    with np.errstate(all="ignore"):
        low, high = np.arcsinh(ends)
        table = _knots(np.linspace(low, high, _FIRST_KNOTS), alpha, beta)
        coarse = np.ones(_FIRST_KNOTS - 1, bool)
        for _ in range(_MOST_ROUNDS):
            cells = np.flatnonzero(coarse)
            if not cells.size:
                break
            new = _knots((table[0, cells] + table[0, cells + 1]) / 2, alpha, beta)
            # The slope catches an error that changes sign in the middle of a cell.
            value, slope = _hermite(table, cells, new[1])
            width = table[1, cells + 1] - table[1, cells]
            error = np.abs(value - new[0]) + np.abs(slope - new[2]) * width / 8
            coarse[cells] = ~(error < _TOLERANCE)
            coarse = np.insert(coarse, cells + 1, coarse[cells])
            table = np.insert(table, cells + 1, new, axis=1)
        log_odds = logit(probabilities)
        cells = (np.searchsorted(table[1], log_odds) - 1).clip(0, len(coarse) - 1)
        return np.where(coarse[cells], np.nan, np.sinh(_hermite(table, cells, log_odds)[0]))


def _knots(u: rc.Array, alpha: float, beta: float) -> rc.Array:
    """Return the rows u = arsinh x, the log-odds, and the slope of u in the log-odds."""
    lower, upper, density = evaluate_many(np.sinh(u), alpha, beta)
    return np.array([u, np.log(lower / upper), lower * upper / (density * np.cosh(u))])


def _hermite(
    table: rc.Array, cells: np.typing.NDArray[np.intp], log_odds: rc.Array
) -> tuple[rc.Array, rc.Array]:
    u, knots, slopes = table
    width = np.diff(knots)
    secant = np.diff(u) / width
    square = ((3 * secant - 2 * slopes[:-1] - slopes[1:]) / width)[cells]
    cube = ((slopes[:-1] + slopes[1:] - 2 * secant) / width**2)[cells]
    t, slope = log_odds - knots[cells], slopes[cells]
    return u[cells] + t * (slope + t * (square + t * cube)), slope + t * (2 * square + 3 * t * cube)

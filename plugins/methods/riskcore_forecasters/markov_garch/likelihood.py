"""Hamilton's filter for two GARCH regimes, compiled, with each day's score.

A point has, for each regime, the log of ω/(1 − β), the log of 1 − α/(1 − β) and the log of 1 − β.
Then come the log-odds of leaving the first regime, and the second. Every constraint on the
parameters is thus a bound on one coordinate.
"""

import math

import numpy as np

import riskcore as rc

COORDINATES = 8
_LOG_TWO_PI = math.log(2 * math.pi)


def parameters(point: rc.Array) -> rc.Array:
    """Turn a point into (ω, α, β) of each regime, and the two chances of leaving."""
    floor, calm, forgetting = np.exp(point[:6]).reshape(2, 3).T
    regimes = np.array([floor * forgetting, (1 - calm) * forgetting, 1 - forgetting]).T
    return np.append(regimes, 1 / (1 + np.exp(-point[6:])))


@rc.jit(fastmath={"contract"})
def log_likelihood(squares: rc.Array, point: rc.Array, scores: rc.Array, last: rc.Array) -> float:
    """Filter the squared returns. The first day only moves the variances.

    ``scores`` gets a row for each coordinate and a column for each later day. ``last`` gets the
    next day's two variances, and its chance of the first regime.
    """
    floor1, calm1, rest1 = math.exp(point[0]), math.exp(point[1]), math.exp(point[2])
    floor2, calm2, rest2 = math.exp(point[3]), math.exp(point[4]), math.exp(point[5])
    leave1, leave2 = 1 / (1 + math.exp(-point[6])), 1 / (1 + math.exp(-point[7]))
    slope1, slope2, stay = leave1 * (1 - leave1), leave2 * (1 - leave2), 1 - leave1 - leave2
    # Each variance h with its derivatives by the regime's own coordinates, and likewise q.
    first = (floor1 / calm1, floor1 / calm1, -floor1 / calm1, 0.0)
    second = (floor2 / calm2, floor2 / calm2, -floor2 / calm2, 0.0)
    q, dq = leave2 / (leave1 + leave2), np.empty(COORDINATES)
    for k in range(6):
        dq[k] = 0.0
    dq[6], dq[7] = -q * slope1 / (leave1 + leave2), (1 - q) * slope2 / (leave1 + leave2)

    total, product = 0.0, 1.0
    for day in range(1, len(squares)):
        first = _advance(first, squares[day - 1], floor1, calm1, rest1)
        second = _advance(second, squares[day - 1], floor2, calm2, rest2)
        inverse1, inverse2 = 1 / first[0], 1 / second[0]
        z1, z2 = squares[day] * inverse1, squares[day] * inverse2
        # Both densities are divided by the greater exponential, so that neither underflows.
        lesser = math.exp(-0.5 * abs(z1 - z2))
        f1 = math.sqrt(inverse1) * (lesser if z1 > z2 else 1.0)
        f2 = math.sqrt(inverse2) * (1.0 if z1 > z2 else lesser)
        density = q * f1 + (1 - q) * f2
        total -= 0.5 * (min(z1, z2) + _LOG_TWO_PI)
        product *= density
        if day % 16 == 0:
            total, product = total + math.log(product), 1.0

        f1, f2 = f1 / density, f2 / density
        seen = q * f1
        by1, by2 = 0.5 * (z1 - 1) * inverse1, 0.5 * (z2 - 1) * inverse2
        by_q, carried, spread = f1 - f2, stay * f1 * f2, stay * seen * (1 - seen)
        for k in range(3):
            own1, own2 = by1 * first[k + 1], by2 * second[k + 1]
            scores[k, day - 1] = by_q * dq[k] + seen * own1
            scores[k + 3, day - 1] = by_q * dq[k + 3] + (1 - seen) * own2
            dq[k], dq[k + 3] = carried * dq[k] + spread * own1, carried * dq[k + 3] - spread * own2
        scores[6, day - 1], scores[7, day - 1] = by_q * dq[6], by_q * dq[7]
        dq[6], dq[7] = carried * dq[6] - seen * slope1, carried * dq[7] + (1 - seen) * slope2
        q = leave2 + stay * seen
    last[0] = _advance(first, squares[-1], floor1, calm1, rest1)[0]
    last[1] = _advance(second, squares[-1], floor2, calm2, rest2)[0]
    last[2] = q
    return total + math.log(product)


@rc.jit(fastmath={"contract"})
def _advance(
    state: tuple[float, float, float, float], square: float, floor: float, calm: float, rest: float
) -> tuple[float, float, float, float]:
    """Move a variance and its three derivatives on by a day."""
    h, by_floor, by_calm, by_rest = state
    beta, goal = 1 - rest, floor + (1 - calm) * square
    return (
        beta * h + rest * goal,
        beta * by_floor + rest * floor,
        beta * by_calm - rest * calm * square,
        beta * by_rest + rest * (goal - h),
    )

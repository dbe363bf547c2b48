"""The kernels of the joint regression of a quantile and its tail mean, each on one regressor.

They minimise Σ z/e + log(−e), where z = q + min(y − q, 0)/p and q and e are straight lines, by
turns: given e it is a weighted quantile regression, and given q it is smooth. Data are of order 1.
"""

import numpy as np

import riskcore as rc

_ON_LINE = 1e-11
_MOST_STEPS = 100


@rc.jit
def fit_lines(y: rc.Array, u: rc.Array, x: rc.Array, p: float, q: rc.Array, e: rc.Array) -> None:
    """Move each row's lines, q in u and e in x, from their start to the optimum; NaN if none.

    Lines are held as their values on each day. q must start through a point, and e below 0.
    """
    days = y.shape[1]
    weights, z, kinks = np.empty(days), np.empty(days), np.empty(days)
    for row in range(len(y)):
        ys, qs, es, settled = y[row], q[row], e[row], False
        for turn in range(_MOST_STEPS):
            for t in range(days):
                weights[t] = -1 / es[t]
            moved = fit_quantile(ys, u[row], weights, p, qs, kinks)
            settled = turn > 0 and not moved
            for t in range(days):
                z[t] = qs[t] + min(ys[t] - qs[t], 0.0) / p
            if settled or not _fit_tail_mean(z, x[row], es):
                break
        if not settled:
            es[:] = np.nan


@rc.jit
def fit_quantile(
    y: rc.Array, u: rc.Array, weights: rc.Array, p: float, q: rc.Array, kinks: rc.Array
) -> bool:
    """Turn the line about the points on it until none gives a gain. Tell whether it moved."""
    for sweep in range(_MOST_STEPS):
        moved, last = False, np.nan
        for pivot in range(len(y)):
            if abs(y[pivot] - q[pivot]) <= _ON_LINE and u[pivot] != last:
                last = u[pivot]
                moved |= _turn(y, u, weights, p, q, last, kinks)
        if not moved:
            return sweep > 0
    return True


@rc.jit(fastmath={"reassoc"})
def _turn(
    y: rc.Array,
    u: rc.Array,
    weights: rc.Array,
    p: float,
    q: rc.Array,
    centre: float,
    kinks: rc.Array,
) -> bool:
    """Give the line its best slope about ``centre``: the loss is convex, with a kink per day."""
    up = down = 0.0
    for t in range(len(y)):
        lever, residual = weights[t] * (u[t] - centre), y[t] - q[t]
        on_line, below = abs(residual) <= _ON_LINE, residual < 0
        up += lever * ((lever > 0 if on_line else below) - p)
        down -= lever * ((lever < 0 if on_line else below) - p)
    slope, direction = min(up, down), 1.0 if up < down else -1.0
    if slope >= -_ON_LINE:
        return False
    for t in range(len(y)):
        distance = (y[t] - q[t]) / (direction * (u[t] - centre))
        kinks[t] = distance if distance > 0 and abs(y[t] - q[t]) > _ON_LINE else np.inf
    step = 0.0
    while slope < -_ON_LINE:
        nearest, least = -1, np.inf
        for t in range(len(y)):
            if kinks[t] < least:
                nearest, least = t, kinks[t]
        if nearest < 0:
            break
        step, kinks[nearest] = least, np.inf
        slope += weights[nearest] * abs(u[nearest] - centre)
    for t in range(len(y)):
        q[t] += direction * step * (u[t] - centre)
    return step > 0


@rc.jit(fastmath={"reassoc"})
def _fit_tail_mean(z: rc.Array, x: rc.Array, e: rc.Array) -> bool:
    """Newton's method, or scoring where the loss is not convex. Tell whether it converged."""
    for _ in range(_MOST_STEPS):
        g0 = g1 = h0 = h1 = h2 = f0 = f1 = f2 = 0.0
        for t in range(len(z)):
            inverse = 1 / e[t]
            expected = inverse * inverse
            score, observed = (z[t] - e[t]) * expected, (2 * z[t] * inverse - 1) * expected
            g0, g1 = g0 + score, g1 + score * x[t]
            h0, h1, h2 = h0 + observed, h1 + observed * x[t], h2 + observed * x[t] * x[t]
            f0, f1, f2 = f0 + expected, f1 + expected * x[t], f2 + expected * x[t] * x[t]
        if h0 <= 0 or h0 * h2 <= h1 * h1:
            h0, h1, h2 = f0, f1, f2
        if h2 == 0:
            shift, tilt = g0 / h0, 0.0
        else:
            determinant = h0 * h2 - h1 * h1
            shift, tilt = (h2 * g0 - h1 * g1) / determinant, (h0 * g1 - h1 * g0) / determinant
        change = 0.0
        for t in range(len(z)):
            change = max(change, abs((shift + tilt * x[t]) / e[t]))
        # No day's e moves by more than half, so it stays below 0.
        share = 0.5 / max(change, 0.5)
        for t in range(len(z)):
            e[t] += share * (shift + tilt * x[t])
        if change < 1e-7:
            return True
    return False

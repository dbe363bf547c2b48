"""The term δ·x of the variance. δ is a point's last coordinate, and x is scaled to a mean of 1.

The recursion is linear, so the term adds δ·g to the variance that the other kernels find, where
g[t+1] = x[t] + β·g[t] and g[0] = 1. Where ``exog`` is None these kernels compile to nothing.
"""

import riskcore as rc
from riskcore_models.kernels.lanes import compact, read, repeat, total, write
from riskcore_models.kernels.layout import (
    BETA,
    BY_EH,
    BY_H,
    BY_HH,
    BY_SHAPE,
    EXOG,
    GAIN,
    INNER,
    LANES,
    LOSS,
    MEAN,
    OMEGA,
    OUTER,
    REGRESSOR,
    SHOCK,
    SLACK,
    VARIANCE,
)
from riskcore_models.kernels.recursion import advance, first_states


@rc.jit(**OUTER)
def load_exog(series: rc.Array | None, first: int, window: rc.Array | None) -> float:
    """Copy a window of the series, over its mean. Return that mean, or 0 if there is no series."""
    if series is None or window is None:
        return 0.0
    mean = 0.0
    for t in range(len(window)):
        mean += series[first + t]
    mean /= len(window)
    for t in range(len(window)):
        window[t] = series[first + t] / mean if mean > 0 else 0.0
    return mean


@rc.jit(**OUTER, fastmath={"contract"})
def add_to_days(x: rc.Array, exog: rc.Array | None, path: rc.Array) -> None:
    """Add the term to variances that are in the order of the days, tomorrow's included."""
    if exog is None:
        return
    beta, delta, g = x[BETA], x[-1], 1.0
    for t in range(len(exog)):
        path[VARIANCE, t] += delta * g
        g = exog[t] + beta * g
    path[VARIANCE, len(exog)] += delta * g


@rc.jit(**INNER, fastmath={"contract"})
def add_to_lanes(x: rc.Array, exog: rc.Array | None, path: rc.Array) -> None:
    """Add the term to variances in lanes. Keep g and its two derivatives by β, from row EXOG on."""
    if exog is None:
        return
    compact()
    beta, day, g, slope, bend = x[BETA], 0, 1.0, 0.0, 0.0
    for lane in range(LANES):
        for column in range(lane, len(exog), LANES):
            path[EXOG, column], path[EXOG + 1, column], path[EXOG + 2, column] = g, slope, bend
            g, slope, bend = exog[day] + beta * g, g + beta * slope, 2 * slope + beta * bend
            day += 1
    for t in range(0, len(exog), LANES):
        write(path, VARIANCE, t, read(path, VARIANCE, t) + x[-1] * read(path, EXOG, t))


@rc.jit(**INNER)
def add_to_chain(
    x: rc.Array,
    exog: rc.Array | None,
    asymmetric: bool,
    path: rc.Array,
    states: rc.Array,
    gradient: rc.Array,
    hessian: rc.Array,
) -> None:
    """Complete what ``chain`` found: ∂h/∂δ is g, and ∂h/∂β gains δ·g′."""
    if exog is None:
        return
    compact()
    point, last = (x[OMEGA], x[GAIN], x[LOSS], x[BETA]), len(x) - 1
    delta = x[last]
    for i in range(len(x)):
        hessian[i, last] = hessian[last, i] = 0.0
    gradient[last] = 0.0
    for order in range(2):
        # The coordinate that moves h along this row, and by how much.
        moved, factor = (BETA, delta) if order else (last, 1.0)
        s = first_states(states)
        by_row = by_next = m = o = g = l = b = n = k = with_g = with_slope = repeat(0.0)  # noqa: E741
        for t in range(0, len(exog), LANES):
            row, regressor = read(path, EXOG + order, t), read(path, REGRESSOR, t)
            by_h, w = read(path, BY_H, t), read(path, BY_HH, t) * row
            by_row, by_next = by_row + by_h * row, by_next + by_h * read(path, EXOG + order + 1, t)
            m = m + w * s[MEAN] - read(path, BY_EH, t) * regressor * row
            o, g, l, b = o + w * s[OMEGA], g + w * s[GAIN], l + w * s[LOSS], b + w * s[BETA]  # noqa: E741
            n, k = n + read(path, BY_SHAPE, t) * row, k + read(path, BY_SHAPE + 2, t) * row
            with_g, with_slope = with_g + w * row, with_slope + w * read(path, EXOG + 1, t)
            s = advance(s, read(path, SHOCK, t), regressor, point, asymmetric)
        crossed = (m, o, g, l, b, b, n, k)
        for i in range(last):
            if i != SLACK:
                hessian[i, moved] += factor * total(crossed[i])
                hessian[moved, i] += factor * total(crossed[i])
        gradient[moved] += factor * total(by_row)
        hessian[moved, moved] += factor * factor * total(with_g)
        if order:
            hessian[BETA, BETA] += delta * total(by_next)
        else:
            hessian[BETA, last] += delta * total(with_slope) + total(by_next)
            hessian[last, BETA] = hessian[BETA, last]

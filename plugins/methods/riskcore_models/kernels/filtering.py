"""The shocks and variances of a window at one point, in the order of the days."""

import riskcore as rc
from riskcore_models.kernels.lanes import compact
from riskcore_models.kernels.layout import (
    AR1,
    BETA,
    CONSTANT,
    GAIN,
    LOSS,
    MEAN,
    OMEGA,
    OUTER,
    SHOCK,
    VARIANCE,
)


@rc.jit(**OUTER, fastmath={"contract"})
def filter_days(
    x: rc.Array,
    asymmetric: bool,
    mean: int,
    returns: rc.Array,
    scale: float,
    start: float,
    path: rc.Array,
) -> float:
    """Filter returns / scale, from e² = h = start. Add tomorrow's variance; return its mean."""
    compact()
    m, omega, gain, loss, beta = x[MEAN], x[OMEGA], x[GAIN], x[LOSS], x[BETA]
    level, memory = m if mean == CONSTANT else 0.0, m if mean == AR1 else 0.0
    # A branch on the sign of a shock would be mispredicted every other day.
    even, odd = (gain + loss, gain - loss) if asymmetric else (gain, 0.0)
    h, expected, inverse = omega + (gain + loss + beta) * start, level, 1 / scale
    for t in range(len(returns)):
        y = returns[t] * inverse
        e = y - expected
        path[SHOCK, t], path[VARIANCE, t] = e, h
        h = beta * h + (omega + (even * e + odd * abs(e)) * e)
        expected = level + memory * y
    path[VARIANCE, len(returns)] = h
    return expected

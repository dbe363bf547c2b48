"""The cost at which a rule does as well as its benchmark."""

import numpy as np

from riskcore.arrays import Array

STEPS, TOLERANCE = 100, 1e-13


def break_even_cost(net: Array, turnover: Array, cost: float, lead: float) -> float:
    """Find the cost that takes away a rule's ``lead`` in log growth, earned at ``cost``.

    The result is negative if the rule trails even when trading is free, and NaN without trades.
    """
    trades = turnover > 0
    if not trades.any():
        return np.nan
    # A further cost x changes log growth by the sum of log(1 - x * bite), which is concave in x.
    bite = turnover[trades] / (1 + net[trades])
    ruin, further = 1 / bite.max(), 0.0
    for _ in range(STEPS):
        kept = 1 - further * bite
        step = (lead + np.log(kept).sum()) / (bite / kept).sum()
        step = min(step, (ruin - further) / 2)
        further += step
        if abs(step) <= TOLERANCE * max(1, abs(further)):
            break
    return float(cost + further)

"""The compiled twins of ``accounting.performance`` and ``break_even.break_even_cost``."""

import math

import numpy as np

from riskcore.arrays import Array
from riskcore.compilation import jit
from riskcore_trading.evaluation.break_even import STEPS, TOLERANCE

_FACTORS, _SAFE_PRODUCT = 512, 1e200


@jit
def fill_figures(
    net: Array, turnover: Array, start: int, logs: Array, benchmark: float, out: Array
) -> None:
    """Give each rule's log growth, deepest fall, mean, deviation and further break-even cost.

    They are of the bars from ``start`` on that ``logs`` has, which is log(1 + net) and is used up.
    ``benchmark`` is the log growth to beat.
    """
    stop = start + logs.shape[1]
    for rule in range(len(net)):
        earned, row = net[rule, start:stop], logs[rule]
        growth = peak = deepest = 0.0
        for bar in range(len(row)):
            growth += row[bar]
            peak = max(peak, growth)
            deepest = max(deepest, peak - growth)
        out[rule, 0], out[rule, 1] = growth, deepest
        out[rule, 2], out[rule, 3] = _moments(earned)
        traded = turnover[rule, start:stop]
        for bar in range(len(row)):
            row[bar] = traded[bar] / (1 + earned[bar])
        out[rule, 4] = _further_cost(row, growth - benchmark)


@jit(fastmath={"reassoc"})
def _moments(values: Array) -> tuple[float, float]:
    total, squares, changes = 0.0, 0.0, 0
    for bar in range(len(values)):
        total += values[bar]
        changes += values[bar] != values[0]
    mean = total / len(values)
    for bar in range(len(values)):
        squares += (values[bar] - mean) ** 2
    return mean, math.sqrt(squares * (changes > 0) / (len(values) - 1))


@jit
def _further_cost(bite: Array, lead: float) -> float:
    most = 0.0
    for bar in range(len(bite)):
        most = max(most, bite[bar])
    if most == 0:
        return np.nan
    further = 0.0
    for _ in range(STEPS):
        gap, slope = lead, 0.0
        for first in range(0, len(bite), _FACTORS):
            some = bite[first : first + _FACTORS]
            product, shares = _kept(some, further)
            slope += shares
            # The factors are all on one side of 1, so a product within range never left it.
            if 1 / _SAFE_PRODUCT < product < _SAFE_PRODUCT:
                gap += math.log(product)
            else:
                for bar in range(len(some)):
                    gap += math.log(1 - further * some[bar])
        step = min(gap / slope, (1 / most - further) / 2)
        further += step
        if abs(step) <= TOLERANCE * max(1.0, abs(further)):
            break
    return further


@jit(fastmath={"reassoc"})
def _kept(bite: Array, further: float) -> tuple[float, float]:
    product, shares = 1.0, 0.0
    for bar in range(len(bite)):
        kept = 1 - further * bite[bar]
        product *= kept
        shares += bite[bar] / kept
    return product, shares

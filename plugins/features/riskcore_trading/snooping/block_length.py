"""The block length of the stationary bootstrap.

It is arch's estimate, compiled: arch takes 200 times as long, which is most of a test's time.
"""

import math

import numpy as np

from riskcore.arrays import Array
from riskcore.compilation import jit


def default_block(optimal: Array) -> float:
    """Average the rules' optimal block lengths, since all rules must share one."""
    return max(1.0, float(optimal.mean()))


def optimal_blocks(centred: Array) -> Array:
    """Give ``arch.bootstrap.optimal_block_length``'s stationary length for rows of mean 0.

    b = (n G² / S²)^⅓, where S and G sum the autocovariances γ(k) and |k| γ(k) under a flat-top
    window. The window is twice the first lag that starts a run of insignificant ones.
    """
    rules, bars = centred.shape
    run = max(5, int(math.log10(bars)))
    most = math.ceil(math.sqrt(bars)) + run
    critical = 2 * math.sqrt(math.log10(bars) / bars)
    ratios = np.empty(rules)
    _fill_ratios(centred, run, critical, np.empty(most + 1), ratios)
    longest = math.ceil(min(3 * math.sqrt(bars), bars / 3))
    blocks: Array = np.fmin(np.cbrt(bars * ratios**2), longest)
    return blocks


@jit(nogil=True)
def _fill_ratios(centred: Array, run: int, critical: float, products: Array, out: Array) -> None:
    """Give G / S of ``optimal_blocks`` for each row. ``products`` has room for every lag."""
    bars = centred.shape[1]
    for rule in range(len(centred)):
        row, quiet, window = centred[rule], 0, len(products) - 1
        head = tail = 0.0
        for lag in range(len(products)):
            products[lag] = _dot(row[lag:], row)
            if quiet >= run:
                window = min(window, 2 * max(lag - run, 1))
            if lag >= window:
                break
            if lag == 0:
                head = tail = products[0]
            head, tail = head - row[bars - 1 - lag] ** 2, tail - row[lag] ** 2
            quiet = quiet + 1 if products[lag] ** 2 < critical**2 * head * tail else 0
        moment, total = 0.0, products[0]
        for lag in range(1, window):
            weighted = 2 * min(2 * (1 - lag / window), 1.0) * products[lag]
            moment, total = moment + lag * weighted, total + weighted
        out[rule] = moment / total


@jit(fastmath={"reassoc"})
def _dot(shorter: Array, other: Array) -> float:
    """Unlike BLAS's, it rounds the same on any number of cores."""
    total = 0.0
    for bar in range(len(shorter)):
        total += shorter[bar] * other[bar]
    return total

"""Control of false discoveries among the verdicts on many series."""

import math

import numpy as np

from riskcore import defaults
from riskcore.arrays import Array
from riskcore.backtesting.settings import Settings
from riskcore.backtesting.verdict.decision import draws_of, weights

# Holm's correction multiplies the least simulated p-value, 1 / (draws + 1), by up to this.
_CORRECTION = sum(weights(len(defaults.VERDICT_TESTS)))
# A p-value that rests on so few extreme draws may stand for a far smaller one.
_FEW_DRAWS = 10


def benjamini_hochberg(p_values: Array) -> Array:
    """Return q-values: the i-th smallest of m is the least m p₍ⱼ₎ / j over j ≥ i."""
    order = np.argsort(p_values)
    scaled = p_values[order] * len(order) / np.arange(1, len(order) + 1)
    q_values = np.empty(len(order))
    q_values[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    return q_values


def draws_for(series: int, significance: float) -> int:
    """Give the draws that put a verdict's floor at half of what a lone discovery must reach."""
    return math.ceil(2 * _CORRECTION * series / significance)


def doubtful(p_values: Array, settings: Settings) -> list[int]:
    """Give the positions of the p-values that may miss being discoveries for lack of draws."""
    used, draws = draws_of(settings), draws_for(len(p_values), settings.significance)
    near_floor = p_values <= _CORRECTION * _FEW_DRAWS / (used + 1)
    missed = benjamini_hochberg(p_values) > settings.significance
    return [int(i) for i in np.flatnonzero(near_floor & missed & (draws > used))]

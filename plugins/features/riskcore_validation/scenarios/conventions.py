"""The ways in which engines read VaR and ES off n equally likely scenarios.

Each is a weighted sum of the worst losses, so the same weights also split it among the desks.
"""

import math
from collections.abc import Callable
from fractions import Fraction

import attrs
import numpy as np

from riskcore.arrays import Array
from riskcore.levels import percent, tail_probability
from riskcore.registry.parameters import check_choice

Rank = Callable[[int, Fraction], Fraction | int]
_HALF = Fraction(1, 2)

# Which worst loss is VaR, of n at tail probability p. A fraction interpolates between two.
VAR_RANKS: dict[str, Rank] = {
    "ceiling": lambda n, p: math.ceil(n * p),
    "floor": lambda n, p: math.floor(n * p),
    "next": lambda n, p: math.floor(n * p) + 1,
    "midpoint": lambda n, p: _HALF * (math.ceil(n * p) + math.floor(n * p) + 1),
    "interpolated": lambda n, p: n * p,
    "hazen": lambda n, p: n * p + _HALF,
    "weibull": lambda n, p: (n + 1) * p,
    "linear": lambda n, p: (n - 1) * p + 1,
}
# The same under the names of the programs that use them.
_ALIASES = {
    "inverted_cdf": "ceiling",
    "averaged_inverted_cdf": "midpoint",
    "interpolated_inverted_cdf": "interpolated",
    "matlab": "hazen",
    "excel_exc": "weibull",
    "excel_inc": "linear",
}
# How many of the worst losses ES averages. A fraction takes that share of the last.
ES_COUNTS: dict[str, Rank] = {
    "integral": lambda n, p: n * p,
    "floor": lambda n, p: math.floor(n * p),
    "ceiling": lambda n, p: math.ceil(n * p),
}


def _var_name(name: str) -> str:
    check_choice("quantile", name, (*VAR_RANKS, *_ALIASES))
    return _ALIASES.get(name, name)


def _es_name(name: str) -> str:
    check_choice("shortfall", name, tuple(ES_COUNTS))
    return name


@attrs.frozen
class Convention:
    """One way for VaR and one for ES."""

    quantile: str = attrs.field(default="ceiling", converter=_var_name)
    shortfall: str = attrs.field(default="integral", converter=_es_name)


class Tail:
    """The weights that a convention gives the losses of n scenarios at a level, worst first."""

    def __init__(self, convention: Convention, n: int, level: float) -> None:
        self._convention, self._n, self._level = convention, n, level
        p = Fraction(str(tail_probability(level)))
        rank = Fraction(min(max(VAR_RANKS[convention.quantile](n, p), 1), n))
        self.of_var = np.zeros(math.ceil(rank))
        self.of_var[-1] = rank % 1
        self.of_var[math.floor(rank) - 1] = 1 - rank % 1
        count = Fraction(max(ES_COUNTS[convention.shortfall](n, p), 1))
        self.of_es = np.full(math.ceil(count), float(1 / count))
        self.of_es[-1] = (count % 1 or 1) / count
        self._too_few = n * p < 1

    def figures(self, ordered: Array) -> tuple[Array, Array, list[str]]:
        """Give VaR, ES and any notices, of P&L that ascends along the last axis."""
        var, es = weighted_loss(ordered, self.of_var), weighted_loss(ordered, self.of_es)
        notices = []
        if self._too_few:
            notices.append(
                f"{self._n:,} scenarios are too few for the {percent(self._level)} level: none is "
                "expected beyond VaR, so VaR and ES rest on the largest loss and are too low."
            )
        if (es < var - 1e-12 * np.abs(var)).any():
            notices.append(
                f"At {percent(self._level)}, shortfall={self._convention.shortfall} can give less "
                f"than the VaR of quantile={self._convention.quantile}. Where it did, ES is VaR."
            )
        return var, np.maximum(es, var), notices


def weighted_loss(ordered: Array, weights: Array) -> Array:
    """Apply weights to P&L that ascends along the last axis."""
    worst = ordered[..., : len(weights)]
    # Summing distances from one scenario gives its exact loss when it has all the weight, or ties.
    edge = worst[..., -1]
    loss: Array = 0.0 - edge - (worst - edge[..., None]) @ weights
    return loss

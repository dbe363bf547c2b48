"""Pring's "know sure thing" oscillator."""

import math
from collections.abc import Sequence
from functools import cache, partial
from numbers import Integral, Real
from typing import Any, Self

import attrs
import numpy as np

import riskcore as rc
from riskcore_rules.crossings import follow, moving_average, rises_through

_Terms = tuple[tuple[float, int, int], ...]
"""Each term's weight, the bars of its rate of change, and the bars over which that is averaged."""


def _listed(given: Any) -> tuple[Any, ...]:
    given = given.tolist() if isinstance(given, np.ndarray) else given
    return tuple(given) if isinstance(given, list | tuple | range) else (given,)


def _check_terms(rule: object, field: "attrs.Attribute[Any]", values: tuple[Any, ...]) -> None:
    kind, words = (Real, "numbers") if field.name == "weights" else (Integral, "whole numbers")
    if not values or not all(
        isinstance(value, kind) and not isinstance(value, bool) and 0 < value < math.inf  # type: ignore[operator]
        for value in values
    ):
        raise rc.InputError(
            f"{field.name}={list(values)} is not valid for kst: use a list of {words} above 0, "
            f"such as {list(_listed(field.default))}."
        )


@attrs.frozen
class Kst(rc.TradingRule):
    """Buy when the KST rises back through −level; sell when it falls back through +level.

    KST = (MA10(ROC10) + 2 MA10(ROC15) + 3 MA10(ROC20) + 6 MA15(ROC30)) / 12, where
    ROCn = 100 (P_t / P_{t-n} − 1) and MAn is the mean of n bars. ``level`` is in percent too.
    Pring (2002), as cited in McCausland (2011), section 2.5.2.

    Those are the defaults, made for daily bars. His section 2.6.1 suggests others for shorter bars:
    ``periods`` lists the n of each ROC, ``smoothing`` the n of its MA, and ``weights`` its weight,
    which is divided by their sum. The three lists have one length, and make no grid of rules.

    The rule is flat until its first crossing. With ``short=False`` a sale leaves it in cash.
    """

    name = "kst"
    level: float = rc.parameter(default=4.0, low=0)
    short: bool = rc.parameter(default=True)
    periods: tuple[int, ...] = attrs.field(
        default=(10, 15, 20, 30), converter=_listed, validator=_check_terms
    )
    smoothing: tuple[int, ...] = attrs.field(
        default=(10, 10, 10, 15), converter=_listed, validator=_check_terms
    )
    weights: tuple[float, ...] = attrs.field(
        default=(1, 2, 3, 6), converter=_listed, validator=_check_terms
    )

    def __attrs_post_init__(self) -> None:
        if not len(self.periods) == len(self.smoothing) == len(self.weights):
            raise rc.InputError(
                f"The periods, smoothing and weights of kst have {len(self.periods)}, "
                f"{len(self.smoothing)} and {len(self.weights)} values. Give each a value per "
                "term, as in kst(periods=[10, 30], smoothing=[10, 15], weights=[1, 2])."
            )

    @property
    def warm_up(self) -> int:
        return max(lag + bars for _, lag, bars in self._terms)

    def positions(self, prices: rc.Array) -> rc.Array:
        return self._follow(_oscillator(prices, self._terms))

    @classmethod
    def positions_batch(cls, rules: Sequence[Self], prices: rc.Array) -> rc.Array:
        kst = cache(partial(_oscillator, prices))
        return np.array([rule._follow(kst(rule._terms)) for rule in rules], np.int8)

    @property
    def _terms(self) -> _Terms:
        shares = [weight / sum(self.weights) for weight in self.weights]
        return tuple(zip(shares, self.periods, self.smoothing, strict=True))

    def _follow(self, kst: rc.Array) -> rc.Array:
        return follow(rises_through(kst, -self.level), rises_through(-kst, -self.level), self.short)


def _oscillator(prices: rc.Array, terms: _Terms) -> rc.Array:
    kst = np.zeros(len(prices))
    for weight, lag, bars in terms:
        change = np.full(len(prices), np.nan)
        change[lag:] = 100 * (prices[lag:] / prices[:-lag] - 1)
        kst += weight * moving_average(change, bars)
    return kst

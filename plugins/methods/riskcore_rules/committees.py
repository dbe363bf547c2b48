"""Rules that follow the votes of other rules."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

import attrs
import numpy as np

import riskcore as rc

_EMA_RULES = (
    "riskcore_rules.ema_band"
    "(window=[10, 20, 30, 40, 50, 60], fast=[1, 2], band=[0, 0.002, 0.004, 0.006])"
)


def _listed(rules: Any) -> tuple[Any, ...]:
    if isinstance(rules, Mapping):
        return tuple(rules.values())
    return tuple(rules) if isinstance(rules, Iterable) and not isinstance(rules, str) else (rules,)


@attrs.frozen
class _Committee(rc.TradingRule):
    """Each voter votes with the sign of its position. One that is listed twice votes twice."""

    rules: tuple[Any, ...] = attrs.field(default=(_EMA_RULES,), converter=_listed)
    short: bool = rc.parameter(default=True)
    _voters: tuple[rc.TradingRule, ...] = attrs.field(init=False, repr=False, eq=False)

    def __attrs_post_init__(self) -> None:
        voters = tuple(rule for given in self.rules for rule in self.select(given).values())
        if not voters:
            raise rc.InputError(f"{self.name} has no voters. Give at least one rule.")
        object.__setattr__(self, "_voters", voters)

    @abstractmethod
    def _size(self, winners: rc.Array, voters: int) -> rc.Array | float:
        """How much to hold when so many of the voters are on the winning side."""

    @property
    def warm_up(self) -> int:
        return min(voter.warm_up for voter in self._voters)

    def positions(self, prices: rc.Array) -> rc.Array:
        return self._decide(self.positions_of(self._voters, prices))

    @classmethod
    def positions_batch(cls, rules: Sequence[Self], prices: rc.Array) -> rc.Array:
        rows, voters, votes = [], None, np.empty(0)
        for rule in rules:
            if rule._voters != voters:
                voters, votes = rule._voters, cls.positions_of(rule._voters, prices)
            rows.append(rule._decide(votes))
        return np.array(rows)

    def _decide(self, votes: rc.Array) -> rc.Array:
        longs, shorts = (votes > 0).sum(axis=0), (votes < 0).sum(axis=0)
        side = np.sign(longs - shorts) if self.short else longs > shorts
        return np.asarray(side * self._size(np.maximum(longs, shorts), len(votes)))


@attrs.frozen
class Voting(_Committee):
    """Take the side that more of the voters take, and stay flat on a tie.

    The position is sign(L − S), where L voters are long and S are short. With ``short=False`` it
    holds cash where it would be short. The voters are any ``rules``; by default the 48 standard EMA
    rules that may short. McCausland (2011), section 2.5.2, who adapts it from Hsu and Kuan (2005).
    """

    name = "voting"

    def _size(self, winners: rc.Array, voters: int) -> float:
        return 1.0


@attrs.frozen
class Fractional(_Committee):
    """Take the side that ``voting`` takes, in a size that grows with the majority.

    The side is sign(L − S), where L voters are long and S are short. The size is 1/3, 2/3 or 1 as
    the winning side has at most 75%, at most 90% or more of all voters, the flat ones included.
    McCausland (2011), section 2.5.2, buys one, two or three shares.

    The voters are any ``rules``; by default the 48 standard EMA rules that may short. With
    ``short=False`` it holds cash where it would be short.
    """

    name = "fractional"

    def _size(self, winners: rc.Array, voters: int) -> rc.Array:
        thirds = 1 + (100 * winners > 75 * voters) + (100 * winners > 90 * voters)
        return np.asarray(thirds / 3)

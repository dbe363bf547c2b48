"""The interface of trading rules."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Self, TypeAlias

import numpy as np

from riskcore.arrays import Array
from riskcore.errors import InputError, PluginError
from riskcore.fatal import raise_if_fatal
from riskcore.registry import kinds
from riskcore.registry.blame import failure_of
from riskcore.registry.identity import identify
from riskcore.registry.method import Method, is_twin
from riskcore.trading.rule_sets import choose

Rules: TypeAlias = "str | TradingRule | Callable[..., Any] | Iterable[Rules] | Mapping[str, Rules]"


class BadPositions(InputError, PluginError):
    """A rule's answer is not one finite position per price."""


class TradingRule(Method):
    """Turns the prices of one asset into positions: 1 is long, -1 short and 0 cash.

    A rule is a frozen attrs class that defines ``positions``. Fractions are allowed.

    Examples
    --------
    >>> import riskcore as rc
    >>> class AboveFirstPrice(rc.TradingRule):
    ...     def positions(self, prices):
    ...         return 1.0 * (prices > prices[0])
    >>> rc.TradingRule.positions_of([AboveFirstPrice()], [10, 11, 9]).tolist()
    [[0.0, 1.0, 0.0]]
    """

    __slots__ = ()

    @abstractmethod
    def positions(self, prices: Array) -> Array:
        """Return a position per bar. Position t uses ``prices[:t + 1]``, and earns bar t + 1."""

    @classmethod
    def positions_batch(cls, rules: Sequence[Self], prices: Array) -> Array:
        """Return a row of ``positions`` for each of several rules of this class.

        Override it where they share work. Whole positions are counted fastest as int8.
        """
        return np.array([rule.positions(prices) for rule in rules], dtype=float)

    @property
    def warm_up(self) -> int:
        """The number of leading bars on which the rule is flat whatever the prices."""
        return 0

    @property
    def spec(self) -> str:
        """The shortest spec that means this rule."""
        return identify(kinds.rules, self).label

    @staticmethod
    def select(rules: Rules) -> "dict[str, TradingRule]":
        """Create, by label, whatever ``evaluate_rules`` takes as ``rules``."""
        return choose(rules)

    @staticmethod
    def positions_of(rules: "Sequence[TradingRule]", prices: Array) -> Array:
        """Return a row of positions for each of any rules, sharing work within each class."""
        prices = np.array(prices, dtype=float)
        prices.flags.writeable = False
        families: dict[type, list[int]] = {}
        for row, rule in enumerate(rules):
            families.setdefault(type(rule), []).append(row)
        parts = [_family([rules[row] for row in rows], prices) for rows in families.values()]
        if len(parts) == 1:
            return parts[0]
        positions = np.empty((len(rules), len(prices)), np.result_type(*parts))
        for rows, part in zip(families.values(), parts, strict=True):
            positions[rows] = part
        return positions

    @classmethod
    def _for_function(cls, declared: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
        if declared:
            raise InputError(f"is a rule, which takes no {' or '.join(declared)}")
        return "positions", {}


def has_twin(rule: TradingRule) -> bool:
    """Tell whether ``positions_batch`` stands for this rule's ``positions``."""
    return is_twin(rule, "positions_batch", "positions")


def _family(rules: Sequence[TradingRule], prices: Array) -> Array:
    if not has_twin(rules[0]):
        shape = (len(prices),)
        return np.array([_answer(rule, shape, rule.positions, prices) for rule in rules])
    return _answer(rules[0], (len(rules), len(prices)), rules[0].positions_batch, rules, prices)


def _answer(rule: TradingRule, shape: tuple[int, ...], ask: Any, *arguments: object) -> Array:
    """Call a rule, and hold it to finite positions of the right shape."""
    try:
        positions = np.asarray(ask(*arguments))
        if positions.dtype != np.int8:
            positions = positions.astype(float, copy=False)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise_if_fatal(error)
        raise failure_of(rule, error) from error
    if positions.shape != shape:
        raise BadPositions(
            f"{identify(kinds.rules, rule)} gave positions of shape {positions.shape}, not "
            f"{shape}. A rule gives one position per price."
        )
    if positions.dtype != np.int8 and not np.isfinite(positions).all():
        first = tuple(np.argwhere(~np.isfinite(positions))[0])
        named = identify(kinds.rules, rule)
        who = named if len(shape) == 1 else f"A rule of the class of {named}"
        raise BadPositions(
            f"{who} gave a position that is not finite ({positions[first]}) on bar {first[-1]}, "
            "counting from 0. A rule gives 0 where it has no view, as in its warm-up."
        )
    return positions

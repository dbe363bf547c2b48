"""The simulated market on which methods are checked."""

from collections.abc import Iterable

import numpy as np

from riskcore.arrays import Array
from riskcore.testing.examples import Recipe

LEVELS = (0.95, 0.99)

_SPELLS = "np.exp(np.sin(np.arange({n}) / 25) / 2)"
VOLATILITY = Recipe(f"({_SPELLS} / 100).round(4)")
IMPLIED_VOLATILITY = Recipe(f"(16 * {_SPELLS}).round(2)")

_RISING = list(range(1, 13))

# Awkward samples of two series, a row each. A bootstrap's draw or a short window can be any.
DEGENERATE_RANKS: dict[str, Array] = {
    "ten points": np.array([_RISING[:10], [2, 5, 1, 3, 8, 4, 10, 6, 9, 7]]),
    "a tau of exactly 0": np.array([_RISING, [8, 7, 5, 3, 4, 11, 1, 12, 9, 2, 10, 6]]),
    "equal ranks": np.array([_RISING, _RISING]),
    "opposite ranks": np.array([_RISING, _RISING[::-1]]),
    "heavy ties": np.array(
        [np.repeat([3.5, 9.5], 6), np.repeat([2.5, 6.5, 10.5] * 2, [3, 2, 1, 1, 2, 3])]
    ),
}


def noise(seed: int) -> Recipe:
    """Standard normal values."""
    return Recipe(f"np.random.default_rng({seed}).normal(size={{n}}).round(4)")


def related_pair(seed: int) -> Recipe:
    """Two normal series with a correlation of 0.71."""
    return Recipe(f"np.random.default_rng({seed}).normal(size=({{n}}, 2)).cumsum(axis=1).round(4)")


def daily_returns(seed: int = 0) -> Recipe:
    """Returns with heavy tails, and with calm and wild spells."""
    shocks = f"np.random.default_rng({seed}).standard_t(7, {{n}})"
    return Recipe(f"({shocks} * {_SPELLS} / 100).round(6)")


def _feature(name: str) -> Recipe:
    """A day's high or low, another of its prices, or else something like an implied volatility."""
    if name.lower() in ("high", "low"):
        half_range = f"(40 * abs({daily_returns().text}) + {_SPELLS} / 3)"
        return Recipe(f"(100 {'+' if name.lower() == 'high' else '-'} {half_range}).round(3)")
    if name.lower() in ("open", "close"):
        return Recipe(f"(100 + {noise(len(name)).text} / 25).round(3)")
    seed = sum(name.lower().encode())
    return Recipe(f"(16 * {_SPELLS} * np.exp({noise(seed).text} / 10)).round(2)")


def features(names: Iterable[str], size: int) -> dict[str, Array]:
    """Make a column for each name."""
    return {name: _feature(name).make(size) for name in names}


def show_features(names: Iterable[str], size: int) -> str:
    """Write the line that makes them."""
    columns = (f'"{name}": {_feature(name).text.format(n=size)}' for name in names)
    return f"exog = {{{', '.join(columns)}}}"


def degenerate_series(unit: float) -> dict[str, Recipe]:
    """Series that real windows can be, by name. ``unit`` is the size of an ordinary value."""
    z = noise(2).text
    return {
        "constant values": Recipe(f"np.full({{n}}, {-unit})"),
        "only zeros": Recipe("np.zeros({n})"),
        "one value that is not zero": Recipe(f"np.r_[np.zeros({{n}} - 1), {-unit}]"),
        "a huge outlier": Recipe(f"({unit} * np.r_[{z}[1:], -90]).round(6)"),
        "ties": Recipe(f"{unit} * np.sign({z})"),
        "only gains": Recipe(f"({unit} * abs({z})).round(6)"),
    }

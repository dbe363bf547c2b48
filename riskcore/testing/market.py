"""The simulated market on which methods are checked. A recipe's text gives its very values."""

import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.forecasting.series import Series
from riskcore.testing.examples import Recipe

LEVELS = (0.95, 0.99)

VOLATILITY = Recipe(
    lambda n: (np.exp(np.sin(np.arange(n) / 25) / 2) / 100).round(4),
    "(np.exp(np.sin(np.arange({n}) / 25) / 2) / 100).round(4)",
)
IMPLIED_VOLATILITY = Recipe(
    lambda n: (16 * np.exp(np.sin(np.arange(n) / 25) / 2)).round(2),
    "(16 * np.exp(np.sin(np.arange({n}) / 25) / 2)).round(2)",
)


def noise(seed: int) -> Recipe:
    """Standard normal values."""
    return Recipe(
        lambda n: np.random.default_rng(seed).normal(size=n).round(4),
        f"np.random.default_rng({seed}).normal(size={{n}}).round(4)",
    )


def related_pair(seed: int) -> Recipe:
    """Two normal series with a correlation of 0.71."""
    return Recipe(
        lambda n: np.random.default_rng(seed).normal(size=(n, 2)).cumsum(axis=1).round(4),
        f"np.random.default_rng({seed}).normal(size=({{n}}, 2)).cumsum(axis=1).round(4)",
    )


def daily_returns(seed: int = 0) -> Recipe:
    """Returns with heavy tails, and with calm and wild spells."""

    def make(n: int) -> Array:
        shocks = np.random.default_rng(seed).standard_t(7, n)
        return np.asarray(shocks * np.exp(np.sin(np.arange(n) / 25) / 2) / 100).round(6)

    shocks = f"np.random.default_rng({seed}).standard_t(7, {{n}})"
    return Recipe(make, f"({shocks} * np.exp(np.sin(np.arange({{n}}) / 25) / 2) / 100).round(6)")


def degenerate_series(unit: float) -> dict[str, Recipe]:
    """Series that real windows can be, by name. ``unit`` is the size of an ordinary value."""
    z, plain = noise(2).make, noise(2).text
    return {
        "constant values": Recipe(lambda n: np.full(n, -unit), f"np.full({{n}}, {-unit})"),
        "only zeros": Recipe(np.zeros, "np.zeros({n})"),
        "one value that is not zero": Recipe(
            lambda n: np.r_[np.zeros(n - 1), -unit], f"np.r_[np.zeros({{n}} - 1), {-unit}]"
        ),
        "a huge outlier": Recipe(
            lambda n: (unit * np.r_[z(n)[1:], -90]).round(6),
            f"({unit} * np.r_[{plain}[1:], -90]).round(6)",
        ),
        "ties": Recipe(lambda n: unit * np.sign(z(n)), f"{unit} * np.sign({plain})"),
        "only gains": Recipe(
            lambda n: (unit * abs(z(n))).round(6), f"({unit} * abs({plain})).round(6)"
        ),
    }


def returns_and_volatility(days: int, seed: int = 0) -> tuple[Series, Series]:
    """Simulate daily GARCH returns with Student t shocks and a leverage effect."""
    shocks = np.random.default_rng(seed).standard_t(7, days) * np.sqrt(5 / 7)
    variance = np.full(days, 1e-4)
    for day in range(1, days):
        reaction = 0.05 if shocks[day - 1] > 0 else 0.15
        variance[day] = 4e-6 + (0.86 + reaction * shocks[day - 1] ** 2) * variance[day - 1]
    index = pd.bdate_range("2000-01-03", periods=days)
    return pd.Series(3e-4 + np.sqrt(variance) * shocks, index), pd.Series(np.sqrt(variance), index)

"""The stationary law of a GARCH(1,1) return of unit variance, found without simulation."""

import math
from functools import lru_cache
from typing import Any

import attrs
import numpy as np
from scipy.special import ndtr, ndtri

import riskcore as rc

_STATES, _LARGEST_VARIANCE = 1500, 1e5


@attrs.frozen(eq=False)
class NormalMixture(rc.Distribution):
    """σZ for a standard normal Z, where σ takes the ``scales`` with these ``weights``."""

    scales: rc.Array
    weights: rc.Array
    _sizes: rc.Array = attrs.field(init=False)
    _scores: rc.Array = attrs.field(init=False)

    def __attrs_post_init__(self) -> None:
        # Φ⁻¹ of the tail is smooth and nearly linear, so a table serves both directions.
        sizes = np.sinh(np.linspace(0, math.asinh(3 * self.scales.max()), 3000))
        tails = ndtr(-sizes[:, None] / self.scales) @ self.weights
        object.__setattr__(self, "_sizes", sizes[tails > 0])
        object.__setattr__(self, "_scores", -ndtri(tails[tails > 0]))

    def quantile(self, p: float) -> Any:
        score = ndtri(p)
        return np.sign(score) * np.interp(abs(score), self._scores, self._sizes)

    def tail_mean(self, p: float) -> Any:
        density = np.exp(-0.5 * (self.quantile(p) / self.scales) ** 2) / math.sqrt(2 * math.pi)
        return -(self.scales * density) @ self.weights / p

    def cdf(self, x: Any) -> Any:
        return ndtr(np.sign(x) * np.interp(np.abs(x), self._sizes, self._scores))


@lru_cache(maxsize=32)
def stationary_law(alpha: float, beta: float) -> rc.Distribution:
    """Solve for the fixed point of h' = ω + (β + αZ²) h, as a Markov chain on a grid of h."""
    if alpha == 0:
        return rc.Normal()
    omega = 1 - alpha - beta
    # The states are closest near the least variance, ω / (1 − β), and spread geometrically.
    least = omega / (1 - beta)
    unit = 0.05 * min(least, alpha)
    states = least + unit * np.expm1(np.linspace(0, math.log(_LARGEST_VARIANCE / unit), _STATES))
    # Each h' is split between its two neighbours so as to keep its mean. The chance of a state is
    # then the second difference of E max(h' − x, 0) over the states x, which has a closed form.
    t = ((states - omega) / states[:, None] - beta) / alpha
    root = np.sqrt(np.maximum(t, 0))
    excess = 2 * (1 - t) * ndtr(-root) + math.sqrt(2 / math.pi) * root * np.exp(-(root**2) / 2)
    beyond = -alpha * states[:, None] * np.diff(excess) / np.diff(states)
    balance = -np.diff(beyond, prepend=1, append=0).T - np.eye(_STATES)
    balance[0] = 1
    weights = np.linalg.solve(balance, np.eye(_STATES)[0]).clip(0)
    return NormalMixture(np.sqrt(states), weights / weights.sum())

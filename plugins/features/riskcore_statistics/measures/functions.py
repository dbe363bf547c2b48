"""Risk measures of a sample of returns, a law or a prediction. Małecka (2016), chapter 1.

Each is a loss, in the unit of the returns. Throughout, p = 1 − level and q is the lower quantile
function, so that a sample's q(p) is its ⌈np⌉-th smallest value.
"""

import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.errors import InputError, Undefined
from riskcore.forecasting.distribution import Affine, Distribution, Empirical
from riskcore.forecasting.prediction import Prediction
from riskcore.forecasting.series import as_series
from riskcore.levels import check_level, tail_probability
from riskcore_statistics.measures.quadrature import EDGES, beyond, cell_integrals
from riskcore_statistics.measures.spectrum import as_spectrum

# A quantile function that is level over this share of p has an atom there.
_NUDGE = 1e-7


def value_at_risk(x: Any, level: float, relative: bool = False) -> float:
    """The loss that is exceeded with probability at most 1 − level.

    VaR = −q(p), eq. 1.15. With ``relative`` it is measured from the mean: E[X] − q(p), eq. 1.14,
    which is undefined for a law without a mean.
    """
    risk, p = _Risk.of(x), _tail(level)
    quantile = float(risk.law.quantile(p))
    if not relative:
        return risk.loss(quantile)
    mean = _weighted_mean(risk.law, np.ones_like) if risk.sample is None else risk.sample.mean()
    if not (risk.bounded and math.isfinite(mean)):
        raise Undefined("the law has no mean to measure from, as its tail is too heavy")
    return risk.scale * (float(mean) - quantile)


def expected_shortfall(x: Any, level: float) -> float:
    """The mean of the worst 1 − level of outcomes, also known as CVaR.

    ES = −(1/p) ∫ q(u) du over (0, p), eq. 1.26, which equals eq. 1.23 and 1.24. An outcome that
    straddles p counts in part. It is infinite if the tail has no mean.
    """
    risk = _Risk.of(x)
    return risk.tail_loss(risk.law.tail_mean(_tail(level)))


def tail_conditional_expectation(x: Any, level: float) -> float:
    """The mean loss, given that it is at least the VaR.

    TCE = E[−X | −X ≥ VaR], eq. 1.20. Every outcome that ties with the VaR counts in full. It is ES
    for a continuous law, and otherwise is not subadditive.
    """
    risk, p = _Risk.of(x), _tail(level)
    if risk.sample is not None:
        return risk.tail_loss(_mean(risk.sample[risk.sample <= risk.law.quantile(p)]))
    return risk.tail_loss(risk.law.tail_mean(_mass_through_quantile(risk.law, p)))


def worst_conditional_expectation(x: Any, level: float) -> float:
    """The greatest mean loss over any event whose probability is above 1 − level.

    WCE = −inf {E[X | A] : P(A) > p}, eq. 1.21. Among n equally likely outcomes the worst event
    holds the ⌊np⌋ + 1 smallest. It is ES for a continuous law. For any other law with an atom at
    the VaR it depends on which events there are, so is undefined.
    """
    risk, p = _Risk.of(x), _tail(level)
    if risk.sample is not None:
        count = math.floor(len(risk.sample) * p * (1 + 1e-12)) + 1
        return risk.tail_loss(_mean(risk.sample[:count]))
    shortfall = risk.tail_loss(risk.law.tail_mean(p))
    around = {float(risk.law.quantile(p * (1 + side * _NUDGE))) for side in (-1, 0, 1)}
    if len(around) < 3 and math.isfinite(shortfall):
        raise Undefined(
            "the law has an atom at its VaR and is not a sample of equally likely outcomes, so it "
            "does not determine the worst event; expected_shortfall is the upper bound"
        )
    return shortfall


def spectral_risk(x: Any, spectrum: float | Callable[[float], float]) -> float:
    """A weighted mean of all losses, in which a worse outcome never weighs less.

    M = −∫ q(p) φ(p) dp over (0, 1), eq. 1.28. ``spectrum`` is the risk aversion R of
    φ(p) = R·exp(−Rp) / (1 − exp(−R)), or a function φ of one p, which must be non-negative, must
    not increase, and must integrate to 1. It is infinite if the weighted losses have no mean, and
    undefined if the weighted gains have none.
    """
    risk, weight = _Risk.of(x), as_spectrum(spectrum)
    if risk.sample is not None:
        return risk.tail_loss(float(risk.sample @ weight.weights(len(risk.sample))))
    return risk.tail_loss(_weighted_mean(risk.law, weight))


@attrs.frozen(eq=False)
class _Risk:
    """The return ``shift + scale * Z``, where Z has ``law``."""

    law: Distribution
    shift: float = 0.0
    scale: float = 1.0
    bounded: bool = True
    """False for simulated paths from a law whose tail has no mean, though their own has one."""

    @classmethod
    def of(cls, x: object) -> "_Risk":
        if isinstance(x, Prediction):
            return attrs.evolve(cls.of(x.distribution), bounded=math.inf not in x.es.values())
        if isinstance(x, Affine):
            inner = cls.of(x.law)
            return cls(inner.law, x.shift + x.scale * inner.shift, x.scale * inner.scale)
        if not isinstance(x, Distribution):
            # The order and the labels of a sample do not matter.
            values = x.reset_index(drop=True) if isinstance(x, pd.Series | pd.DataFrame) else x
            return cls(Empirical(np.sort(as_series(values, "The sample").to_numpy())))
        if np.ndim(x.quantile(0.01)):
            raise InputError("This law stands for several days at once. Give the law of one day.")
        return cls(x)

    @property
    def sample(self) -> Array | None:
        """The outcomes, ascending, if they are equally likely."""
        law = self.law
        if isinstance(law, Empirical) and type(law).quantile is Empirical.quantile:
            return law.ordered
        return None

    def loss(self, z: float) -> float:
        if math.isnan(z):
            raise Undefined("the law gives no number for this measure")
        return 0.0 - float(self.shift + self.scale * z)

    def tail_loss(self, z: float) -> float:
        return self.loss(z) if self.bounded else math.inf


def _tail(level: float) -> float:
    return tail_probability(check_level(level))


def _mean(ordered: Array) -> float:
    """Average the distances from the largest value, so that rounding cannot pass it."""
    return float(ordered[-1] + (ordered - ordered[-1]).mean())


def _mass_through_quantile(law: Distribution, p: float) -> float:
    """Return P(Z ≤ q(p)). A law's ``cdf`` will not do: at an atom it may give a PIT value."""
    edge, low, high = law.quantile(p), p, 1.0
    if law.quantile(p * (1 + _NUDGE)) != edge:
        return p
    while high - low > 1e-13 * low:
        middle = (low + high) / 2
        low, high = (middle, high) if law.quantile(middle) <= edge else (low, middle)
    return low


def _weighted_mean(law: Distribution, weight: Callable[[Array], Array]) -> float:
    """Integrate q(p)·weight(p) over (0, 1)."""
    # A law that defines no ES says so here, and one with an infinite ES knows that best.
    endless = law.tail_mean(0.01) == -math.inf

    def integrand(p: Array) -> Array:
        return np.asarray(law.quantiles(p) * weight(p))

    cells = cell_integrals(integrand, EDGES[len(EDGES) // 2 :] if endless else EDGES, 1e-11)
    scale = float(np.abs(cells).sum())
    gains = beyond(cells[::-1], scale)
    if not math.isfinite(gains):
        raise Undefined("the law's gains have no mean, as its upper tail is too heavy")
    return -math.inf if endless else beyond(cells, scale) + float(cells.sum()) + gains

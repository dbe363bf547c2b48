"""The risk measures of Małecka (2016), chapter 1.

Each is a loss, in the unit of the return X. Throughout, p = 1 − `level` and q is the lower quantile
function, so that a sample's q(p) is its ⌈np⌉-th smallest value.
"""

import math
from collections.abc import Callable

import attrs
import numpy as np

import riskcore as rc
from riskcore_statistics.measures.quadrature import weighted_mean
from riskcore_statistics.measures.spectrum import as_spectrum

# A quantile function that is level over this share of p has an atom there.
_NUDGE = 1e-7


@attrs.frozen
class ValueAtRisk(rc.RiskMeasure):
    """The loss that is exceeded with probability at most p = 1 − `level`.

    VaR = −q(p), with q the lower quantile function. With relative=True it is measured from the
    mean: E[X] − q(p), which is undefined without a mean. Małecka (2016), eq. 1.15 and 1.14.
    """

    name = "value_at_risk"

    level: float = rc.parameter(default=0.99, low=0.5, below=1)
    relative: bool = False

    def of_distribution(self, distribution: rc.Distribution) -> float:
        mean = weighted_mean(distribution, np.ones_like) if self.relative else 0.0
        if not math.isfinite(mean):
            raise rc.Undefined("the law has no mean to measure from, as its tail is too heavy")
        return float(mean - distribution.quantile(self.p))

    def of_sample(self, ordered: rc.Array) -> float:
        mean = ordered.mean() if self.relative else 0.0
        return float(mean - rc.Empirical(ordered).quantile(self.p))


@attrs.frozen
class ExpectedShortfall(rc.RiskMeasure):
    """The mean loss in the worst p = 1 − `level` of outcomes, also known as CVaR.

    ES = −(1/p) ∫ q(u) du over (0, p), so an outcome that straddles p counts in part. It is
    infinite if the tail has no mean. Małecka (2016), eq. 1.26, which equals eq. 1.23 and 1.24.
    """

    name = "expected_shortfall"
    coherent = True

    level: float = rc.parameter(default=0.99, low=0.5, below=1)

    def of_distribution(self, distribution: rc.Distribution) -> float:
        return float(-distribution.tail_mean(self.p))


@attrs.frozen
class TailConditionalExpectation(rc.RiskMeasure):
    """The mean loss, given that it is at least the VaR.

    TCE = E[−X | −X ≥ VaR] at `level`, so every outcome that ties with the VaR counts in full. It is
    ES for a continuous distribution, and otherwise is not subadditive. Małecka (2016), eq. 1.20.
    """

    name = "tail_conditional_expectation"

    level: float = rc.parameter(default=0.99, low=0.5, below=1)

    def of_distribution(self, distribution: rc.Distribution) -> float:
        return float(-distribution.tail_mean(_mass_through_quantile(distribution, self.p)))

    def of_sample(self, ordered: rc.Array) -> float:
        return -_mean(ordered[ordered <= rc.Empirical(ordered).quantile(self.p)])


@attrs.frozen
class WorstConditionalExpectation(rc.RiskMeasure):
    """The greatest mean loss over any event whose probability is above p = 1 − `level`.

    WCE = −inf {E[X | A] : P(A) > p}. Among n equally likely outcomes the worst event holds the
    ⌊np⌋ + 1 smallest. It is ES for a continuous distribution. For any other with an atom at the
    VaR it depends on which events there are, so is undefined. Małecka (2016), eq. 1.21.
    """

    name = "worst_conditional_expectation"
    coherent = True

    level: float = rc.parameter(default=0.99, low=0.5, below=1)

    def of_distribution(self, distribution: rc.Distribution) -> float:
        shortfall = float(-distribution.tail_mean(self.p))
        around = {float(distribution.quantile(self.p * (1 + s * _NUDGE))) for s in (-1, 0, 1)}
        if len(around) < 3 and math.isfinite(shortfall):
            raise rc.Undefined(
                "the law has an atom at its VaR and is not a sample of equally likely outcomes, so "
                "it does not determine the worst event; expected_shortfall is the upper bound"
            )
        return shortfall

    def of_sample(self, ordered: rc.Array) -> float:
        return -_mean(ordered[: math.floor(len(ordered) * self.p * (1 + 1e-12)) + 1])


@attrs.frozen
class SpectralRisk(rc.RiskMeasure):
    """A weighted mean of all losses, in which a worse outcome never weighs less.

    M = −∫ q(p) φ(p) dp over (0, 1). `spectrum` is the risk aversion R of
    φ(p) = R·exp(−Rp) / (1 − exp(−R)), or a function φ of one p, which must be non-negative, must
    not increase, and must integrate to 1. M is infinite if the weighted losses have no mean, and
    undefined if the weighted gains have none. Małecka (2016), eq. 1.28.
    """

    name = "spectral_risk"
    coherent = True

    spectrum: float | Callable[[float], float] = 25.0

    def __attrs_post_init__(self) -> None:
        as_spectrum(self.spectrum).check()

    def of_distribution(self, distribution: rc.Distribution) -> float:
        return -weighted_mean(distribution, as_spectrum(self.spectrum))

    def of_sample(self, ordered: rc.Array) -> float:
        return float(-ordered @ as_spectrum(self.spectrum).weights(len(ordered)))


def _mean(ordered: rc.Array) -> float:
    """Average the distances from the largest value, so that rounding cannot pass it."""
    return float(ordered[-1] + (ordered - ordered[-1]).mean())


def _mass_through_quantile(distribution: rc.Distribution, p: float) -> float:
    """Return P(X ≤ q(p)). The ``cdf`` will not do: at an atom it may give a PIT value."""
    edge, low, high = distribution.quantile(p), p, 1.0
    if distribution.quantile(p * (1 + _NUDGE)) != edge:
        return p
    while high - low > 1e-13 * low:
        middle = (low + high) / 2
        low, high = (middle, high) if distribution.quantile(middle) <= edge else (low, middle)
    return low

"""Whether two simulated rejection rates agree, one of them rounded for print."""

import math

import attrs
from scipy.special import ndtri

SIGNIFICANCE = 0.05
STANDARD_ERRORS = 3
RULE = (
    f"A cell agrees if ours is within {STANDARD_ERRORS} standard errors of a value that rounds to "
    "the printed figure. That error counts the replications of both studies and the draws of any "
    "simulated null that they share."
)


@attrs.frozen
class Effort:
    """The size of a simulation. ``null_draws`` is None unless a simulated null is shared."""

    replications: int
    null_draws: int | None = None

    def variance(self, rate: float) -> float:
        """r (1 − r) / R + s² α (1 − α) / N, for a rate r from R replications and N null draws.

        A simulated critical value has a true size that misses α with variance α (1 − α) / N, and
        the miss does not average out over replications. s, the slope of power against size, is
        taken from a normal shift: φ(Φ⁻¹(r)) / φ(Φ⁻¹(α)).
        """
        variance = rate * (1 - rate) / self.replications
        if self.null_draws is None:
            return variance
        squared_slope = math.exp(ndtri(SIGNIFICANCE) ** 2 - ndtri(rate) ** 2)
        return variance + squared_slope * SIGNIFICANCE * (1 - SIGNIFICANCE) / self.null_draws


def tolerance(
    printed: str, theirs: Effort, rate: float, ours: Effort, other_variance: float = 0
) -> float:
    """The largest gap that rounding and chance explain. ``printed`` keeps its trailing zeros."""
    rounding = 0.5 * 10.0 ** -len(printed.partition(".")[2])
    nearest = min(max(rate, float(printed) - rounding), float(printed) + rounding)
    # Pooled, as in a test of two proportions: a rate of 0 or 1 alone would claim to have no error.
    weight = ours.replications / (ours.replications + theirs.replications)
    pooled = weight * rate + (1 - weight) * nearest
    variance = theirs.variance(pooled) + ours.variance(pooled) + other_variance
    return rounding + STANDARD_ERRORS * math.sqrt(variance)


def agrees(printed: str, theirs: Effort, rate: float, ours: Effort) -> bool:
    """Apply the rule."""
    return abs(rate - float(printed)) <= tolerance(printed, theirs, rate, ours)

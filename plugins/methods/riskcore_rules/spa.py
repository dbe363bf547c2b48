"""Hansen's test for superior predictive ability, and its stepwise form."""

import math

import attrs
import numpy as np

import riskcore as rc


@attrs.frozen
class Spa(rc.SnoopingTest):
    """Does the best rule beat the benchmark, once clearly poor rules are discounted?

    A rule's d is log(1 + rule) − log(1 + benchmark), d̄ its mean over the n bars, d̄* the mean of a
    stationary bootstrap draw, and ω the deviation of √n d̄*.

    T = max(0, max √n d̄), against draws in which d̄* − d̄ 1{√n d̄ > −ω √(2 log log n)} replaces d̄.
    Hansen (2005), as cited in McCausland (2011), section 2.3. If no rule is ahead, T is 0 and the
    p-value 1. ``studentize`` divides each rule by its ω, which is the same in every draw.
    """

    name = "spa"

    studentize: bool = rc.parameter(default=False)

    def statistics(self, sample: rc.SnoopingSample) -> rc.Array:
        return self._scaled(sample.means.copy(), sample)

    def draws(self, sample: rc.SnoopingSample) -> rc.Array:
        bound = sample.deviations * math.sqrt(2 * math.log(math.log(sample.bars)) / sample.bars)
        return self._scaled(sample.resampled - sample.means * (sample.means > -bound), sample)

    def _scaled(self, means: rc.Array, sample: rc.SnoopingSample) -> rc.Array:
        """Overwrite the means, since a table of draws may be large."""
        np.maximum(means, 0.0, out=means)
        means *= math.sqrt(sample.bars) / (sample.deviations if self.studentize else 1.0)
        return means


@attrs.frozen
class StepSpa(Spa):
    """Which rules beat the benchmark? SPA, repeated without those already found.

    A rule's d is log(1 + rule) − log(1 + benchmark), d̄ its mean over the n bars, d̄* the mean of a
    stationary bootstrap draw, and ω the deviation of √n d̄*.

    A rule is superior if its √n d̄ lies beyond the critical value of

        max(0, max √n (d̄* − d̄ 1{√n d̄ > −ω √(2 log log n)}))

    over the rules still left. It is then removed, and the step repeated until no more are found.
    ``studentize`` divides each rule by its ω, which is the same in every draw. Hsu, Hsu and Kuan
    (2010), as cited in McCausland (2011), section 2.3.
    """

    name = "step_spa"
    stepwise = True

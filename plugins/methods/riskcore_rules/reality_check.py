"""White's Reality Check, and its stepwise form."""

import math

import attrs

import riskcore as rc


@attrs.frozen
class RealityCheck(rc.SnoopingTest):
    """Does the best rule beat the benchmark, if every rule is taken to be just as good as it?

    A rule's d is log(1 + rule) − log(1 + benchmark), d̄ its mean over the n bars, d̄* the mean of a
    stationary bootstrap draw, and ω the deviation of √n d̄*.

    V = max √n d̄ over the rules, against draws of max √n (d̄* − d̄). White (2000), as cited in
    McCausland (2011), section 2.3. Poor rules widen the draws, and so can hide a good one.
    ``studentize`` divides each rule by its ω, which is the same in every draw.
    """

    name = "reality_check"

    studentize: bool = rc.parameter(default=False)

    def statistics(self, sample: rc.SnoopingSample) -> rc.Array:
        return sample.means * self._scale(sample)

    def draws(self, sample: rc.SnoopingSample) -> rc.Array:
        centred: rc.Array = sample.resampled - sample.means
        centred *= self._scale(sample)
        return centred

    def _scale(self, sample: rc.SnoopingSample) -> rc.Array | float:
        return math.sqrt(sample.bars) / (sample.deviations if self.studentize else 1.0)


@attrs.frozen
class StepRc(RealityCheck):
    """Which rules beat the benchmark? The Reality Check, repeated without those already found.

    A rule's d is log(1 + rule) − log(1 + benchmark), d̄ its mean over the n bars, d̄* the mean of a
    stationary bootstrap draw, and ω the deviation of √n d̄*.

    A rule is superior if its √n d̄ lies beyond the critical value of max √n (d̄* − d̄) over the
    rules still left. It is then removed, and the step repeated until no more are found.
    ``studentize`` divides each rule by its ω, which is the same in every draw. Romano and Wolf
    (2005), as cited in McCausland (2011), section 2.3.
    """

    name = "step_rc"
    stepwise = True

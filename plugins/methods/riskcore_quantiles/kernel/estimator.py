"""Kernel estimation of the law of the residuals."""

import math

import attrs
import numpy as np

import riskcore as rc
from riskcore_quantiles.kernel.bandwidths import MULTIPLES, cross_validation, plug_in_bandwidth
from riskcore_quantiles.kernel.law import KernelLaw
from riskcore_quantiles.kernel.pairs import density_at_centres
from riskcore_quantiles.kernel.shapes import SHAPES, KernelShape

_SENSITIVITY = 0.5
_MANY_TIES = 0.1


@attrs.frozen
class Kernel(rc.QuantileEstimator):
    """Kernel smoothing: each of the n residuals is spread into a small bump.

        f(x) = (1/n) Σ K((x − xᵢ)/(h sᵢ)) / (h sᵢ)

    ``kernel`` is K: the standard normal density (gaussian), or on [−1, 1] one of ¾(1 − u²)
    (epanechnikov), (15/16)(1 − u²)² (biweight) and 1 − |u| (triangular). The widths vary by
    sᵢ = (f₀(xᵢ)/g)^(−c), where f₀ is the estimate with sᵢ = 1 and g the geometric mean of the
    f₀(xᵢ). ``sensitivity`` is c. If it is not given, c is 0, or ½ with ``adaptive``=True.
    Czyżycki (2014), eqs. 3 and 8 to 12.

    ``bandwidth`` is h in standard deviations of the residuals, so it is free of units. By default
    it is the two-stage direct plug-in. Each day's value is the extra ``bandwidth``.

    bandwidth=cv is least-squares cross-validation, which he names without a formula. It takes the
    lowest local minimum of ∫ f₀² − (2/n) Σ f₀,₋ᵢ(xᵢ), where f₀,₋ᵢ leaves out xᵢ, among 81 values
    from 1/8 to 4 times the plug-in, 4.4% apart. If there is none, it takes the plug-in, with a
    notice. Pairs of equal residuals are left out of both terms, since a few dozen unchanged prices
    would drive h to 0. After a volatility model those are only nearly equal, and can still make h
    small. It varies more from day to day than the plug-in, and for kernels other than the Gaussian
    its time grows as n².

    There is a notice if np < 1, and if ties shrink the plug-in bandwidth. All laws but the Gaussian
    end one width beyond the largest loss, and a loss beyond that has a PIT of 0. A window of equal
    residuals has no fit.

    The plug-in has Gaussian pilots and the standard deviation as its scale, and keeps the terms
    with i = j. Epanechnikov's is 2.21 times the Gaussian one, the biweight's 2.62 and the
    triangle's 2.43. Smoothing adds to the variance, and the law is not rescaled to undo that.
    Simulated paths take their quantiles from a table that is good to 1e-4 relative or 1e-5
    standard deviations.
    """

    name = "kernel"
    uses_previous = False

    kernel: str = rc.parameter(default="gaussian", choices=tuple(SHAPES))
    bandwidth: float | str | None = rc.parameter(default=None, low=1e-6, high=100)
    adaptive: bool = rc.parameter(default=False)
    sensitivity: float | None = rc.parameter(default=None, low=0, high=1)

    def __attrs_post_init__(self) -> None:
        if isinstance(self.bandwidth, str) and self.bandwidth != "cv":
            raise rc.InputError(
                f"bandwidth={self.bandwidth!r} is not valid for kernel: use cv or a number of "
                "standard deviations, or leave it out for the plug-in."
            )

    def fit(self, residuals: rc.Array, context: rc.Context) -> KernelLaw:
        centres, shape = np.sort(residuals), SHAPES[self.kernel]
        if len(centres) < 2 or centres[0] == centres[-1]:
            raise rc.Undefined("the residuals are all equal, so they give no bandwidth")
        deviation = float(centres.std(ddof=1))
        if not math.isfinite(deviation):
            raise rc.Undefined("a residual is not finite")
        standard = (centres - centres[0]) / deviation
        bandwidth, doubts = self._bandwidth(standard, shape)
        widths = np.full(len(centres), bandwidth * deviation)
        if c := _SENSITIVITY * self.adaptive if self.sensitivity is None else self.sensitivity:
            log_pilot = np.log(density_at_centres(standard, bandwidth, shape))
            widths *= np.exp(-c * (log_pilot - log_pilot.mean()))
        return KernelLaw(
            shape, centres, widths, bandwidth, self._notices(centres, context) + doubts
        )

    def _bandwidth(self, standard: rc.Array, shape: KernelShape) -> tuple[float, tuple[str, ...]]:
        if not isinstance(self.bandwidth, str | None):
            return self.bandwidth, ()
        plug_in = plug_in_bandwidth(standard, shape)
        if self.bandwidth is None:
            return plug_in, ()
        tried = plug_in * MULTIPLES
        scores = cross_validation(standard, shape, tried)
        dips = 1 + np.flatnonzero(scores[1:-1] <= np.minimum(scores[:-2], scores[2:]))
        if dips.size:
            return float(tried[dips[scores[dips].argmin()]]), ()
        return plug_in, (
            "cross-validation finds no minimum, as happens where residuals bunch, so the bandwidth "
            "is the plug-in",
        )

    def _notices(self, ordered: rc.Array, context: rc.Context) -> tuple[str, ...]:
        n = len(ordered)
        notices = tuple(
            f"{n:,} days are too few for the {100 * level:.10g}% level, "
            "so VaR and ES rest on the shape of the kernel"
            for level, p in zip(context.levels, context.tail_probabilities, strict=True)
            if round(n * p, 10) < 1
        )
        run = math.ceil(_MANY_TIES * n)
        if self.bandwidth is None and (ordered[run:] == ordered[:-run]).any():
            notices += (
                f"over {_MANY_TIES:.0%} of the residuals are equal, which shrinks the plug-in "
                "bandwidth; give bandwidth= to smooth more",
            )
        return notices

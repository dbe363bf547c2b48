"""Kernel estimation of the law of the residuals."""

import math

import attrs
import numpy as np

import riskcore as rc
from riskcore_quantiles.kernel.law import KernelLaw
from riskcore_quantiles.kernel.pairs import density_at_centres, density_functional
from riskcore_quantiles.kernel.shapes import SHAPES, KernelShape

_SENSITIVITY = 0.5
_MANY_TIES = 0.1


@attrs.frozen
class Kernel(rc.QuantileEstimator):
    """Kernel smoothing: each of the n residuals is spread into a small bump.

        f(x) = (1/n) Σ K((x − xᵢ)/(h sᵢ)) / (h sᵢ)

    ``kernel`` is K: the standard normal density (gaussian), or ¾(1 − u²) on [−1, 1] (epanechnikov).
    A fixed bandwidth has sᵢ = 1. An ``adaptive`` one has sᵢ = (f₀(xᵢ)/g)^(−½), where f₀ is the
    fixed estimate and g the geometric mean of the f₀(xᵢ). Czyżycki (2014), eqs. 3 and 8 to 12.

    ``bandwidth`` is h in standard deviations of the residuals, so it is free of units. By default
    it is the two-stage direct plug-in. Each day's value is the extra ``bandwidth``.

    There is a notice if np < 1, and if ties shrink the plug-in bandwidth. Epanechnikov's law ends
    one width beyond the largest loss, and a loss beyond that has a PIT of 0. A window of equal
    residuals has no fit.

    The plug-in has Gaussian pilots and the standard deviation as its scale, and keeps the terms
    with i = j. Epanechnikov's is 2.21 times the Gaussian one. Smoothing adds to the variance, and
    the law is not rescaled to undo that. Simulated paths take their quantiles from a table that is
    good to 1e-4 relative or 1e-5 standard deviations.
    """

    name = "kernel"
    uses_previous = False

    kernel: str = rc.parameter(default="gaussian", choices=tuple(SHAPES))
    bandwidth: float | None = rc.parameter(default=None, low=1e-6, high=100)
    adaptive: bool = rc.parameter(default=False)

    def fit(self, residuals: rc.Array, context: rc.Context) -> KernelLaw:
        centres, shape = np.sort(residuals), SHAPES[self.kernel]
        if len(centres) < 2 or centres[0] == centres[-1]:
            raise rc.Undefined("the residuals are all equal, so they give no bandwidth")
        deviation = float(centres.std(ddof=1))
        if not math.isfinite(deviation):
            raise rc.Undefined("a residual is not finite")
        standard = (centres - centres[0]) / deviation
        bandwidth = self.bandwidth or plug_in_bandwidth(standard, shape)
        widths = np.full(len(centres), bandwidth * deviation)
        if self.adaptive:
            log_pilot = np.log(density_at_centres(standard, bandwidth, shape))
            widths *= np.exp(-_SENSITIVITY * (log_pilot - log_pilot.mean()))
        return KernelLaw(shape, centres, widths, bandwidth, self._notices(centres, context))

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


def plug_in_bandwidth(ordered: rc.Array, shape: KernelShape) -> float:
    """Return the two-stage direct plug-in bandwidth of an ascending sample of unit variance.

    The best h depends on ψ₄, where ψᵣ = ∫ f⁽ʳ⁾ f. The best Gaussian pilot bandwidth for estimating
    ψᵣ depends on ψᵣ₊₂, and the chain starts from ψ₈ of the normal law.
    """
    n, peak = len(ordered), 1 / math.sqrt(2 * math.pi)
    psi8 = 105 / (32 * math.sqrt(math.pi))
    psi6 = density_functional(ordered, 6, (30 * peak / (psi8 * n)) ** (1 / 9))
    psi4 = density_functional(ordered, 4, (-6 * peak / (psi6 * n)) ** (1 / 7))
    return float((shape.roughness / (shape.variance**2 * psi4 * n)) ** (1 / 5))

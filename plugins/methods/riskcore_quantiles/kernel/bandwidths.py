"""Choosing the bandwidth of an ascending sample of unit variance."""

import math

import numpy as np

import riskcore as rc
from riskcore_quantiles.kernel.pairs import density_functional, gaussian_sums, power_sums
from riskcore_quantiles.kernel.shapes import Compact, KernelShape

# Cross-validation tries 1/8 to 4 times the plug-in.
_STEPS_PER_DOUBLING = 16
MULTIPLES = 2 ** (
    np.arange(-3 * _STEPS_PER_DOUBLING, 2 * _STEPS_PER_DOUBLING + 1) / _STEPS_PER_DOUBLING
)


def plug_in_bandwidth(ordered: rc.Array, shape: KernelShape) -> float:
    """Return the two-stage direct plug-in bandwidth.

    The best h depends on ψ₄, where ψᵣ = ∫ f⁽ʳ⁾ f. The best Gaussian pilot bandwidth for estimating
    ψᵣ depends on ψᵣ₊₂, and the chain starts from ψ₈ of the normal law.
    """
    n, peak = len(ordered), 1 / math.sqrt(2 * math.pi)
    psi8 = 105 / (32 * math.sqrt(math.pi))
    psi6 = density_functional(ordered, 6, (30 * peak / (psi8 * n)) ** (1 / 9))
    psi4 = density_functional(ordered, 4, (-6 * peak / (psi6 * n)) ** (1 / 7))
    return float((shape.roughness / (shape.variance**2 * psi4 * n)) ** (1 / 5))


def cross_validation(ordered: rc.Array, shape: KernelShape, widths: rc.Array) -> rc.Array:
    """Estimate ∫ (f̂ − f)² − ∫ f² at each of the ascending widths h.

        CV(h) = (∫K² / n + Σ (K∗K)(u) / n² − 2 Σ K(u) / (n (n − 1))) / h

    The sums run over u = (xᵢ − xⱼ)/h for all i and j with xᵢ ≠ xⱼ.
    """
    n = len(ordered)
    if isinstance(shape, Compact):
        convolved, plain = _polynomial_sums(ordered, shape, widths)
    else:
        equal = float((np.unique(ordered, return_counts=True)[1] ** 2.0).sum())
        sums = gaussian_sums(ordered, np.append(math.sqrt(2) * widths, widths))
        convolved, plain = np.split(sums - equal / math.sqrt(2 * math.pi), 2)
        convolved = convolved / math.sqrt(2)
    return np.asarray((shape.roughness / n + convolved / n**2 - 2 * plain / (n * (n - 1))) / widths)


def _polynomial_sums(
    ordered: rc.Array, shape: Compact, widths: rc.Array
) -> tuple[rc.Array, rc.Array]:
    """Return Σ (K∗K)(u) and Σ K(u), from the powers of the distances within h and within 2h."""
    limits, rows = np.unique(np.append(widths, 2 * widths), return_inverse=True)
    count = len(shape.convolution.coef)
    sums = 2 * power_sums(ordered, limits, count).cumsum(axis=0)
    near, far = sums[rows].reshape(2, -1, count) / widths[:, None] ** np.arange(count)
    correction, kernel = shape.near_correction.coef, shape.polynomial.coef
    convolved = far @ shape.convolution.coef + near[:, : len(correction)] @ correction
    return convolved, near[:, : len(kernel)] @ kernel

"""Sums of a kernel over all pairs of an ascending sample, without visiting all n² of them.

A Gaussian sum is an integral of the sample's characteristic function against exp(−h²t²/2). The
trapezoidal rule with step 2π/L gives exactly the sum for a sample that repeats with period L, so
with the repeats out of reach the error is that of rounding.
"""

import math

import numpy as np

import riskcore as rc
from riskcore_quantiles.kernel.shapes import KernelShape

# The Gaussian and its first six derivatives are below 1e-12 this many widths away.
_REACH = 9.0


def density_functional(ordered: rc.Array, order: int, width: float) -> float:
    """Return ψᵣ = Σᵢ Σⱼ φ⁽ʳ⁾((xᵢ − xⱼ)/g) / (n² gʳ⁺¹) for an even order r, with i = j kept."""
    step, t = _frequencies(ordered, width)
    real, imaginary = _characteristic(np.cos(step * ordered), np.sin(step * ordered), len(t))
    integrand = t**order * np.exp(-0.5 * (width * t) ** 2) * (real**2 + imaginary**2)
    return float((-1) ** (order // 2) * integrand.sum() * step / math.pi)


def density_at_centres(ordered: rc.Array, width: float, shape: KernelShape) -> rc.Array:
    """Return Σⱼ K((xᵢ − xⱼ)/h) / (nh) for each i."""
    # A narrow kernel needs many frequencies, but has few neighbours.
    if shape.compact or ordered[-1] - ordered[0] > width * len(ordered):
        return _over_neighbours(ordered / width, shape.compact) / (len(ordered) * width)
    step, t = _frequencies(ordered, width)
    cos, sin = np.cos(step * ordered), np.sin(step * ordered)
    real, imaginary = _characteristic(cos, sin, len(t))
    damping = np.exp(-0.5 * (width * t) ** 2)
    return (0.5 + _series(cos, sin, real * damping, imaginary * damping)) * (step / math.pi)


def _frequencies(ordered: rc.Array, width: float) -> tuple[float, rc.Array]:
    """Return the step of the trapezoidal rule, and its positive nodes."""
    step = 2 * math.pi / float(ordered[-1] - ordered[0] + _REACH * width)
    return step, step * np.arange(1.0, math.ceil(_REACH / (width * step)) + 1)


@rc.jit(fastmath=True)
def _characteristic(cos: rc.Array, sin: rc.Array, count: int) -> tuple[rc.Array, rc.Array]:
    """Return the means of cos kθ and sin kθ for k = 1, …, count, by repeated rotation."""
    real, imaginary = np.empty(count), np.empty(count)
    c, s = cos.copy(), sin.copy()
    for k in range(count):
        sum_c = sum_s = 0.0
        for i in range(len(c)):
            sum_c += c[i]
            sum_s += s[i]
            c[i], s[i] = c[i] * cos[i] - s[i] * sin[i], s[i] * cos[i] + c[i] * sin[i]
        real[k], imaginary[k] = sum_c / len(c), sum_s / len(c)
    return real, imaginary


@rc.jit(fastmath=True)
def _series(cos: rc.Array, sin: rc.Array, a: rc.Array, b: rc.Array) -> rc.Array:
    """Return Σₖ aₖ cos kθ + bₖ sin kθ for each θ, with k from 1."""
    total = np.zeros(len(cos))
    c, s = cos.copy(), sin.copy()
    for k in range(len(a)):
        for i in range(len(c)):
            total[i] += a[k] * c[i] + b[k] * s[i]
            c[i], s[i] = c[i] * cos[i] - s[i] * sin[i], s[i] * cos[i] + c[i] * sin[i]
    return total


@rc.jit(fastmath=True)
def _over_neighbours(u: rc.Array, compact: bool) -> rc.Array:
    """Return Σⱼ K(uᵢ − uⱼ) for each i, over the j within the kernel's reach."""
    sums, reach = np.empty(len(u)), 1.0 if compact else _REACH
    first = last = 0
    for i in range(len(u)):
        while u[i] - u[first] > reach:
            first += 1
        while last < len(u) and u[last] - u[i] <= reach:
            last += 1
        near, total = u[first:last], 0.0
        for j in range(len(near)):
            square = (near[j] - u[i]) ** 2
            total += 1 - square if compact else math.exp(-0.5 * square)
        sums[i] = total * (0.75 if compact else 1 / math.sqrt(2 * math.pi))
    return sums

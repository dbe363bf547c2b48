"""Sums of a kernel over all pairs of an ascending sample.

A Gaussian sum is an integral of the sample's characteristic function against exp(−h²t²/2). The
trapezoidal rule with step 2π/L gives exactly the sum for a sample that repeats with period L, so
with the repeats out of reach the error is that of rounding.
"""

import math

import numpy as np

import riskcore as rc
from riskcore_quantiles.kernel.shapes import (
    BIWEIGHT,
    EPANECHNIKOV,
    GAUSSIAN,
    TRIANGULAR,
    KernelShape,
)

# The Gaussian and its first six derivatives are below 1e-12 this many widths away.
_REACH = 9.0


def density_functional(ordered: rc.Array, order: int, width: float) -> float:
    """Return ψᵣ = Σᵢ Σⱼ φ⁽ʳ⁾((xᵢ − xⱼ)/g) / (n² gʳ⁺¹) for an even order r, with i = j kept."""
    step, t = _frequencies(ordered, width)
    real, imaginary = _characteristic(np.cos(step * ordered), np.sin(step * ordered), len(t))
    integrand = t**order * np.exp(-0.5 * (width * t) ** 2) * (real**2 + imaginary**2)
    return float((-1) ** (order // 2) * integrand.sum() * step / math.pi)


def gaussian_sums(ordered: rc.Array, widths: rc.Array) -> rc.Array:
    """Return Σᵢ Σⱼ φ((xᵢ − xⱼ)/h) for each width h, with i = j kept."""
    step, _ = _frequencies(ordered, widths.max())
    counts = np.ceil(_REACH / (widths * step)).astype(int)
    real, imaginary = _characteristic(np.cos(step * ordered), np.sin(step * ordered), counts.max())
    power, squares = real**2 + imaginary**2, (step * np.arange(1, len(real) + 1)) ** 2
    sums = [
        0.5 + power[:count] @ np.exp(-0.5 * width**2 * squares[:count])
        for width, count in zip(widths, counts, strict=True)
    ]
    return np.asarray(len(ordered) ** 2 * step / math.pi * widths * sums)


def density_at_centres(ordered: rc.Array, width: float, shape: KernelShape) -> rc.Array:
    """Return Σⱼ K((xᵢ − xⱼ)/h) / (nh) for each i."""
    # A narrow kernel needs many frequencies, but has few neighbours.
    if shape.form != GAUSSIAN or ordered[-1] - ordered[0] > width * len(ordered):
        return _over_neighbours(ordered / width, shape.form) / (len(ordered) * width)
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
def _over_neighbours(u: rc.Array, form: int) -> rc.Array:
    """Return Σⱼ K(uᵢ − uⱼ) for each i, over the j within the kernel's reach."""
    sums, reach = np.empty(len(u)), _REACH if form == GAUSSIAN else 1.0
    first = last = 0
    for i in range(len(u)):
        while u[i] - u[first] > reach:
            first += 1
        while last < len(u) and u[last] - u[i] <= reach:
            last += 1
        near, total = u[first:last], 0.0
        for j in range(len(near)):
            square = (near[j] - u[i]) ** 2
            if form == EPANECHNIKOV:
                total += 0.75 * (1 - square)
            elif form == BIWEIGHT:
                total += 15 / 16 * (1 - square) ** 2
            elif form == TRIANGULAR:
                total += 1 - abs(near[j] - u[i])
            else:
                total += math.exp(-0.5 * square) / math.sqrt(2 * math.pi)
        sums[i] = total
    return sums


@rc.jit
def power_sums(ordered: rc.Array, limits: rc.Array, count: int) -> rc.Array:
    """Sum the powers 0 to count − 1 of the distances d > 0 between points, each pair once.

    Row k is for the d that exceed limit k − 1, and not limit k.
    """
    sums = np.zeros((len(limits), count))
    for i in range(len(ordered)):
        row = 0
        for j in range(i + 1, len(ordered)):
            distance = ordered[j] - ordered[i]
            if distance > limits[-1]:
                break
            while distance > limits[row]:
                row += 1
            term = 1.0 if distance > 0 else 0.0
            for power in range(count):
                sums[row, power] += term
                term *= distance
    return sums

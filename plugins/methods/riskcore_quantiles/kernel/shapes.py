"""The kernels K, with their first two integrals from −∞."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np
from numpy.polynomial import Polynomial
from scipy.special import ndtr

import riskcore as rc

GAUSSIAN, EPANECHNIKOV, BIWEIGHT, TRIANGULAR = range(4)
_U = Polynomial([0, 1])


class KernelShape(ABC):
    """A symmetric density."""

    roughness: ClassVar[float]
    """∫ K²."""
    variance: ClassVar[float]
    """∫ u² K."""
    form: ClassVar[int]
    """The number by which compiled code knows the kernel."""

    @abstractmethod
    def density(self, u: rc.Array) -> rc.Array:
        """Return K(u)."""

    @abstractmethod
    def cdf(self, u: rc.Array) -> rc.Array:
        """Return P(U ≤ u)."""

    @abstractmethod
    def shortfall(self, u: rc.Array) -> rc.Array:
        """Return E max(u − U, 0)."""


class Gaussian(KernelShape):
    """The standard normal density."""

    roughness, variance, form = 1 / (2 * math.sqrt(math.pi)), 1.0, GAUSSIAN

    def density(self, u: rc.Array) -> rc.Array:
        return np.asarray(np.exp(-0.5 * u * u) / math.sqrt(2 * math.pi))

    def cdf(self, u: rc.Array) -> rc.Array:
        return np.asarray(ndtr(u))

    def shortfall(self, u: rc.Array) -> rc.Array:
        return np.asarray(u * self.cdf(u) + self.density(u))


class Compact(KernelShape):
    """A polynomial in |u| on [−1, 1]."""

    polynomial: ClassVar[Polynomial]
    convolution: ClassVar[Polynomial]
    """K∗K for |u| up to 2."""
    near_correction: ClassVar[Polynomial] = Polynomial([0])
    """What K∗K adds to that for |u| up to 1."""

    def density(self, u: rc.Array) -> rc.Array:
        size = np.minimum(np.abs(u), 1)
        return np.where(size == 1, 0.0, np.maximum(self.polynomial(size), 0))


class Epanechnikov(Compact):
    """¾(1 − u²)."""

    roughness, variance, form = 3 / 5, 1 / 5, EPANECHNIKOV
    polynomial = 3 / 4 * (1 - _U**2)
    convolution = 3 / 160 * (2 - _U) ** 3 * Polynomial([4, 6, 1])

    def cdf(self, u: rc.Array) -> rc.Array:
        v = u.clip(-1, 1)
        return np.asarray(np.minimum((1 + v) ** 2 * (2 - v) / 4, 1))

    def shortfall(self, u: rc.Array) -> rc.Array:
        v = u.clip(-1, 1)
        return np.asarray((1 + v) ** 3 * (3 - v) / 16 + np.maximum(u - 1, 0))


class Biweight(Compact):
    """(15/16)(1 − u²)²."""

    roughness, variance, form = 5 / 7, 1 / 7, BIWEIGHT
    polynomial = 15 / 16 * (1 - _U**2) ** 2
    convolution = 5 / 3584 * (2 - _U) ** 5 * Polynomial([16, 40, 36, 10, 1])

    def cdf(self, u: rc.Array) -> rc.Array:
        v = u.clip(-1, 1)
        return np.asarray(np.minimum((1 + v) ** 3 * (8 - 9 * v + 3 * v * v) / 16, 1))

    def shortfall(self, u: rc.Array) -> rc.Array:
        v = u.clip(-1, 1)
        return np.asarray((1 + v) ** 4 * (5 - 4 * v + v * v) / 32 + np.maximum(u - 1, 0))


class Triangular(Compact):
    """1 − |u|."""

    roughness, variance, form = 2 / 3, 1 / 6, TRIANGULAR
    polynomial = 1 - _U
    convolution = (2 - _U) ** 3 / 6
    near_correction = -2 / 3 * (1 - _U) ** 3

    def cdf(self, u: rc.Array) -> rc.Array:
        tail = np.maximum(1 - np.abs(u), 0) ** 2 / 2
        return np.asarray(np.where(u < 0, tail, 1 - tail))

    def shortfall(self, u: rc.Array) -> rc.Array:
        return np.asarray(np.maximum(1 - np.abs(u), 0) ** 3 / 6 + np.maximum(u, 0))


SHAPES = {
    "gaussian": Gaussian(),
    "epanechnikov": Epanechnikov(),
    "biweight": Biweight(),
    "triangular": Triangular(),
}

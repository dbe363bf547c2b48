"""The kernels K, with their first two integrals from −∞."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np
from scipy.special import ndtr

import riskcore as rc


class KernelShape(ABC):
    """A symmetric density."""

    roughness: ClassVar[float]
    """∫ K²."""
    variance: ClassVar[float]
    """∫ u² K."""
    compact: ClassVar[bool]
    """Which of the two kernels the compiled sums use."""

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

    roughness, variance, compact = 1 / (2 * math.sqrt(math.pi)), 1.0, False

    def density(self, u: rc.Array) -> rc.Array:
        return np.asarray(np.exp(-0.5 * u * u) / math.sqrt(2 * math.pi))

    def cdf(self, u: rc.Array) -> rc.Array:
        return np.asarray(ndtr(u))

    def shortfall(self, u: rc.Array) -> rc.Array:
        return np.asarray(u * self.cdf(u) + self.density(u))


class Epanechnikov(KernelShape):
    """¾(1 − u²) on [−1, 1]."""

    roughness, variance, compact = 3 / 5, 1 / 5, True

    def density(self, u: rc.Array) -> rc.Array:
        return np.asarray(0.75 * np.maximum(1 - u * u, 0))

    def cdf(self, u: rc.Array) -> rc.Array:
        v = u.clip(-1, 1)
        return np.asarray(np.minimum((1 + v) ** 2 * (2 - v) / 4, 1))

    def shortfall(self, u: rc.Array) -> rc.Array:
        v = u.clip(-1, 1)
        return np.asarray((1 + v) ** 3 * (3 - v) / 16 + np.maximum(u - 1, 0))


SHAPES = {"gaussian": Gaussian(), "epanechnikov": Epanechnikov()}

"""Distances between the empirical copula Cₙ and the fitted copula C."""

import math
from typing import Any

import attrs
import numpy as np

import riskcore as rc
from riskcore_copulas.supremum import supremum


@attrs.frozen
class Cvm(rc.CopulaTest):
    """Cramér-von Mises: is the fitted copula close to the empirical one, on average?

    T1 = Σᵢ (Cₙ(Uᵢ) − C(Uᵢ))² over the pseudo-observations Uᵢ, in any dimension. Cₙ is their
    empirical CDF and C the fitted copula. Genest and Rémillard (2008), as given in McCausland
    (2011), section 4.3.1.
    """

    name = "cvm"

    def statistic(self, sample: rc.CopulaSample, fitted: Any) -> float:
        gaps = sample.empirical - fitted.cdf_at(sample.points)
        return float(gaps @ gaps)


@attrs.frozen
class Ks(rc.CopulaTest):
    """Kolmogorov-Smirnov: how far is the fitted copula from the empirical one, at worst?

    T2 = √n sup |Cₙ(u) − C(u)|, where Cₙ is the empirical CDF of the n pseudo-observations and C the
    fitted copula. Genest and Rémillard (2008), as given in McCausland (2011), section 4.3.1. For a
    pair the supremum is over the whole square, and takes O(n²) time. In d > 2 dimensions that would
    be O(nᵈ), so it is over the n pseudo-observations only.
    """

    name = "ks"

    def statistic(self, sample: rc.CopulaSample, fitted: Any) -> float:
        n, dimension = sample.points.shape
        gap = float(np.abs(sample.empirical - fitted.cdf_at(sample.points)).max())
        if dimension == 2:
            gap = supremum(sample.points, fitted.cdf_at, at_least=gap)
        return math.sqrt(n) * gap

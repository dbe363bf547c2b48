"""Tests of whether Rosenblatt's transform makes the pseudo-observations independent.

The transform keeps the first column and replaces each other by its probability given those before
it. Dₙ is the empirical CDF of the transformed points Eᵢ, and Π(u) the product of u's coordinates.
"""

from typing import Any

import attrs

import riskcore as rc
from riskcore_copulas.squared_gap import squared_gap


@attrs.frozen
class Rosenblatt(rc.CopulaTest):
    """Are the points independent and uniform after Rosenblatt's transform?

    Rosenblatt's transform keeps the first column of the n pseudo-observations, and replaces each
    other by its probability, under the fitted copula, given those before it. Dₙ is the empirical
    CDF of the transformed points Eᵢ, and Π(u) the product of u's coordinates.

    T3 = n ∫ (Dₙ(u) − Π(u))² du, in any dimension. Genest, Rémillard and Beaudoin (2009), as cited
    in McCausland (2011), section 4.3.1. It depends on the order of the columns. Against
    ``independence`` it is the independence test I1.
    """

    name = "rosenblatt"

    def statistic(self, sample: rc.CopulaSample, fitted: Any) -> float:
        return squared_gap(fitted.rosenblatt(sample.points))


@attrs.frozen
class RosenblattEmpirical(rc.CopulaTest):
    """The test ``rosenblatt``, with the gap measured only where the transformed points lie.

    Rosenblatt's transform keeps the first column of the n pseudo-observations, and replaces each
    other by its probability, under the fitted copula, given those before it. Dₙ is the empirical
    CDF of the transformed points Eᵢ, and Π(u) the product of u's coordinates.

    T3b = Σᵢ (Dₙ(Eᵢ) − Π(Eᵢ))², in any dimension. Berg (2009), as cited in McCausland (2011),
    section 4.4.
    """

    name = "rosenblatt_empirical"

    def statistic(self, sample: rc.CopulaSample, fitted: Any) -> float:
        moved = rc.CopulaSample(fitted.rosenblatt(sample.points))
        gaps = moved.empirical - moved.points.prod(axis=1)
        return float(gaps @ gaps)


@attrs.frozen
class RankedRosenblatt(rc.CopulaTest):
    """The test ``rosenblatt``, with the transformed points ranked again.

    T3 = n ∫ (Dₙ(u) − Π(u))² du, in any dimension. Rosenblatt's transform turns the n
    pseudo-observations into points Eᵢ, Dₙ is the empirical CDF of their average ranks over n + 1,
    and Π(u) is the product of u's coordinates. Ranking takes out the noise in the margins of the Eᵢ
    and leaves their dependence, which usually raises the power. It is our own variant of the T3 in
    McCausland (2011), section 4.3.1.
    """

    name = "ranked_rosenblatt"

    def statistic(self, sample: rc.CopulaSample, fitted: Any) -> float:
        return squared_gap(rc.CopulaSample.ranked(fitted.rosenblatt(sample.points)).points)

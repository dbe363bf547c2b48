"""The interface of goodness-of-fit tests for copulas."""

from abc import abstractmethod
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from riskcore.arrays import Array
from riskcore.dependence import ranks
from riskcore.registry.method import Method


class CopulaSample:
    """Pseudo-observations, with their rank statistics.

    Parameters
    ----------
    points : array
        A row per day, in no particular order, and a column per series.
    orders : pair of arrays, optional
        The ``argsort`` of the first two columns, if it is known.

    Examples
    --------
    >>> import numpy as np
    >>> import riskcore as rc
    >>> sample = rc.CopulaSample.ranked(np.array([[1, 5], [2, 7], [3, 6], [4, 8]]))
    >>> sample.empirical.tolist()
    [0.25, 0.5, 0.5, 1.0]
    """

    def __init__(self, points: Array, orders: tuple[Array, Array] | None = None) -> None:
        self.points = points
        self._orders = orders

    @classmethod
    def ranked(cls, values: Array) -> "CopulaSample":
        """Make a sample of the average ranks of each column, over n + 1."""
        points, orders = ranks.ranked(values)
        return cls(points, (orders[0], orders[1]))

    @cached_property
    def empirical(self) -> Array:
        """The empirical copula at each point."""
        if self.points.shape[1] > 2:
            return ranks.empirical_copula(self.points)
        return self._dominance[0] / len(self.points)

    @property
    def tau(self) -> float:
        """Kendall's tau-b of the first two columns."""
        return self._dominance[1]

    @cached_property
    def _dominance(self) -> tuple[Array, float]:
        u, v = np.ascontiguousarray(self.points.T[:2])
        return ranks.dominance(u, v, *(self._orders or (np.argsort(u), np.argsort(v))))


class CopulaTest(Method):
    """A distance between a sample and the copula fitted to it. Define ``statistic``.

    The bootstrap gives its p-value. Set ``pairs_only`` if it cannot test a joint model.

    Examples
    --------
    >>> import numpy as np
    >>> import riskcore as rc
    >>> class MeanGap(rc.CopulaTest):
    ...     def statistic(self, sample, fitted):
    ...         return abs(sample.empirical - fitted.cdf_at(sample.points)).mean()
    >>> pair = rc.copulas.create("clayton(theta=4)").simulate(200, np.random.default_rng(0))
    >>> rc.copula_gof(pair, "gumbel", MeanGap(), n_boot=19).p_value
    0.05
    """

    __slots__ = ()

    pairs_only: ClassVar[bool] = False

    @abstractmethod
    def statistic(self, sample: CopulaSample, fitted: Any) -> float:
        """Large speaks against the model. ``fitted`` has ``cdf_at`` and ``rosenblatt``.

        ``CopulaSample(points).empirical`` serves transformed points too.
        """

    def prepared(self, sample: CopulaSample, fitted: Any) -> "CopulaTest":
        """Fix what the sample and all its bootstrap draws share, such as a weight function."""
        return self

"""The interface of tests for data snooping."""

from abc import abstractmethod
from typing import ClassVar

import attrs

from riskcore.arrays import Array
from riskcore.registry.method import Method


@attrs.frozen(eq=False)
class SnoopingSample:
    """The performance ``d = log(1 + rule) − log(1 + benchmark)``, summarised in read-only arrays.

    Parameters
    ----------
    bars : int
        The length of the sample.
    means : array
        The mean of d, per rule.
    deviations : array
        The standard deviation of √bars times that mean under the bootstrap. It is positive.
    resampled : array
        The mean of d in each bootstrap sample: a row per draw and a column per rule.

    Examples
    --------
    >>> import numpy as np
    >>> import riskcore as rc
    >>> sample = rc.SnoopingSample(100, np.array([0.002]), np.array([0.01]), np.zeros((9, 1)))
    >>> rc.snooping_tests.create("spa").statistics(sample)
    array([0.02])
    """

    bars: int
    means: Array
    deviations: Array
    resampled: Array

    def __attrs_post_init__(self) -> None:
        for values in (self.means, self.deviations, self.resampled):
            values.flags.writeable = False


class SnoopingTest(Method):
    """A statistic per rule and its null draws. The engine compares each with the draws' maximum.

    Examples
    --------
    >>> import riskcore as rc
    >>> class MeanLead(rc.SnoopingTest):
    ...     def statistics(self, sample):
    ...         return sample.means
    ...
    ...     def draws(self, sample):
    ...         return sample.resampled - sample.means
    >>> rc.snoop([0.02, -0.001] * 50, 0, MeanLead(), n_boot=19, block=1).p_value
    0.05
    """

    __slots__ = ()

    stepwise: ClassVar[bool] = False
    """Whether the rules found superior leave the maximum, and the others are tested again."""

    @abstractmethod
    def statistics(self, sample: SnoopingSample) -> Array:
        """Give a number per rule. Large speaks for the rule."""

    @abstractmethod
    def draws(self, sample: SnoopingSample) -> Array:
        """Give the statistics as they would be if no rule were superior, a row per draw."""

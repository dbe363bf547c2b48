"""The interface of risk measures."""

import math
from abc import abstractmethod
from numbers import Real
from typing import Any, ClassVar, TypeAlias

import attrs
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from riskcore.arrays import Array
from riskcore.errors import InputError, PluginError, Undefined, shown
from riskcore.forecasting.distribution import Affine, Distribution, Empirical
from riskcore.forecasting.prediction import Prediction
from riskcore.forecasting.series import as_series
from riskcore.levels import check_level, tail_probability
from riskcore.registry.method import Method, is_twin

Risk: TypeAlias = ArrayLike | Distribution | Prediction


class RiskMeasure(Method):
    """A method that sums up an uncertain return as one loss. Define ``of_distribution``.

    Users call ``of``, which takes a sample, a distribution or a prediction.

    Attributes
    ----------
    coherent : bool
        Set it to True if the measure is monotone, subadditive and homogeneous, and a sure gain
        lowers it by as much. The conformance kit then tests those four claims.

    Examples
    --------
    >>> import attrs
    >>> import riskcore as rc
    >>> @rc.measures.register
    ... @attrs.frozen
    ... class MedianShortfall(rc.RiskMeasure):
    ...     name = "median_shortfall"
    ...     level: float = rc.parameter(default=0.99, low=0.5, below=1)
    ...
    ...     def of_distribution(self, distribution):
    ...         return -distribution.quantile(self.p / 2)
    >>> round(rc.measures.create("median_shortfall(level=0.95)").of(rc.Normal()), 2)
    1.96
    """

    __slots__ = ()

    coherent: ClassVar[bool] = False

    @abstractmethod
    def of_distribution(self, distribution: Distribution) -> float:
        """Measure a return with this distribution, as a loss: more is riskier.

        It may be infinite. Raise ``Undefined`` if there is no value.
        """

    def of_sample(self, ordered: Array) -> float | None:
        """Measure equally likely returns, given in ascending order, by a formula of their own.

        It is optional: None leaves them to ``of_distribution``, as an ``Empirical``.
        """
        return None

    @property
    def p(self) -> float:
        """One minus the parameter ``level``, for a measure that has one, free of rounding error."""
        return tail_probability(check_level(self.level))  # type: ignore[attr-defined]

    def of(self, x: Risk) -> float:
        """Measure a sample, a distribution or a prediction.

        Parameters
        ----------
        x : array-like, Distribution or Prediction
            Returns in any order, or the distribution of one return.

        Returns
        -------
        float
            A loss, in the unit of the returns. If there is none, ``Undefined`` says why.

        Examples
        --------
        >>> import riskcore as rc
        >>> rc.measures.create("expected_shortfall(level=0.5)").of([-3, 2, -1, 4])
        2.0
        """
        distribution, loss = _distribution_of(x), None
        outcomes = _outcomes(distribution)
        if outcomes is not None and is_twin(self, "of_sample", "of_distribution"):
            loss = self.of_sample(outcomes)
        if loss is None:
            loss = self.of_distribution(distribution)
        if isinstance(loss, np.ndarray) and not loss.ndim:
            loss = loss.item()
        if not isinstance(loss, Real):
            raise PluginError(f"{type(self).__name__} must give one number, not {shown(loss)}.")
        if math.isnan(loss):
            raise Undefined("the law gives no number for this measure")
        return float(loss) + 0.0


@attrs.frozen(eq=False)
class _WithoutMean(Distribution):
    """Simulated paths have a tail mean even where the distribution that they come from has none."""

    paths: Distribution

    def quantile(self, p: float) -> Any:
        return self.paths.quantile(p)

    def quantiles(self, probabilities: Array) -> Array:
        return self.paths.quantiles(probabilities)

    def cdf(self, x: Any) -> Any:
        return self.paths.cdf(x)

    def tail_mean(self, p: float) -> float:
        return -math.inf


def _distribution_of(x: Risk) -> Distribution:
    if isinstance(x, Prediction):
        return _WithoutMean(x.distribution) if math.inf in x.es.values() else x.distribution
    if not isinstance(x, Distribution):
        # The order and the labels of a sample do not matter.
        values = x.reset_index(drop=True) if isinstance(x, pd.Series | pd.DataFrame) else x
        return Empirical(np.sort(as_series(values, "The sample").to_numpy()))
    if np.ndim(x.quantile(0.01)):
        raise InputError("This law stands for several days at once. Give the law of one day.")
    return x


def _outcomes(distribution: Distribution) -> Array | None:
    """Copy the outcomes, ascending, if they are equally likely."""
    if isinstance(distribution, Affine):
        inner = _outcomes(distribution.law)
        return None if inner is None else distribution.shift + distribution.scale * inner
    if isinstance(distribution, Empirical) and type(distribution).quantile is Empirical.quantile:
        return np.array(distribution.ordered, float)
    return None

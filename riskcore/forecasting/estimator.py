"""The interface of quantile estimators."""

from abc import abstractmethod
from typing import Any, ClassVar

import attrs
import numpy as np

from riskcore.arrays import Array
from riskcore.forecasting.distribution import Distribution
from riskcore.levels import DEFAULT_LEVELS, tail_probability
from riskcore.registry.method import Method


@attrs.frozen(eq=False)
class Context:
    """What an estimator may know besides its window.

    Attributes
    ----------
    levels : tuple of float
        The confidence levels asked for, ascending.
    previous : Distribution or None
        The last good fit. An estimator with state keeps it there.
    realised : ndarray
        The residuals of the days that ``previous`` forecast, each standardised by its forecast.
    exog : ndarray or None
        The whole history of the exogenous series up to yesterday, oldest first.

    Examples
    --------
    >>> import riskcore as rc
    >>> rc.Context(levels=(0.95, 0.99)).tail_probabilities
    (0.05, 0.01)
    """

    levels: tuple[float, ...] = DEFAULT_LEVELS
    previous: Distribution | None = None
    realised: Array = attrs.field(factory=lambda: np.empty(0))
    exog: Array | None = None

    @property
    def tail_probabilities(self) -> tuple[float, ...]:
        """One minus each level, free of rounding error."""
        return tuple(map(tail_probability, self.levels))


class QuantileEstimator(Method):
    """A method that turns a window of standardised residuals into the law of the next one.

    Examples
    --------
    >>> import attrs
    >>> import numpy as np
    >>> import riskcore as rc
    >>> @attrs.frozen
    ... class Mirrored(rc.QuantileEstimator):
    ...     name = "mirrored"
    ...
    ...     def fit(self, residuals, context):
    ...         return rc.Empirical(np.sort(np.r_[residuals, -residuals]))
    >>> rc.Pipeline(Mirrored(), window=20).predict([0.01, -0.01] * 10, 0.9).var[0.9]
    0.01
    """

    __slots__ = ()

    needs: Any = ()
    """At most one name: the column that becomes ``Context.exog``, if ``exog`` has several."""
    uses_previous: ClassVar[bool] = True
    """Set it to False if a fit depends on its window alone: ``predict`` then skips the history."""

    @abstractmethod
    def fit(self, residuals: Array, context: Context) -> Distribution:
        """Estimate the law from residuals, oldest first.

        Raise ``Undefined`` if this window has no fit, and ``InputError`` if none can have one.
        """

    def fit_batch(self, residuals: Array, context: Context) -> Distribution | None:
        """The optional twin of ``fit``: one law for all the windows in the rows.

        Its context holds the levels only. Return None to leave these windows to ``fit``.
        """
        return None

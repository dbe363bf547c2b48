"""The interface of return models."""

from collections.abc import Mapping
from typing import Any, ClassVar, Protocol

import attrs

from riskcore.arrays import Array
from riskcore.forecasting.distribution import Distribution, Normal
from riskcore.registry.method import Method

_NORMAL = Normal()


class FittedModel(Protocol):
    """What ``ReturnModel.fit`` returns.

    It may also have ``notices``, a tuple of texts, and ``simulate(returns, shocks)``, the twin of
    ``filter`` for paths: given the window and standardised shocks, with a row per day and a column
    per path, it returns the returns that follow, in the shape of the shocks. A model that ``needs``
    features has paths only through ``simulate(returns, shocks, exog)``, which says how they go on.

    Examples
    --------
    >>> import numpy as np
    >>> import riskcore as rc
    >>> returns = np.array([0.01, -0.01] * 10)
    >>> mean, sigma = rc.models.create("constant").fit(returns, None).filter(returns)
    >>> len(sigma)
    21
    """

    @property
    def params(self) -> Mapping[str, float]:
        """The estimates, in the units of the returns."""

    @property
    def innovations(self) -> Distribution:
        """The law of (return − mean) / sigma."""

    def filter(self, returns: Array, *exog: Any, **named: Any) -> tuple[Array, Array]:
        """Return the mean and volatility of each day and of the day after the last."""


@attrs.frozen(eq=False)
class FittedBatch:
    """A model fitted to many windows. Each array has one entry, or row, per window.

    Parameters
    ----------
    mean, sigma : ndarray
        The mean and volatility of the day after the window.
    residuals : ndarray
        The standardised residuals inside the window.
    innovations : Distribution
        One law for all windows, or a law with an array for each parameter.
    params : mapping of str to ndarray
        The estimates.
    last : FittedModel
        The fit to the last window, which comes back as ``previous``.

    Examples
    --------
    >>> import numpy as np
    >>> import riskcore as rc
    >>> windows = np.lib.stride_tricks.sliding_window_view([0.01, -0.02] * 10, 18)
    >>> rc.models.create("constant").fit_batch(windows, None).residuals.shape
    (3, 18)
    """

    mean: Array
    sigma: Array
    residuals: Array
    innovations: Distribution
    params: Mapping[str, Array]
    last: FittedModel


class ReturnModel(Method):
    """A model of the conditional mean and volatility. Define ``filter``, or ``fit``.

    Examples
    --------
    >>> import attrs
    >>> import numpy as np
    >>> import riskcore as rc
    >>> @attrs.frozen
    ... class Flat(rc.ReturnModel):
    ...     name = "flat"
    ...
    ...     def filter(self, returns):
    ...         days = len(returns) + 1
    ...         return np.zeros(days), np.full(days, returns.std())
    >>> round(rc.Pipeline(Flat(), window=20).predict([0.01, -0.01] * 10).var[0.99], 4)
    0.0233
    """

    __slots__ = ()

    needs: Any = ()
    """The names of the columns of ``exog`` that it reads, in any letter case.

    If there are any, ``filter``, ``fit`` and their twins get a last argument ``exog``, which maps
    each name to an array in the shape of the returns: what was known at the close of each day.
    """
    allows_gaps: ClassVar[bool] = False
    """Whether a feature is NaN on a day without a value, in place of the latest earlier one."""
    uses_previous: ClassVar[bool] = True
    """Set it to False if a fit depends on its window alone: ``predict`` then skips the history."""

    def filter(self, returns: Array, *exog: Any, **named: Any) -> tuple[Array, Array]:
        """Return (mean, sigma), each one longer than ``returns``: the last entry is tomorrow's.

        Entry t may use the returns and features before t. Only the start value may use them all.
        """
        return self.fit(returns, None, *exog, **named).filter(returns, *exog, **named)

    def fit(
        self, returns: Array, previous: FittedModel | None = None, *exog: Any, **named: Any
    ) -> FittedModel:
        """Estimate the model on one window. ``previous`` is the last good fit, for a warm start.

        Raise ``Undefined`` if this window has no fit, and ``InputError`` if none can have one.
        """
        return self

    def fit_batch(
        self, windows: Array, previous: FittedModel | None, *exog: Any, **named: Any
    ) -> FittedBatch | None:
        """The optional twin of ``fit`` and ``filter``, for consecutive windows in the rows.

        Return None to leave these windows to the plain methods, as when one needs a notice.
        """
        return None

    @property
    def params(self) -> Mapping[str, float]:
        """A model with nothing to estimate is its own fit, and has no estimates."""
        return {}

    @property
    def innovations(self) -> Distribution:
        """A model with nothing to estimate has normal innovations, unless it says otherwise."""
        return _NORMAL

    @classmethod
    def _defect(cls) -> str | None:
        if cls.filter is ReturnModel.filter and cls.fit is ReturnModel.fit:
            return "defines neither filter nor fit"
        return super()._defect()

"""The interface of forecasters, which give VaR with no mean and volatility in between."""

from collections.abc import Mapping
from typing import Any, ClassVar

import attrs

from riskcore.arrays import Array
from riskcore.forecasting.distribution import Distribution
from riskcore.levels import DEFAULT_LEVELS, tail_probability
from riskcore.registry.method import Method


@attrs.frozen(eq=False)
class Member:
    """A member's out-of-sample forecasts, from the first day that all the members forecast."""

    returns: Array
    var: Mapping[float, Array]
    es: Mapping[float, Array]
    distribution: Distribution | None


@attrs.frozen(eq=False)
class Window:
    """What a forecaster knows on the eve of a day. For a twin, the arrays have a row per day.

    Attributes
    ----------
    returns : ndarray
        The latest returns of the position, oldest first.
    exog : mapping of str to ndarray
        The features, with one value per return: what was known at the close of its day.
    levels : tuple of float
        The confidence levels asked for, ascending.
    members : tuple
        For each of the forecaster's ``members``, all its forecasts so far. ``var[level]`` and
        ``es[level]`` are one longer than its ``returns``: the last entry is tomorrow's, and for a
        twin the last entries are those of the rows. An ES that it lacks is NaN. ``distribution``
        is the law of tomorrow's return, or of the rows', or None if it gives none.

    Examples
    --------
    >>> import numpy as np
    >>> import riskcore as rc
    >>> rc.Window(np.array([0.01, -0.02]), levels=(0.95, 0.99)).tail_probabilities
    (0.05, 0.01)
    """

    returns: Array
    exog: Mapping[str, Array] = attrs.field(factory=dict)
    levels: tuple[float, ...] = DEFAULT_LEVELS
    members: tuple[Member, ...] = ()

    @property
    def tail_probabilities(self) -> tuple[float, ...]:
        """One minus each level, free of rounding error."""
        return tuple(map(tail_probability, self.levels))


class Forecaster(Method):
    """A method that gives VaR, and perhaps ES or a whole law. Define ``predict``, or ``fit``.

    Examples
    --------
    >>> import attrs
    >>> import riskcore as rc
    >>> @attrs.frozen
    ... class Worst(rc.Forecaster):
    ...     name = "worst"
    ...
    ...     def predict(self, window):
    ...         return {level: -window.returns.min() for level in window.levels}
    >>> rc.Pipeline(Worst(), window=20).predict([0.01, -0.02] * 10).var[0.99]
    0.02
    """

    __slots__ = ()

    needs: Any = ()
    """The names of the columns of ``exog`` that it reads, in any letter case."""
    optional: Any = ()
    """Further columns, which it gets only if they are there and cover the first window."""
    members: Any = ()
    """Pipelines whose forecasts it reads. A spec takes this pipeline's window and refit."""
    allows_gaps: ClassVar[bool] = False
    """Whether a feature is NaN on a day without a value, in place of the latest earlier one."""
    uses_previous: ClassVar[bool] = True
    """Set it to False if a fit depends on its window alone: ``predict`` then skips the history."""

    def predict(self, window: Window) -> Mapping[float, Any] | Distribution:
        """Give tomorrow's VaR, or (VaR, ES), as losses by level; or the law of its return.

        The answer may have ``notices`` about that day. If it is NaN, or ``Undefined`` is raised,
        the last good fit is asked, and then the last forecast is kept, with a notice.
        """
        answer: Mapping[float, Any] | Distribution = self.fit(window, None).predict(window)
        return answer

    def fit(self, window: Window, previous: Any = None) -> Any:
        """Estimate on one window. ``previous`` is the last good fit, for a warm start.

        Return anything with ``predict``, which is called every day until the next fit, and may get
        a window of another length. It may have ``params``, a mapping of names to numbers, and
        ``notices``. Raise ``Undefined`` if this window has no fit, and ``InputError`` if none can.
        """
        return self

    def predict_batch(self, windows: Window) -> Mapping[float, Any] | Distribution | None:
        """The optional twin of a fit's ``predict``: an array in place of each number.

        The rows are consecutive days that one fit serves. Return None to leave them to ``predict``.
        """
        return None

    def fit_batch(self, windows: Window, previous: Any) -> tuple[Any, Any, Any] | None:
        """The optional twin of ``fit`` and ``predict``, with a new fit for every row.

        Return what ``predict_batch`` would, the ``params`` as arrays, and the last row's fit; or
        None to leave these days to the plain methods, as when one needs a notice.
        """
        return None

    def choose(self, window: Window) -> tuple[Any, str] | None:
        """Stand for another pipeline: return it or its spec, and a notice that says why, or "".

        It sees the first window only. The result keeps this forecaster's name, and its
        record has the pipeline's explicit spec under ``chosen``.
        """
        return None

    @classmethod
    def _defect(cls) -> str | None:
        if all(getattr(cls, n) is getattr(Forecaster, n) for n in ("predict", "fit", "choose")):
            return "defines neither predict nor fit"
        return super()._defect()

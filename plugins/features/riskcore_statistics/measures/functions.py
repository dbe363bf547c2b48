"""The bundled risk measures as functions. Their formulas are in ``definitions``."""

from collections.abc import Callable

from riskcore.levels import check_level
from riskcore_statistics.kinds import measures
from riskcore_statistics.measures.interface import Risk


def value_at_risk(x: Risk, level: float, relative: bool = False) -> float:
    """Give the loss that is exceeded with probability at most 1 − level.

    Of n returns it is the ⌈np⌉-th largest loss, as in historical simulation.

    Parameters
    ----------
    x : array-like, Distribution or Prediction
        A sample of returns in any order, or the distribution of one return.
    level : float
        The confidence level, such as 0.99. The tail probability is p = 1 − level.
    relative : bool, default False
        Measure from the mean return, not from 0. Without a mean, that raises ``Undefined``.

    Returns
    -------
    float
        A loss, in the unit of the returns.

    Examples
    --------
    >>> import riskcore as rc
    >>> rc.value_at_risk([-4, -2, -2, 1, 3], 0.7)
    2.0
    >>> round(rc.value_at_risk(rc.Normal(), 0.99), 3)
    2.326
    """
    return _measure("value_at_risk", x, level=check_level(level), relative=bool(relative))


def expected_shortfall(x: Risk, level: float) -> float:
    """Give the mean loss in the worst 1 − level of outcomes, also known as CVaR.

    Of n returns it is the mean of the np largest losses, of which the last may count in part.

    Parameters
    ----------
    x : array-like, Distribution or Prediction
        A sample of returns in any order, or the distribution of one return.
    level : float
        The confidence level, such as 0.99. The tail probability is p = 1 − level.

    Returns
    -------
    float
        A loss, in the unit of the returns. It is infinite if the tail has no mean.

    Examples
    --------
    >>> import riskcore as rc
    >>> round(rc.expected_shortfall([-4, -2, -2, 1, 3], 0.7), 3)
    3.333
    """
    return _measure("expected_shortfall", x, level=check_level(level))


def tail_conditional_expectation(x: Risk, level: float) -> float:
    """Give the mean loss, given that it is at least the VaR.

    Every outcome that ties with the VaR counts in full. For a continuous distribution it is ES.

    Parameters
    ----------
    x : array-like, Distribution or Prediction
        A sample of returns in any order, or the distribution of one return.
    level : float
        The confidence level, such as 0.99. The tail probability is p = 1 − level.

    Returns
    -------
    float
        A loss, in the unit of the returns. It is infinite if the tail has no mean.

    Examples
    --------
    >>> import riskcore as rc
    >>> round(rc.tail_conditional_expectation([-4, -2, -2, 1, 3], 0.7), 3)
    2.667
    """
    return _measure("tail_conditional_expectation", x, level=check_level(level))


def worst_conditional_expectation(x: Risk, level: float) -> float:
    """Give the greatest mean loss over any event whose probability is above 1 − level.

    Of n returns it is the mean of the ⌊np⌋ + 1 largest losses. For a continuous distribution it is
    ES. Any other with an atom at its VaR raises ``Undefined``.

    Parameters
    ----------
    x : array-like, Distribution or Prediction
        A sample of returns in any order, or the distribution of one return.
    level : float
        The confidence level, such as 0.99. The tail probability is p = 1 − level.

    Returns
    -------
    float
        A loss, in the unit of the returns. It is infinite if the tail has no mean.

    Examples
    --------
    >>> import riskcore as rc
    >>> rc.worst_conditional_expectation([-4, -2, -2, 1, 3], 0.7)
    3.0
    """
    return _measure("worst_conditional_expectation", x, level=check_level(level))


def spectral_risk(x: Risk, spectrum: float | Callable[[float], float]) -> float:
    """Give a weighted mean of all losses, in which a worse outcome never weighs less.

    Parameters
    ----------
    x : array-like, Distribution or Prediction
        A sample of returns in any order, or the distribution of one return.
    spectrum : float or callable
        The risk aversion R of the weights ``R·exp(−Rp) / (1 − exp(−R))``, or a function that
        weighs the p-quantile. That gets one p at a time, strictly between 0 and 1. It must be
        non-negative, must not increase, and must integrate to 1.

    Returns
    -------
    float
        A loss, in the unit of the returns. It is infinite if the weighted losses have no mean. If
        the weighted gains have none, ``Undefined`` is raised.

    Examples
    --------
    >>> import riskcore as rc
    >>> round(rc.spectral_risk(rc.Normal(), 25), 4)
    1.9549
    >>> round(rc.spectral_risk([-2, 2], lambda p: 2 * (1 - p)), 4)
    1.0
    """
    return _measure("spectral_risk", x, spectrum=spectrum)


def _measure(name: str, x: Risk, **parameters: object) -> float:
    # The name is qualified, so that a plugin which takes the bare one changes no function.
    return float(measures[f"riskcore_statistics.{name}"](**parameters).of(x))

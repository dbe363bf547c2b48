"""``dependence_measures``: how two series move together, before any family is assumed."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import attrs
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from riskcore.arrays import Array
from riskcore.dependence.observations import observe
from riskcore.dependence.ranks import kendall_function, kendall_tau, pseudo_observations
from riskcore.errors import InputError, shown
from riskcore.registry.identity import versions
from riskcore.results import Result
from riskcore.text import counted

_MEASURES = ("tau", "rho", "correlation", "lower_tail", "upper_tail", "quadrant")
_GRID = np.arange(1, 20) / 20
_FEW_IN_TAIL = 10


@attrs.frozen(eq=False, repr=False)
class DependenceMeasures(Result):
    """Sample measures of a pair. All but ``correlation`` depend on the ranks alone.

    Attributes
    ----------
    n : int
        The number of days.
    tau : float
        Kendall's tau-b.
    rho : float
        Spearman's rho.
    correlation : float
        Pearson's linear correlation.
    threshold : float
        The size of each tail.
    lower_tail : float
        Of the days on which one series is in its lower tail, the share with both there; NaN if a
        tail is empty. Independent series show ``threshold``: this is not a copula's limit.
    upper_tail : float
        Likewise for the upper tail.
    quadrant : float
        The mean sign of C(u, v) − uv over u, v = 0.05, 0.10, ..., 0.95: 1 under positive quadrant
        dependence, −1 under negative. It describes the sample, and is not a test.
    notices : tuple of str
        What was assumed, or is in doubt.
    record : mapping
        The specs, settings, data hash and versions that made the result.

    Examples
    --------
    >>> import numpy as np
    >>> import riskcore as rc
    >>> pair = rc.copulas.create("clayton(theta=2)").simulate(500, np.random.default_rng(0))
    >>> rc.dependence_measures(pair).quadrant
    1.0
    """

    _view_name = "riskcore_portfolios.measures.view:view_of"

    n: int
    tau: float
    rho: float
    correlation: float
    threshold: float
    lower_tail: float
    upper_tail: float
    quadrant: float
    notices: tuple[str, ...]
    record: Mapping[str, Any]
    _points: Array

    def kendall_function(self, t: ArrayLike) -> Array:
        """Estimate K(t) = P(C(U, V) ≤ t) as the share of days with Wᵢ ≤ t.

        Wᵢ is the share of the other days that are lower in both series. Genest and Rivest (1993),
        as cited in McCausland (2011).

        Parameters
        ----------
        t : float or array
            Values of the copula, from 0 to 1.

        Returns
        -------
        array
            The estimate at each.
        """
        return kendall_function(self._points, _probabilities(t))

    def lambda_function(self, t: ArrayLike) -> Array:
        """Estimate λ(t) = t − K(t), to set beside a copula's ``lambda_function``.

        Parameters
        ----------
        t : float or array
            Values of the copula, from 0 to 1.

        Returns
        -------
        array
            The estimate at each.
        """
        return _probabilities(t) - self.kendall_function(t)

    def to_frame(self) -> pd.DataFrame:
        """Return a row per measure: ``measure``, ``value``."""
        return pd.DataFrame({"measure": _MEASURES, "value": [getattr(self, m) for m in _MEASURES]})

    def _summary(self) -> Mapping[str, Any]:
        return {"n": self.n, "threshold": self.threshold}

    def __repr__(self) -> str:
        table = self.to_frame().to_string(index=False)
        return f"{counted(self.n, 'day')}, tails at {self.threshold:g}\n{table}"


def dependence_measures(pair: Any, threshold: float = 0.05) -> DependenceMeasures:
    """Measure how two series move together, before any family is assumed.

    Parameters
    ----------
    pair : DataFrame, array or mapping
        Two series in columns, with at least 10 rows.
    threshold : float
        The share of days in each tail, above 0 and at most 0.5.

    Returns
    -------
    DependenceMeasures
        Tau, rho, the correlation, and the dependence in each tail.

    Examples
    --------
    >>> import numpy as np
    >>> import riskcore as rc
    >>> pair = rc.copulas.create("clayton(theta=2)").simulate(500, np.random.default_rng(0))
    >>> measures = rc.dependence_measures(pair)
    >>> round(measures.tau, 1), measures.lower_tail > measures.upper_tail
    (0.5, True)
    """
    if not (isinstance(threshold, Real) and 0 < threshold <= 0.5):
        raise InputError(
            f"threshold={shown(threshold)} is not valid: it is the share of days in each tail, "
            "above 0 and at most 0.5. For the lowest and the highest 5%, use 0.05."
        )
    observed = observe(pair, pair=True)
    values, points = observed.frame.to_numpy(), observed.points
    # 1 − u would round differently from u, and put a day at the threshold in one tail only.
    lower, upper = points <= threshold, pseudo_observations(-values) <= threshold
    notices = list(observed.notices)
    fewest = int(min(lower.sum(axis=0).min(), upper.sum(axis=0).min()))
    if fewest < _FEW_IN_TAIL:
        notices.append(
            f"A tail has {counted(fewest, 'day')} at threshold={threshold:g}, so its dependence is "
            f"{'rough' if fewest else 'undefined'}. Raise the threshold, or give more days."
        )
    return DependenceMeasures(
        n=len(points),
        tau=float(kendall_tau(points[:, 0], points[:, 1])),
        rho=float(np.corrcoef(points.T)[0, 1]),
        correlation=float(np.corrcoef((values / np.abs(values).max(axis=0)).T)[0, 1]),
        threshold=float(threshold),
        lower_tail=_tail_dependence(lower),
        upper_tail=_tail_dependence(upper),
        quadrant=_quadrant_dependence(points),
        notices=tuple(notices),
        record={**observed.record, "threshold": threshold, "versions": versions()},
        points=points,
    )


def _tail_dependence(in_tail: Any) -> float:
    """Ties can make the two tails differ in size, so their mean size is the denominator."""
    sizes = in_tail.sum(axis=0)
    return float(in_tail.all(axis=1).sum() / sizes.mean()) if sizes.all() else math.nan


def _quadrant_dependence(points: Array) -> float:
    """Compare joint counts with the product of the margins' counts, where the two can differ."""
    cells = np.searchsorted(_GRID, points)
    counts = np.zeros((len(_GRID) + 1,) * 2, np.int64)
    np.add.at(counts, tuple(cells.T), 1)
    joint, n = counts.cumsum(axis=0).cumsum(axis=1), len(points)
    first, second = joint[:, -1:], joint[-1:]
    splits = (first % n > 0) & (second % n > 0)
    return float(np.sign(n * joint - first * second)[splits].mean())


def _probabilities(t: Any) -> Array:
    try:
        values = np.asarray(t, float)
    except (TypeError, ValueError):
        values = np.array(math.nan)
    if not ((values >= 0) & (values <= 1)).all():
        raise InputError("t is a value of the copula: use numbers from 0 to 1.")
    return values

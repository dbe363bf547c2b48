"""A portfolio's forecast for the day after the data end."""

from collections.abc import Mapping
from functools import cached_property
from itertools import combinations
from typing import Any

import attrs
import pandas as pd

from riskcore.arrays import Array
from riskcore.dependence.joint import FittedJoint
from riskcore.dependence.ranks import kendall_tau
from riskcore.forecasting.prediction import Prediction
from riskcore.forecasting.series import Series
from riskcore.levels import ByLevel

_TAIL = 0.1


@attrs.frozen(eq=False, repr=False)
class PortfolioPrediction(Prediction):
    """A prediction, with its simulation error, each asset's part of ES, and the copula.

    Attributes
    ----------
    name : str
        The margins' specs and the copula's.
    as_of : label
        The index label of the last returns that were used.
    var : mapping of float to float
        The portfolio's loss by confidence level.
    es : mapping of float to float
        Likewise. It is infinite if that of a position is.
    mean : float
        The portfolio's mean return.
    sigma : float
        The margins' volatilities, combined by the correlation of the simulated residuals.
    params : mapping of str to float
        The margins' estimates, as ``asset.name``.
    extras : mapping
        Empty.
    kind : str
        ``simple``, or ``pnl`` if a value was given.
    horizon : int
        One day.
    notices : tuple of str
        What was assumed or dropped.
    record : mapping
        The specs, settings, data hash and versions that made it.
    weights : Series
        By asset.
    contributions : mapping of float to Series
        By level, each position's mean loss on the paths that make up ES. They sum to ES, and a
        hedge's is negative.
    var_error : mapping of float to float
        The simulation's standard error of VaR. It ignores errors of estimation.
    es_error : mapping of float to float
        Likewise of ES.
    copula : fitted joint model
        The latest good fit. It numbers the assets in the order of ``weights``.
    copula_as_of : label
        The index label of the last return that the copula was fitted to.

    Examples
    --------
    >>> import numpy as np
    >>> import riskcore as rc
    >>> returns = np.random.default_rng(0).normal(0, 0.01, (110, 2))
    >>> tomorrow = rc.Portfolio("ewma", "normal", window=100).predict(returns, n_paths=1000)
    >>> bool(np.isclose(tomorrow.contributions[0.99].sum(), tomorrow.es[0.99]))
    True
    """

    _view_name = "riskcore_portfolios.portfolio.view:view_of_prediction"

    weights: Series
    contributions: ByLevel[Series]
    var_error: ByLevel[float]
    es_error: ByLevel[float]
    copula: FittedJoint
    copula_as_of: Any
    _points: Array
    _draws: Array

    @cached_property
    def dependence(self) -> pd.DataFrame:
        """A row per pair of assets, with measures of the residuals and of the copula's draws.

        ``tau`` is Kendall's. ``lower_tail`` is the share of days with both in their worst tenth,
        over a tenth: 0.1 under independence, and 1 if they always fall together.
        """
        rows = []
        for (i, first), (j, second) in combinations(enumerate(self.weights.index), 2):
            row = {"first": first, "second": second}
            for prefix, points in (("", self._points), ("fitted_", self._draws)):
                u, v = points[:, i], points[:, j]
                row[f"{prefix}tau"] = kendall_tau(u, v)
                row[f"{prefix}lower_tail"] = ((u <= _TAIL) & (v <= _TAIL)).mean() / _TAIL
            rows.append(row)
        return pd.DataFrame(rows)

    def to_frame(self) -> pd.DataFrame:
        """The rows of any prediction, with ``var_error`` and ``es_error``."""
        errors = {"var_error": [*self.var_error.values()], "es_error": [*self.es_error.values()]}
        return Prediction.to_frame(self).assign(**errors)

    def _copula_frame(self) -> pd.DataFrame | None:
        """The copula's own table, if it has one. A vine's gets the assets' names."""
        if not hasattr(self.copula, "to_frame"):
            return None
        frame: pd.DataFrame = self.copula.to_frame()
        if {"pair", "given", "copula"} <= set(frame):
            names = dict(enumerate(self.weights.index))
            frame = frame.assign(copula=[copula.spec for copula in frame["copula"]])
            for key in ("pair", "given"):
                frame[key] = frame[key].map(lambda columns: [names.get(c, c) for c in columns])
        return frame

    def _summary(self) -> Mapping[str, Any]:
        contributions = [
            {"level": level, "asset": asset, "es": part}
            for level, parts in self.contributions.items()
            for asset, part in parts.items()
        ]
        table = self._copula_frame()
        return {
            **Prediction._summary(self),
            "weights": self.weights.to_dict(),
            "contributions": contributions,
            "copula_as_of": self.copula_as_of,
            "copula": None if table is None else table.to_dict("records"),
            "dependence": self.dependence.to_dict("records"),
        }

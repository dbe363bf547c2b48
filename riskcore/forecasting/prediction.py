"""The forecast for the period after the data end."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import attrs
import pandas as pd

from riskcore.errors import printable
from riskcore.forecasting.distribution import Distribution
from riskcore.levels import ByLevel, percent
from riskcore.results import Result
from riskcore.text import day_name


@attrs.frozen(eq=False, repr=False)
class Prediction(Result):
    """The forecast for the period after the last return, from ``Pipeline.predict``.

    Attributes
    ----------
    name : str
        The pipeline's spec.
    as_of : label
        The index label of the last return that was used.
    var : mapping of float to float
        The loss by confidence level.
    es : mapping of float to float
        Likewise. It lacks the levels at which the method defines no ES.
    mean : float
        The period's mean return.
    sigma : float
        Its volatility.
    params : mapping of str to float
        The model's estimates.
    extras : mapping of str to float
        The estimator's choices.
    kind : str
        The unit: ``log``, ``simple``, ``difference`` or ``pnl``.
    horizon : int
        The days in the period.
    notices : tuple of str
        What was assumed or dropped.
    record : mapping
        The specs, settings, data hash and versions that made it.

    Examples
    --------
    >>> import riskcore as rc
    >>> prediction = rc.Pipeline(window=20).predict([0.01, -0.01] * 10)
    >>> round(prediction.var[0.99] / prediction.sigma, 3)
    2.326
    """

    _view_name = "riskcore.forecasting.view:view_of_prediction"

    name: str
    as_of: Any
    var: ByLevel[float]
    es: ByLevel[float]
    mean: float
    sigma: float
    params: Mapping[str, float]
    extras: Mapping[str, float]
    kind: str
    horizon: int
    notices: tuple[str, ...]
    record: Mapping[str, Any]
    _law: Callable[[], Distribution]

    @cached_property
    def distribution(self) -> Distribution:
        """The law of the period's return, for other risk measures."""
        return self._law()

    def to_frame(self) -> pd.DataFrame:
        """A row per level: ``model``, ``as_of``, ``horizon``, ``level``, ``var``, ``es``."""
        shared = {"model": self.name, "as_of": self.as_of, "horizon": self.horizon}
        return pd.DataFrame(
            shared | {"level": level, "var": var, "es": self.es.get(level, float("nan"))}
            for level, var in self.var.items()
        )

    def _summary(self) -> Mapping[str, Any]:
        keys = ("kind", "mean", "sigma", "params", "extras")
        return {key: getattr(self, key) for key in keys}

    def __repr__(self) -> str:
        figures = "; ".join(
            f"{percent(level)} VaR {var:.4g}"
            + (f", ES {self.es[level]:.4g}" if level in self.es else "")
            for level, var in self.var.items()
        )
        return printable(f"<Prediction by {self.name} as of {day_name(self.as_of)}: {figures}>")

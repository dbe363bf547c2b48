"""Any quantile regressor with scikit-learn's interface, as a forecaster."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

import riskcore as rc
from riskcore_forecasters.numerics.windows import (
    FLOOR,
    FLOORED,
    Answer,
    historical_var,
    thin_tail_notices,
)
from riskcore_forecasters.regression.regressor import Regressor, as_regressor

_SPANS, _FOLDS = (1, 5, 22), 3
_CONSTANT = (
    "the regressor gives one VaR whatever the features are, so it moves only at a refit; weaken "
    "its penalty, as with QuantileRegressor(alpha=0)"
)


def _names(features: Any) -> tuple[str, ...]:
    names = [features] if isinstance(features, str) else features
    if not (np.iterable(names) and all(isinstance(name, str) for name in names)):
        raise rc.InputError(
            f"features={features!r} is not valid for sklearn: name columns of exog, as in ['vix']."
        )
    return tuple(dict.fromkeys(names))


@attrs.frozen(eq=False)
class Tail:
    """A regressor fitted at one level, to returns in units of ``unit``."""

    regressor: Any
    unit: float
    es_ratio: float | None


@attrs.frozen(eq=False)
class FittedRegression:
    """The regressors for one window."""

    features: tuple[str, ...]
    scale: float
    tails: Mapping[float, Tail]
    notices: tuple[str, ...]

    @property
    def params(self) -> Mapping[str, float]:
        ratios = {f"es_ratio_{level}": tail.es_ratio for level, tail in self.tails.items()}
        return {name: ratio for name, ratio in ratios.items() if ratio is not None}

    def predict(self, window: rc.Window) -> Answer:
        figures, floored = self._figures(window)
        answer = Answer({level: tuple(rows[:, 0]) for level, rows in figures.items()})
        answer.notices = (FLOORED,) if floored else ()
        return answer

    def predict_batch(self, windows: rc.Window) -> Mapping[float, rc.Array] | None:
        figures, floored = self._figures(windows)
        return None if floored else figures

    def _figures(self, window: rc.Window) -> tuple[dict[float, rc.Array], bool]:
        """Give a row of VaR and any row of ES, from the last day of one window or of each."""
        table = _table(window, self.features, self.scale, last=True)
        figures, floored = {}, False
        for level, tail in self.tails.items():
            var = _var(tail.regressor, table)
            floored |= bool((var < FLOOR).any())
            multiples = [1.0] if tail.es_ratio is None else [1.0, tail.es_ratio]
            figures[level] = np.outer(multiples, tail.unit * np.maximum(var, FLOOR))
        return figures, floored


@attrs.frozen
class Sklearn(rc.Forecaster):
    """Quantile regression of the return on the day before's features, by any regressor.

    ``estimator`` is a quantile regressor with scikit-learn's interface, also inside a Pipeline or
    another wrapper. A copy is fitted for each level, with its quantile set to p. The parameter for
    that is found for the regressors of scikit-learn, LightGBM, XGBoost and quantile-forest; for
    others, ``parameter`` names it. A ``random_state`` of None becomes ``seed``. The record holds
    the estimator as text, from which a spec can make GradientBoostingRegressor,
    HistGradientBoostingRegressor and QuantileRegressor.

    ``features`` names columns of exog, which the regressor gets as a DataFrame. Without any, they
    are the mean absolute returns over 1, 5 and 22 days. Returns are given in units of the window's
    historical VaR, so their own unit has no say. Fits are slow: use refit=50 or so.

    With ``es``, ES is a multiple of VaR, as in Taylor (2019). The multiple, our own, is
    1 + Σ max(loss − VaR, 0) / (p Σ VaR). A flexible regressor has too few hits on the days that it
    learnt from, so each VaR in these sums comes from a fit without that day: three more fits, each
    leaving out every third day. There is no distribution, and so no PIT.

    VaR is at least a tenth of the window's historical VaR. There is a notice if it had to be
    raised, if levels crossed and were sorted, if the regressor ignores the features, or if the
    window holds under five losses beyond VaR. It needs scikit-learn.
    """

    name = "sklearn"
    uses_previous = False

    estimator: Regressor = attrs.field(
        default=Regressor("QuantileRegressor(alpha=0)"), converter=as_regressor
    )
    features: tuple[str, ...] = attrs.field(default=(), converter=_names)
    es: bool = rc.parameter(default=True)
    parameter: str | None = rc.parameter(default=None)
    seed: int = rc.parameter(default=0, low=0, below=2**32)

    def __attrs_post_init__(self) -> None:
        self.estimator.at_quantile(0.01, self.parameter, self.seed)

    @property
    def needs(self) -> tuple[str, ...]:
        return self.features

    @property
    def libraries(self) -> tuple[str, ...]:
        return self.estimator.libraries()

    def fit(self, window: rc.Window, previous: FittedRegression | None = None) -> FittedRegression:
        returns, tails, notices = window.returns, {}, thin_tail_notices(window)
        units = [historical_var(returns, p) for p in window.tail_probabilities]
        if not self.features and len(returns) < 2 * max(_SPANS):
            raise rc.InputError(
                f"Without features, sklearn needs a window of at least {2 * max(_SPANS)} days."
            )
        scale = float(np.abs(returns).mean())
        table = _table(window, self.features, scale).iloc[:-1]
        for level, p, unit in zip(window.levels, window.tail_probabilities, units, strict=True):
            following = _rounded(returns[-len(table) :] / unit)
            regressor = self._fitted(p, table, following)
            var = _var(regressor, table)
            _check_tail(float(np.mean(following < -var - 1e-6)), p, len(table), self.estimator)
            if np.ptp(var) < 1e-9 and _CONSTANT not in notices:
                notices += (_CONSTANT,)
            ratio = self._es_ratio(p, table, following) if self.es else None
            tails[level] = Tail(regressor, unit, ratio)
        return FittedRegression(self.features, scale, tails, notices)

    def _fitted(self, p: float, table: pd.DataFrame, following: rc.Array) -> Any:
        regressor = self.estimator.at_quantile(p, self.parameter, self.seed)
        regressor.fit(table, following)
        return regressor

    def _es_ratio(self, p: float, table: pd.DataFrame, following: rc.Array) -> float:
        var, folds = np.empty(len(table)), np.arange(len(table)) % _FOLDS
        for fold in range(_FOLDS):
            out = folds == fold
            var[out] = _var(self._fitted(p, table[~out], following[~out]), table[out])
        var = np.maximum(var, FLOOR)
        return float(1 + np.maximum(-following - var, 0).sum() / (p * var.sum()))


def _table(
    window: rc.Window, features: tuple[str, ...], scale: float, last: bool = False
) -> pd.DataFrame:
    """Give the features at each day's close, or only at the last of each window."""
    if features:
        columns = {name: window.exog[name] for name in features}
        return pd.DataFrame({n: np.ravel(x[..., -1] if last else x) for n, x in columns.items()})
    longest = max(_SPANS)
    days = window.returns[..., -longest:] if last else sliding_window_view(window.returns, longest)
    sizes = np.abs(np.atleast_2d(days)) / scale
    return pd.DataFrame({f"size_{n}": _rounded(sizes[:, -n:].mean(axis=1)) for n in _SPANS})


def _rounded(values: rc.Array) -> rc.Array:
    """Drop the last digits, which change with the returns' unit and can move a tree's split."""
    return values.astype(np.float32).astype(float)


def _var(regressor: Any, table: pd.DataFrame) -> rc.Array:
    return -np.asarray(regressor.predict(table), float).reshape(len(table))


def _check_tail(share: float, p: float, days: int, estimator: Regressor) -> None:
    """Refuse a regressor that aims at something else, as it does if ``parameter`` is wrong."""
    if share > p + max(0.15, 6 * np.sqrt(p / days)):
        raise rc.Undefined(
            f"{share:.0%} of the returns that {estimator.text} was fitted to lie below its "
            f"{100 * p:g}% quantile; check that it estimates one, and which parameter= sets it"
        )

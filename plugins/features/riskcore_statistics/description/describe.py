"""A series of returns described: what was read, its moments, tests and fitted laws."""

import math
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

import attrs
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from riskcore.arrays import Array
from riskcore.dates import dates_of
from riskcore.errors import InputError
from riskcore.forecasting.features import Features
from riskcore.forecasting.model import ReturnModel
from riskcore.forecasting.pipeline import Exog, Pipeline
from riskcore.forecasting.quality.checks import checked
from riskcore.forecasting.returns import as_returns, check_returns
from riskcore.forecasting.series import Index, Series, as_series, fingerprint, is_dated, notices_of
from riskcore.frames import takes_polars
from riskcore.registry.identity import identify, versions
from riskcore.registry.kinds import models
from riskcore.results import Result
from riskcore.text import counted
from riskcore_files.prices.returns import check_prices
from riskcore_statistics.description.classical_tests import (
    SIGNIFICANCE,
    SeriesTest,
    run_checks,
    varies,
)
from riskcore_statistics.description.conclusion import conclude
from riskcore_statistics.description.fits import Curve, Filtered, fit_laws, fit_model

DEFAULT_MODEL = "riskcore_models.garch"
# Thursday to Tuesday, as over Easter, is an ordinary break in daily data.
_LONGEST_WEEKEND = 5
_THIN = 0.1
_LEAST_TO_EXPECT_A_LOSS = 20


@attrs.frozen(eq=False, repr=False)
class Description(Result):
    """What ``describe`` found. Every fit is to the whole series, so none is a forecast.

    Attributes
    ----------
    data : mapping
        What was read: counts, dates and gaps.
    moments : mapping of str to float
        Mean, standard deviation, skewness, excess kurtosis, minimum, median and maximum.
    conclusion : tuple of str
        Sentences, the main one first.
    notices : tuple of str
        What was assumed or could not be fitted.
    record : mapping
        The model, data hash and versions that made it.

    Examples
    --------
    >>> import riskcore as rc
    >>> rc.describe([0.01, -0.02, 0.03], "constant").moments["median"]
    0.01
    """

    _view_name = "riskcore_statistics.description.view:view_of"

    data: Mapping[str, Any]
    moments: Mapping[str, float]
    conclusion: tuple[str, ...]
    notices: tuple[str, ...]
    record: Mapping[str, Any]
    _model: str
    _checks: tuple[SeriesTest, ...]
    _returns: Series
    _prices: "Series | None"
    _curves: Mapping[str, Curve]
    _filtered: Filtered | None

    @property
    def fits(self) -> dict[str, Mapping[str, float]]:
        """The estimates of each law, and under ``model`` those of the volatility model."""
        model = {} if self._filtered is None else {"model": self._filtered.params}
        return {name: curve.params for name, curve in self._curves.items()} | model

    def to_frame(self) -> pd.DataFrame:
        """A row per test and series."""
        frame = pd.DataFrame(attrs.asdict(check) for check in self._checks)
        frame.insert(len(frame.columns) - 1, "status", [check.status for check in self._checks])
        return frame.astype({"lags": "Int64"})

    def _summary(self) -> Mapping[str, Any]:
        return {key: getattr(self, key) for key in ("data", "moments", "fits", "conclusion")}

    def __repr__(self) -> str:
        return f"<Description of {counted(len(self._returns), 'return')}: {self.conclusion[0]}>"


@takes_polars
def describe(
    returns: ArrayLike,
    model: str | ReturnModel = DEFAULT_MODEL,
    *,
    prices: ArrayLike | None = None,
    kind: str | None = None,
    exog: Exog = None,
) -> Description:
    """Describe returns: moments, tests of normality, dependence and unit roots, and fitted laws.

    Parameters
    ----------
    returns : Series or array-like
        Oldest first.
    model : str or ReturnModel, default garch
        The model that filters the returns.
    prices : Series or array-like, optional
        Those that the returns came from. The report then shows them, and they too are tested for
        a unit root.
    kind : {"log", "simple", "difference", "pnl"}, optional
        What the returns are. With ``difference`` the prices may be negative.
    exog : DataFrame or Series, optional
        The features that the model needs, as in ``Pipeline.forecast``.

    Returns
    -------
    Description
        ``to_frame()`` holds the tests, and ``to_html(path)`` adds the charts.

    Examples
    --------
    >>> import riskcore as rc
    >>> returns = rc.to_returns(rc.read_prices("sp500.csv")).iloc[-250:]
    >>> rc.describe(returns, "constant").data["returns"]
    250
    """
    pipeline = Pipeline(model)
    if pipeline.estimator is not None or not isinstance(pipeline.model, ReturnModel):
        what = "is a forecaster" if pipeline.estimator is None else "has an estimator"
        raise InputError(
            f'"{pipeline.name}" {what}, and only a model filters returns. '
            "Give a model alone, such as garch or gjr_garch(dist=t)."
        )
    identity = identify(models, pipeline.model)
    series = checked(as_series(returns, "returns"), "return")
    # No figure depends on the kind, so none is assumed.
    if kind is not None or "kind" in series.attrs:
        series = as_returns(series, kind)
    x = series.to_numpy()
    if len(x) < 2:
        raise InputError("There is one return, and a description needs two. Give a longer series.")
    levels = None if prices is None else _matching(prices, series)
    if not varies(x) or (levels is None and len(x) >= _LEAST_TO_EXPECT_A_LOSS):
        check_returns(series)
    data = _data(series, series.index if levels is None else levels.index)
    notices = [*notices_of(series), *identity.notices]
    if (share := data["zero_returns"] / len(x)) > _THIN:
        notices.append(
            f"{share:.0%} of the returns are zero, as for a thinly traded or stale price. The "
            "tests and densities assume a continuous law, so take them as rough."
        )
    curves = fit_laws(x, notices)
    features = Features(exog, series.index, x)
    columns = features.of(pipeline.model, identity.label, len(x))
    notices += [notice for notice in dict.fromkeys(features.notices) if notice not in notices]
    if exog is not None and not columns:
        notices.append(f"exog was not used: {identity.label} reads no features.")
    filtered = fit_model(pipeline.model, identity.label, x, notices, columns)
    residuals = None if filtered is None else filtered.residuals
    logs = series.attrs.get("kind") != "difference"
    checks = tuple(run_checks(x, None if levels is None else levels.to_numpy(), residuals, logs))
    moments = _moments(x)
    record = {
        **series.attrs.get("files", {}),
        "model": identity.spec,
        "significance": SIGNIFICANCE,
        "returns_sha256": fingerprint(x),
        **({"exog_sha256": fingerprint(*columns.values())} if columns else {}),
        "versions": versions([identity]) | {"statsmodels": version("statsmodels")},
    }
    conclusion = conclude(checks, moments, len(x), identity.label)
    parts = (identity.label, checks, series, levels, curves, filtered)
    return Description(data, moments, conclusion, tuple(notices), record, *parts)


def _matching(prices: object, returns: Series) -> Series:
    series = as_series(prices, "prices")
    check_prices(series, returns.attrs.get("kind", "log"))
    dated = is_dated(series.index) and is_dated(returns.index)
    if len(series) != len(returns) + 1 or (dated and not series.index[1:].equals(returns.index)):
        raise InputError(
            f"The {len(series):,} prices do not match the {len(returns):,} returns. Give one price "
            "for the day of each return, and one for the day before the first."
        )
    return series


def _moments(x: Array) -> dict[str, float]:
    z = (x - x.mean()) / x.std()
    return {
        "mean": float(x.mean()),
        "std": float(x.std(ddof=1)),
        "skewness": float(np.mean(z**3)) if len(x) > 2 else math.nan,
        "excess_kurtosis": float(np.mean(z**4)) - 3 if len(x) > 3 else math.nan,
        "min": float(x.min()),
        "median": float(np.median(x)),
        "max": float(x.max()),
    }


def _data(returns: Series, index: Index) -> dict[str, Any]:
    read, dated = returns.attrs.get("read", {}), dates_of(index) is not None
    return {
        "name": None if returns.name is None else str(returns.name),
        **{key: read.get(key) for key in ("column", "rows", "missing", "repeated", "dividends")},
        "returns": len(returns),
        "kind": returns.attrs.get("kind"),
        "zero_returns": int((returns == 0).sum()),
        "first": index[0] if dated else None,
        "last": index[-1] if dated else None,
        **_gaps(index),
    }


def _gaps(index: Index) -> dict[str, Any]:
    """Count the steps between dates that are too long for the series' usual step."""
    if (dates := dates_of(index)) is None:
        return dict.fromkeys(("gaps", "gap_over_days", "longest_step_days", "longest_step_to"))
    steps = np.diff(dates.tz_localize(None).to_numpy()) / np.timedelta64(1, "D")
    usual = float(np.median(steps))
    limit = 1.5 * usual if usual < 0.9 else max(1.5 * usual, _LONGEST_WEEKEND)
    return {
        "gaps": int((steps > limit).sum()),
        "gap_over_days": limit,
        "longest_step_days": float(steps.max()),
        "longest_step_to": index[int(steps.argmax()) + 1],
    }

"""Laws and a volatility model fitted to a whole series. A fit that fails leaves a notice."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from riskcore.arrays import Array
from riskcore.errors import Undefined, cause
from riskcore.fatal import raise_if_fatal
from riskcore.forecasting.distribution import Affine
from riskcore.forecasting.estimator import Context
from riskcore.forecasting.model import ReturnModel
from riskcore.forecasting.rolling.filtering import fit_once
from riskcore.registry.kinds import estimators, models
from riskcore.text import counted

_LAWS = {
    "normal": "riskcore_models.constant",
    "t": "riskcore_models.constant(dist=t)",
    "kernel": "riskcore_quantiles.kernel",
    "stable": "riskcore_quantiles.stable",
}
_POINTS = 401
_LEAST_FOR_SHAPE, _LEAST_FOR_MODEL, _ENOUGH_FOR_MODEL = 10, 30, 250


@attrs.frozen(eq=False)
class Curve:
    """A fitted law: its density at ``x``, and its quantiles at ``plotting_positions``."""

    params: Mapping[str, float]
    x: Array
    density: Array
    quantiles: Array | None


@attrs.frozen(eq=False)
class Filtered:
    """A model fitted to all the returns, and applied to the same days."""

    params: Mapping[str, float]
    sigma: Array
    residuals: Array


def plotting_positions(n: int) -> Array:
    """The probabilities that a QQ plot gives to n ordered values."""
    return (np.arange(n) + 0.5) / n


def fit_laws(returns: Array, notices: list[str]) -> dict[str, Curve]:
    """Fit the normal, t, kernel and stable laws."""
    low, high = returns.min(), returns.max()
    # The grid is finest where the returns are, or a crash would leave few points for the peak.
    even = np.linspace(low - 0.05 * (high - low), high + 0.05 * (high - low), _POINTS)
    left, right = np.quantile(returns, [0.02, 0.98])
    grid = np.union1d(even, np.linspace(left, right, _POINTS))
    curves = {}
    for name in _LAWS:
        try:
            with np.errstate(all="ignore"):
                curves[name], said = _curve(name, returns.copy(), grid)
            notices += [f"The {name} fit: {notice}." for notice in said]
        except Exception as error:
            raise_if_fatal(error)
            notices.append(f"The {name} density is left out: {cause(error).rstrip('.')}.")
    return curves


def _curve(name: str, returns: Array, x: Array) -> tuple[Curve, tuple[str, ...]]:
    if name != "normal" and len(returns) < _LEAST_FOR_SHAPE:
        raise Undefined(f"it needs at least {_LEAST_FOR_SHAPE} returns")
    law: Any
    if _LAWS[name].startswith("riskcore_models."):
        fitted = models.create(_LAWS[name]).fit(returns, None)
        params, said = fitted.params, getattr(fitted, "notices", ())
        law = Affine(fitted.innovations, params["mu"], params["sigma"])
        step = 1e-4 * float(law.quantile(0.75) - law.quantile(0.25))
        density = (law.cdf(x + step) - law.cdf(x - step)) / (2 * step)
        quantiles = law.quantiles(plotting_positions(len(returns)))
    else:
        law = estimators.create(_LAWS[name]).fit(returns, Context())
        params, said, density, quantiles = law.extras, law.notices, law.density(x), None
    if not np.isfinite(density).all():
        raise Undefined("its density is not finite")
    return Curve({key: float(value) for key, value in params.items()}, x, density, quantiles), said


def fit_model(
    model: ReturnModel, name: str, returns: Array, notices: list[str], exog: Mapping[str, Array]
) -> Filtered | None:
    """Fit the model, and standardise the returns by it."""
    try:
        if len(returns) < _LEAST_FOR_MODEL:
            raise Undefined(f"it needs at least {_LEAST_FOR_MODEL} returns")
        fitted, sigma, residuals = fit_once(model, returns, exog)
        params = {key: float(value) for key, value in fitted.params.items()}
    except Exception as error:
        raise_if_fatal(error)
        notices.append(
            f"{name} was not fitted, so volatility and residuals are left out: "
            f"{cause(error).rstrip('.')}."
        )
        return None
    notices += [f"{name}: {notice}." for notice in getattr(fitted, "notices", ())]
    if params and len(returns) < _ENOUGH_FOR_MODEL:
        notices.append(f"{name} was fitted to only {counted(len(returns), 'return')}, so is rough.")
    return Filtered(params, sigma, residuals)

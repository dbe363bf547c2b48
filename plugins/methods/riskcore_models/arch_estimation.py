"""Maximum likelihood by arch: the unit of the data, the retries, and what counts as a fit."""

import math
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

import riskcore as rc
from riskcore_models.arch_fit import FittedArch
from riskcore_models.ged import GeneralisedError
from riskcore_models.skewed import SkewedT
from riskcore_models.student import StudentT

_LAWS: dict[str, Callable[..., rc.Distribution]] = {
    "normal": rc.Normal,
    "t": StudentT,
    "skewt": SkewedT,
    "ged": GeneralisedError,
}
# The standard deviation that each attempt gives the data. It changes the optimiser's path only.
_SPREADS = (1.0, 2.0, 0.5)
# The optimiser magnifies last bits, which differ from one unit of the returns to another.
_DECIMALS = 9
_STEPS = 200
_NUDGE = 1e-3
# Per day. A t law with ν on its upper bound trails the normal law by less on thin-tailed data.
_LIKELIHOOD_SLACK = 0.002


def build(spec: Mapping[str, Any], returns: rc.Array | None = None) -> Any:
    """Return arch's model for these arguments of ``arch_model``."""
    from arch import arch_model

    return arch_model(returns, **spec, rescale=False)


def estimate(spec: Mapping[str, Any], returns: rc.Array) -> FittedArch:
    """Return the first sound fit from a cold start, or raise ``Undefined``."""
    import arch  # noqa: F401  # its import sets warning filters, which must not override ours

    for spread in _SPREADS:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            try:
                return _attempt(spec, returns, float(returns.std()) / spread)
            except rc.Undefined as failure:
                reason = failure
            except np.linalg.LinAlgError:
                reason = rc.Undefined("the lags of the returns are collinear")
    raise reason


def _attempt(spec: Mapping[str, Any], returns: rc.Array, scale: float) -> FittedArch:
    model = build(spec, np.round(returns / scale, _DECIMALS))
    result = model.fit(disp="off", show_warning=False, options={"maxiter": _STEPS})
    if result.convergence_flag != 0:
        raise rc.Undefined("arch's optimiser did not converge")
    # Each model nests constant variance, and the optimiser can report success far below that.
    first_shocks = np.asarray(model.resids(model.starting_values()))
    floor = -0.5 * math.log(2 * math.pi * math.e * np.mean(first_shocks**2)) - _LIKELIHOOD_SLACK
    if not result.loglikelihood >= floor * len(first_shocks):
        raise rc.Undefined("arch's optimiser stopped at a fit worse than constant variance")

    cuts = np.cumsum([model.num_params, model.volatility.num_params])
    mean, coefficients, shapes = np.split(result.params.to_numpy(), cuts)
    fitted = FittedArch(
        params=_in_return_units(spec, result.params.to_dict(), scale),
        innovations=_LAWS[spec["dist"]](*shapes.tolist()),
        scale=scale,
        intercept=mean[0] if len(mean) else 0.0,
        weights=_lag_weights(spec, mean[1:]),
        volatility=model.volatility,
        coefficients=coefficients,
        backcast=model.volatility.backcast(first_shocks),
    )
    kept = slice(len(fitted.weights), len(returns))
    sigma = fitted.filter(returns)[1][kept] / scale
    if not np.allclose(sigma, result.conditional_volatility[kept], rtol=1e-4, atol=0):
        raise rc.Undefined("the fit is unstable, or rests on arch's bounds on the variance")
    if spec["vol"] == "egarch" and not _forgets_its_start(fitted, returns):
        raise rc.Undefined("the EGARCH fit magnifies errors in its start value; try vol=aparch")
    return fitted


def _forgets_its_start(fitted: FittedArch, returns: rc.Array) -> bool:
    """Tell whether a nudge to EGARCH's first log variance has shrunk by the end of the window."""
    nudged = attrs.evolve(fitted, backcast=fitted.backcast + _NUDGE)
    return abs(2 * math.log(nudged.filter(returns)[1][-1] / fitted.filter(returns)[1][-1])) < _NUDGE


def _lag_weights(spec: Mapping[str, Any], slopes: rc.Array) -> rc.Array:
    """An AR term is one lagged return, and a HAR term the mean of all returns up to its lag."""
    lags = spec["lags"] if isinstance(spec["lags"], list) else range(1, spec["lags"] + 1)
    weights = np.zeros(max(lags, default=0))
    for lag, slope in zip(lags, slopes, strict=True):
        first = 0 if spec["mean"] == "har" else lag - 1
        weights[first:lag] += slope / (lag - first)
    return weights


def _in_return_units(
    spec: Mapping[str, Any], estimates: Mapping[str, float], scale: float
) -> dict[str, float]:
    powers = {"mu": 1, "Const": 1, "sigma2": 2, "omega": estimates.get("delta", spec["power"])}
    params = {name: value * scale ** powers.get(name, 0) for name, value in estimates.items()}
    if spec["vol"] == "egarch":
        memory = sum(value for name, value in estimates.items() if name.startswith("beta"))
        params["omega"] = estimates["omega"] + (1 - memory) * 2 * math.log(scale)
    return params

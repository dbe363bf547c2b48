"""The same likelihood maximised by arch, for a window where the Newton solver fails."""

import warnings
from typing import Any

import numpy as np

import riskcore as rc
from riskcore_models.laws import LAWS
from riskcore_models.solver import LEAST_OMEGA, Solver

FELL_BACK = "the Newton solver did not converge, so arch made the fit"


def fit_with_arch(returns: rc.Array, model: Solver) -> dict[str, float]:
    """Return the estimates in the units of the returns, or raise ``Undefined``."""
    from arch import univariate

    # On decimal returns arch's optimiser often stops far short of the maximum.
    scale = float(returns.std())
    scaled = returns / scale
    regressors = {"constant": np.ones(len(scaled)), "ar1": np.append(0.0, scaled[:-1])}
    laws: dict[str, Any] = {
        "normal": univariate.Normal,
        "t": univariate.StudentsT,
        "skew_t": univariate.SkewStudent,
    }
    garch = univariate.GARCH(1, int(model.asymmetric), 1)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        result = univariate.LS(
            scaled,
            regressors[model.mean][:, None] if model.mean in regressors else None,
            constant=False,
            volatility=garch if model.dynamic else univariate.ConstantVariance(),
            distribution=laws[model.dist](),
            rescale=False,
        ).fit(disp="off", show_warning=False, backcast=1.0)
    if result.convergence_flag != 0 or not np.isfinite(result.loglikelihood):
        raise rc.Undefined("neither the Newton solver nor arch found a maximum of the likelihood")

    names = {"constant": ["mu"], "zero": [], "ar1": ["phi"]}[model.mean]
    names += (
        ["omega", "alpha", *["gamma"] * model.asymmetric, "beta"] if model.dynamic else ["omega"]
    )
    names += [shape.name for shape in LAWS[model.dist].shapes]
    params = dict(zip(names, map(float, result.params), strict=True))
    if model.asymmetric:  # arch keeps α + γ ≥ 0 only to its optimiser's tolerance
        params["gamma"] = max(params["gamma"], -params["alpha"])
    if "mu" in params:
        params["mu"] *= scale
    return params | {"omega": max(params["omega"], LEAST_OMEGA) * scale**2}

"""Standard errors of GARCH estimates, from differences of each day's log density."""

from collections.abc import Mapping

import numpy as np

import riskcore as rc
from riskcore_models.garch_plain import log_densities
from riskcore_models.laws import LAWS
from riskcore_models.solver import LEAST_OMEGA

_STEP = 1e-4
_NEAR = 1e-7


def on_bounds(params: Mapping[str, float], variance: float) -> dict[str, bool]:
    """Tell of each estimate whether a constraint holds it. ``variance`` is the window's."""
    alpha, gamma, beta = params["alpha"], params.get("gamma", 0.0), params["beta"]
    held = {
        "omega": params["omega"] < 2 * LEAST_OMEGA * variance,
        "alpha": alpha < _NEAR,
        "gamma": alpha + gamma < _NEAR,
        "beta": beta < _NEAR or alpha + gamma / 2 + beta > 1 - _NEAR,
        "delta": params.get("delta") == 0,
    }
    for shape in LAWS["skew_t"].shapes:
        value = params.get(shape.name, shape.start)
        held[shape.name] = not shape.low + _NEAR < value < shape.high - _NEAR
    return {name: bool(held.get(name)) for name in params}


def standard_errors(
    params: Mapping[str, float], returns: rc.Array, exog: rc.Array | None
) -> tuple[rc.Array, rc.Array]:
    """Return the roots of the diagonals of H⁻¹JH⁻¹ and of H⁻¹, in the order of ``params``.

    H is minus the Hessian, and J the outer product of the daily scores. If H is not positive
    definite, the estimates on a bound count as known, and theirs are NaN. If it still is not, all
    are.
    """
    names, point, variance = list(params), np.array(list(params.values())), float(returns.var())
    least = {"mu": np.sqrt(variance), "omega": 0.01 * variance}
    if exog is not None and exog.any():
        least["delta"] = 0.1 * variance / exog.mean()
    steps = _STEP * np.maximum(abs(point), [least.get(name, 0.1) for name in names])

    def daily(move: rc.Array) -> rc.Array:
        return log_densities(dict(zip(names, point + steps * move, strict=True)), returns, exog)

    axes = np.eye(len(point))
    with np.errstate(all="ignore"):
        scores = np.array([(daily(i) - daily(-i)) / 2 for i in axes])
        information = np.zeros(axes.shape)
        for row, column in zip(*np.tril_indices(len(axes)), strict=True):
            i, j = axes[row], axes[column]
            bend = np.sum(daily(i + j) - daily(i - j) - daily(j - i) + daily(-i - j)) / 4
            information[row, column] = information[column, row] = -bend

    robust, classic = np.full((2, len(point)), np.nan)
    inside = ~np.array(list(on_bounds(params, variance).values()))
    for free in (np.ones(len(point), bool), inside):
        block = information[np.ix_(free, free)]
        if free.any() and np.isfinite(block).all() and np.linalg.eigvalsh(block).min() > 0:
            inverse = np.linalg.inv(block)
            robust[free] = np.sqrt(np.sum((inverse @ scores[free]) ** 2, axis=1))
            classic[free] = np.sqrt(np.diag(inverse))
            break
    return steps * robust, steps * classic

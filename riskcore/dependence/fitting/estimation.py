"""Point estimates of a copula's parameters from points with uniform margins."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import Any, TypeVar

import attrs
import numpy as np

from riskcore.arrays import Array
from riskcore.dependence.ranks import kendall_tau
from riskcore.errors import PluginError
from riskcore.registry.parameters import check_choice

C = TypeVar("C", bound=Any)

METHODS = ("itau", "mpl")
_TABLE_SIZE = 161


@attrs.frozen
class Axis:
    """A parameter's range, mapped from [0, 1] so that each order of magnitude gets equal room."""

    low: float
    high: float

    def value(self, position: float) -> float:
        warped = self._start + position * (self._stop - self._start)
        return min(max(self._unit * math.sinh(warped), self.low), self.high)

    def position(self, value: float) -> float:
        return (self._warp(value) - self._start) / (self._stop - self._start)

    @cached_property
    def _unit(self) -> float:
        return min(1.0, max(self.low, 1e-3)) if self.low > 0 else 1.0

    @cached_property
    def _start(self) -> float:
        return self._warp(self.low)

    @cached_property
    def _stop(self) -> float:
        return self._warp(self.high)

    def _warp(self, value: float) -> float:
        return math.asinh(value / self._unit)


_axis = lru_cache(maxsize=256)(Axis)


def with_values(copula: C, values: Array) -> C:
    """Set all the parameters, in the order in which the family declares them."""
    named = dict(zip(copula.bounds, values.tolist(), strict=True))
    return copula.with_params(**named)  # type: ignore[no-any-return]


def with_tau(copula: C, tau: float) -> C:
    """Solve for the first parameter. A family of one parameter is solved once, as a table."""
    if not copula.bounds:
        return copula
    (name, limits), *others = copula.bounds.items()
    axis = _axis(*limits)
    if others:
        position = _solve(lambda x: copula.with_params(**{name: axis.value(x)}).tau() - tau)
    else:
        position = _tau_table(copula.with_params(**{name: axis.low}))(tau)
    return copula.with_params(**{name: axis.value(position)})  # type: ignore[no-any-return]


def _solve(miss: Callable[[float], float]) -> float:
    from scipy.optimize import brentq

    first, last = miss(0.0), miss(1.0)
    if first * last >= 0:
        return float(abs(last) < abs(first))
    return float(brentq(miss, 0, 1, xtol=1e-12))


@lru_cache(maxsize=64)
def _tau_table(copula: Any) -> Callable[[float], float]:
    from scipy.interpolate import CubicSpline

    ((name, limits),) = copula.bounds.items()
    # Tau often changes fastest at the ends of the range, so the knots crowd there.
    positions = (1 - np.cos(np.linspace(0, np.pi, _TABLE_SIZE))) / 2
    taus = [copula.with_params(**{name: _axis(*limits).value(x)}).tau() for x in positions]
    if not np.isfinite(taus).all():
        raise PluginError(f"{type(copula).__name__} has no tau at some {name}. Narrow its range.")
    rising, first = np.unique(taus, return_index=True)
    spline = CubicSpline(rising, positions[first])
    return lambda tau: float(np.clip(spline(min(max(tau, rising[0]), rising[-1])), 0, 1))


def fit(copula: C, u: Array, v: Array, method: str, tau: float | None = None) -> C:
    """Invert tau for the first parameter, with any others by likelihood; or maximise over all."""
    check_choice("method", method, METHODS)
    names = list(copula.bounds)
    if not names:
        return copula
    if method == "mpl" and len(names) == 1:
        return _maximised(copula, names, u, v, lambda member: member)
    target = kendall_tau(u, v) if tau is None else tau
    fitted: C = copula.with_tau(target)
    if len(names) > 1:
        fitted = _maximised(fitted, names[1:], u, v, lambda member: member.with_tau(target))
    if method == "itau":
        return fitted
    start = min(fitted, copula, key=lambda member: _cost(member, u, v))
    return _maximised(start, names, u, v, lambda member: member)


def minimised(
    cost: Callable[[Array], float], start: Array, bounds: Sequence[tuple[float, float]]
) -> Array:
    """Descend from the start. The cost should be a mean over days, not a sum."""
    from scipy.optimize import minimize

    # A trial step may leave the support. An infinite cost there would end the line search.
    ceiling = cost(start) + 1e3

    def capped(at: Array) -> float:
        value = cost(at)
        return value if -math.inf < value < ceiling else ceiling

    if not math.isfinite(ceiling):
        return start
    options: Any = {"ftol": 1e-13, "gtol": 1e-7, "maxcor": 20}
    return np.asarray(minimize(capped, start, jac="3-point", bounds=bounds, options=options).x)


def checked_log_density(copula: Any, u: Array, v: Array) -> Array:
    """Refuse anything but a value per point: a sum or a mean of it would pass for a likelihood."""
    densities: Array = copula.log_density(u, v)
    if np.shape(densities) != u.shape:
        raise PluginError(f"Its log_density has shape {np.shape(densities)}, not {u.shape}.")
    return densities


def _cost(copula: Any, u: Array, v: Array) -> float:
    with np.errstate(all="ignore"):
        value = -float(copula.log_density(u, v).mean())
    return value if math.isfinite(value) else 1e100


def _maximised(
    copula: C, names: Sequence[str], u: Array, v: Array, settle: Callable[[Any], C]
) -> C:
    from scipy.optimize import minimize_scalar

    axes = {name: _axis(*copula.bounds[name]) for name in names}

    def member(positions: Any) -> C:
        pairs = zip(axes.items(), np.atleast_1d(positions).tolist(), strict=True)
        return settle(copula.with_params(**{name: axis.value(x) for (name, axis), x in pairs}))

    def cost(positions: Any) -> float:
        return _cost(member(positions), u, v)

    start = np.array([axis.position(copula.params[name]) for name, axis in axes.items()])
    if len(names) == 1:
        found = minimize_scalar(cost, bounds=(0, 1), method="bounded", options={"xatol": 1e-8})
        best, least = float(found.x), float(found.fun)
        # The search never tries the ends of the range, where the maximum may be.
        if min(best, 1 - best) < 1e-4 and (at_end := cost(round(best))) <= least + 1e-12:
            best, least = round(best), at_end
        # A start that beats the search lies under another peak.
        if least <= cost(start) + 1e-12:
            return member(best)
    return member(minimised(cost, start, [(0, 1)] * len(names)))

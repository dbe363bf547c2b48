"""Maximising a vine's likelihood over the parameters of all its pairs at once."""

from collections.abc import Mapping
from functools import partial

import numpy as np

import riskcore as rc
from riskcore_copulas.vine.conditionals import Conditionals, log_density
from riskcore_copulas.vine.structure import Conditional, Edge

Pairs = Mapping[Edge, rc.Copula]

_STEP = 1e-5
_MOST_ITERATIONS = 500


def maximise(pairs: Pairs, points: rc.Array) -> tuple[Pairs, tuple[str, ...]]:
    """Climb from the given parameters by L-BFGS-B. Return the pairs, and a notice if it stalls."""
    from scipy.optimize import minimize

    start = np.array([value for copula in pairs.values() for value in copula.params.values()])
    if not start.size:
        return pairs, ()
    low, high = np.array([ends for copula in pairs.values() for ends in copula.bounds.values()]).T
    # In units of rough standard errors the likelihood is nearly round, and few steps are needed.
    information = (scores(pairs, Conditionals(points.T, pairs)) ** 2).sum(axis=1)
    unit = 1 / np.sqrt(np.fmax(information, (10 / (high - low)) ** 2))

    def moved(steps: rc.Array) -> Pairs:
        values = iter(np.clip(start + unit * steps, low, high).tolist())
        return {
            edge: copula.with_params(**{name: next(values) for name in copula.params})
            for edge, copula in pairs.items()
        }

    def cost(steps: rc.Array) -> tuple[float, rc.Array]:
        trial = moved(steps)
        values = Conditionals(points.T, trial)
        with np.errstate(all="ignore"):
            height, slope = log_density(trial, values).sum(), scores(trial, values).sum(axis=1)
        if not (np.isfinite(height) and np.isfinite(slope).all()):
            return 1e10, np.zeros(start.size)
        return -float(height), -slope * unit

    found = minimize(
        cost,
        np.zeros(start.size),
        jac=True,
        method="L-BFGS-B",
        bounds=list(zip((low - start) / unit, (high - start) / unit, strict=True)),
        options={"maxiter": _MOST_ITERATIONS, "ftol": 1e-11, "gtol": 1e-3},
    )
    reached = start + unit * found.x
    free = np.where(found.jac > 0, reached - low, high - reached) > 1e-3 * unit
    if found.fun < 1e10 and np.abs(found.jac[free]).max(initial=0) < 0.05:
        return moved(found.x), ()
    return moved(found.x), ("The joint likelihood did not converge; the best point found is kept.",)


def scores(pairs: Pairs, values: Conditionals) -> rc.Array:
    """Differentiate each point's log density (a column) by each parameter (a row).

    The chain rule runs from the last tree down, so that all slopes together cost a few passes
    through the vine, not one per parameter. Each pair's own slopes are central differences.
    """
    slopes: dict[Conditional, rc.Array] = {}
    rows: list[rc.Array] = []
    for edge, copula in reversed(list(pairs.items())):
        by_h2, by_h = map(slopes.get, edge.outputs)
        effect = partial(_effect, by_h2, by_h)
        u, v = values.of(edge)
        for name, value in reversed(list(copula.params.items())):
            step, (low, high) = _STEP * max(abs(value), 0.1), copula.bounds[name]
            ends = max(value - step, low), min(value + step, high)
            below, above = (effect(copula.with_params(**{name: end}), u, v) for end in ends)
            rows.append((above - below) / (ends[1] - ends[0]))
        if edge.given:
            first, second = edge.inputs
            less, more = _around(u)
            change = effect(copula, more, v) - effect(copula, less, v)
            slopes[first] = slopes.get(first, 0) + change / (more - less)
            less, more = _around(v)
            change = effect(copula, u, more) - effect(copula, u, less)
            slopes[second] = slopes.get(second, 0) + change / (more - less)
    return np.array(rows[::-1])


def _effect(
    by_h2: rc.Array | None, by_h: rc.Array | None, copula: rc.Copula, u: rc.Array, v: rc.Array
) -> rc.Array:
    """A pair's log density, plus its effect on the trees above, to first order."""
    total = copula.log_density(u, v)
    if by_h2 is not None:
        total = total + by_h2 * copula.h2(u, v)
    return total if by_h is None else total + by_h * copula.h(u, v)


def _around(u: rc.Array) -> tuple[rc.Array, rc.Array]:
    step = 10 * _STEP * np.minimum(u, 1 - u)
    return u - step, u + step

"""Climbing to a maximum of the likelihood within bounds, by a damped quasi-Newton method."""

import math

import numpy as np

import riskcore as rc
from riskcore_forecasters.markov_garch.likelihood import COORDINATES, log_likelihood

_MOST_STEPS, _TOLERANCE = 200, 1e-4
_LEAST_DAMPING, _MOST_DAMPING = 1e-3, 1e8


@rc.jit
def climb(
    squares: rc.Array, point: rc.Array, bounds: rc.Array, scores: rc.Array, last: rc.Array
) -> float:
    """Move ``point`` up to a maximum, and return the log-likelihood there.

    The curvature starts as the outer product of the scores (BHHH), and learns from each step
    (BFGS). Damping shortens the step after a failure. ``scores`` and ``last`` are workspace.
    """
    n = COORDINATES
    curvature, factor = np.empty((n, n)), np.empty((n, n))
    gradient, change, step, trial = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    height, damping = log_likelihood(squares, point, scores, last), 0.1
    for j in range(n):
        gradient[j] = _sum(scores[j])
        for k in range(n):
            curvature[j, k] = _dot(scores[j], scores[k])

    for _ in range(_MOST_STEPS):
        _newton_step(curvature, damping, gradient, point, bounds, factor, step)
        if (_dot(gradient, step) < _TOLERANCE and damping < 1) or damping > _MOST_DAMPING:
            break
        for j in range(n):
            trial[j] = min(max(point[j] + step[j], bounds[0, j]), bounds[1, j])
            step[j] = trial[j] - point[j]
        reached = log_likelihood(squares, trial, scores, last)
        if not reached > height:
            damping = max(8 * damping, 0.1)
            continue
        height, damping = reached, max(damping / 4, _LEAST_DAMPING)
        for j in range(n):
            slope = _sum(scores[j])
            point[j], change[j], gradient[j] = trial[j], gradient[j] - slope, slope
        _learn(curvature, step, change, trial)
    return height


@rc.jit
def _newton_step(
    curvature: rc.Array,
    damping: float,
    gradient: rc.Array,
    point: rc.Array,
    bounds: rc.Array,
    factor: rc.Array,
    step: rc.Array,
) -> None:
    """Solve for the step by elimination. A coordinate that presses on its bound stays there."""
    n = len(step)
    for j in range(n):
        held = point[j] <= bounds[0, j] if gradient[j] < 0 else point[j] >= bounds[1, j]
        step[j] = 0.0 if held else gradient[j]
        for k in range(n):
            factor[j, k] = 0.0 if held else curvature[j, k]
        factor[j, j] += damping
    for j in range(n):
        for i in range(n):
            if i != j:
                share = factor[i, j] / factor[j, j]
                step[i] -= share * step[j]
                for k in range(n):
                    factor[i, k] -= share * factor[j, k]
    for j in range(n):
        step[j] /= factor[j, j]


@rc.jit
def _learn(curvature: rc.Array, step: rc.Array, change: rc.Array, expected: rc.Array) -> None:
    """Update by BFGS, with Powell's blend where the likelihood does not bend down enough."""
    n = len(step)
    for j in range(n):
        expected[j] = _dot(curvature[j], step)
    bend, found = _dot(step, expected), _dot(step, change)
    if not bend > 1e-12 or not math.isfinite(found):
        return
    if found < 0.2 * bend:
        share = 0.8 * bend / (bend - found)
        for j in range(n):
            change[j] = share * change[j] + (1 - share) * expected[j]
        found = 0.2 * bend
    for j in range(n):
        for k in range(n):
            curvature[j, k] += change[j] * change[k] / found - expected[j] * expected[k] / bend


@rc.jit(fastmath={"contract", "reassoc"})
def _dot(left: rc.Array, right: rc.Array) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@rc.jit(fastmath={"reassoc"})
def _sum(values: rc.Array) -> float:
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    return total

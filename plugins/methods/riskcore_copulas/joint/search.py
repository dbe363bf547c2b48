"""The maximum of the DCC likelihood, by Newton's method within a box.

Q is a mix of its target and a moving average of zzᵀ with decay b, which has the weight
w = a / (1 − b). The likelihood is close to a paraboloid in −ln(1 − w), −ln(1 − b) and 10/ν.
"""

import math
from collections.abc import Callable, Iterator
from itertools import combinations

import attrs
import numpy as np

import riskcore as rc
from riskcore_copulas.joint.likelihood import LEAST_NU, MOST_NU, Likelihood

_LOW = np.array([0.0, 0.0, 10 / MOST_NU])
_HIGH = np.array([-math.log(1e-3), -math.log(1e-3), 10 / LEAST_NU])
_DIFFERENCE = 1e-4
# Newton's method squares the error, so a step this short ends within about 1e-4 of the top.
_LAST_STEP = 0.01
_MOST_STEPS = 60

_COLD_STARTS = ((0.02, 0.3), (0.015, 0.9), (0.005, 0.985))
_COLD_NU = 8.0
# Rival maxima are common where the log-likelihood beats constant correlation by less than this.
_FIRM_GAIN = 20.0


@attrs.frozen
class Estimate:
    a: float
    b: float
    nu: float
    converged: bool = True


def maximise(likelihood: Likelihood, nu: float | None, previous: Estimate | None) -> Estimate:
    """Estimate a and b, and ν unless it is given."""
    free = 3 if nu is None else 2

    def parameters(x: rc.Array) -> tuple[float, float, float]:
        rest = math.exp(-x[1])
        return -math.expm1(-x[0]) * rest, 1 - rest, nu or 10 / float(x[2])

    def starts() -> Iterator[tuple[float, float, float]]:
        if previous and previous.a:
            yield previous.a, previous.b, previous.nu
        cold = [(a, b, nu or _COLD_NU) for a, b in _COLD_STARTS]
        yield from sorted(cold, key=lambda start: -likelihood.mean(*start))

    tops = []
    for a, b, start_nu in starts():
        start = np.array([-math.log1p(-a / (1 - b)), -math.log1p(-b), 10 / start_nu])
        x, height, converged = _climb(lambda x: likelihood.mean(*parameters(x)), start[:free])
        a, b, found_nu = parameters(x)
        tops.append((height, Estimate(a, b if a else 0.0, found_nu, converged)))
        gain = likelihood.observations * (height - likelihood.mean(0.0, 0.0, found_nu))
        if converged and gain > _FIRM_GAIN:
            break
    return max(tops, key=lambda top: top[0])[1]


def _climb(height: Callable[[rc.Array], float], start: rc.Array) -> tuple[rc.Array, float, bool]:
    """Return the top, its height, and whether it was reached."""
    low, high = _LOW[: len(start)], _HIGH[: len(start)]
    x = start.clip(low, high)
    here = height(x)
    for _ in range(_MOST_STEPS):
        slope, bend = _derivatives(height, x, here)
        if not np.isfinite(bend).all():
            break
        held = ((x <= low) & (slope < 0)) | ((x >= high) & (slope > 0))
        held[1] |= held[0] and x[0] == 0  # Without a, b has no effect.
        step = _newton_step(slope, bend, held)
        # A step out through a side would be cut short, and might then lead downhill.
        if (outward := ((x <= low) & (step < 0)) | ((x >= high) & (step > 0))).any():
            step = _newton_step(slope, bend, held | outward)
        last = np.abs(step).max() < _LAST_STEP
        while not (there := height(moved := (x + step).clip(low, high))) >= here:
            step /= 4
            if np.abs(step).max() < 1e-7:
                return x, here, True
        last &= bool(np.all(moved == x + step))
        x, here = moved, there
        if last:
            return x, here, True
    return x, here if math.isfinite(here) else -math.inf, False


def _derivatives(
    height: Callable[[rc.Array], float], x: rc.Array, here: float
) -> tuple[rc.Array, rc.Array]:
    """The gradient and the Hessian, by differences. The likelihood goes on just beyond the box."""
    shifts = _DIFFERENCE * np.eye(len(x))
    up, down = (np.array([height(point) for point in side]) for side in (x + shifts, x - shifts))
    bend = np.diag(up - 2 * here + down)
    for i, j in combinations(range(len(x)), 2):
        bend[i, j] = bend[j, i] = height(x + shifts[i] + shifts[j]) - up[i] - up[j] + here
    return (up - down) / (2 * _DIFFERENCE), bend / _DIFFERENCE**2


def _newton_step(slope: rc.Array, bend: rc.Array, held: rc.Array) -> rc.Array:
    """Go uphill also where the surface is not concave, and by at most 1 in any coordinate."""
    curvatures, axes = np.linalg.eigh(np.where(held | held[:, None], np.eye(len(held)), bend))
    step = axes @ (np.where(held, 0.0, slope) @ axes / np.maximum(np.abs(curvatures), 1e-7))
    return np.where(held, 0.0, step) / max(1.0, float(np.abs(step).max()))

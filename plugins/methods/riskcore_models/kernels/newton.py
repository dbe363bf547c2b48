"""One Newton step within bounds, with four coordinates that are shares of 1."""

import math

import riskcore as rc
from riskcore_models.kernels.lanes import compact
from riskcore_models.kernels.layout import GAIN, INNER, SLACK


@rc.jit(**INNER)
def _eliminate_largest_share(x: rc.Array, gradient: rc.Array, hessian: rc.Array) -> int:
    """Let the largest share, which is far from its bound, absorb the moves of the other three."""
    compact()
    pivot = GAIN
    for i in range(GAIN, SLACK + 1):
        if x[i] > x[pivot]:
            pivot = i
    for i in range(GAIN, SLACK + 1):
        if i != pivot:
            gradient[i] -= gradient[pivot]
            for j in range(len(x)):
                hessian[i, j] -= hessian[pivot, j]
            for j in range(len(x)):
                hessian[j, i] -= hessian[j, pivot]
    gradient[pivot] = 0.0
    for j in range(len(x)):
        hessian[pivot, j] = hessian[j, pivot] = 0.0
    return pivot


@rc.jit(**INNER)
def _solve(hessian: rc.Array, damping: float, free: rc.Array, system: rc.Array) -> bool:
    """Solve (damping·|diag H| − H)·d = b on the free coordinates; False if not positive definite.

    The last column of ``system`` holds b, and then d.
    """
    compact()
    size = len(free)
    for i in range(size):
        for j in range(i, size):
            system[i, j] = -hessian[i, j] if free[i] and free[j] else 0.0
        system[i, i] += damping * (abs(hessian[i, i]) + 1e-8)
        if not free[i]:
            system[i, i], system[i, size] = 1.0, 0.0
    for i in range(size):
        if not system[i, i] > 1e-12 * abs(hessian[i, i]) * free[i]:
            return False
        if not free[i]:
            continue
        inverse = 1 / system[i, i]
        for j in range(i + 1, size):  # The system is symmetric, so its upper half is enough.
            factor = system[i, j] * inverse
            for column in range(j, size + 1):
                system[j, column] -= factor * system[i, column]
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            system[i, size] -= system[i, j] * system[j, size]
        system[i, size] /= system[i, i]
    return True


@rc.jit(**INNER)
def aim(
    x: rc.Array,
    bounds: rc.Array,
    gradient: rc.Array,
    hessian: rc.Array,
    target: rc.Array,
    free: rc.Array,
    system: rc.Array,
) -> tuple[float, bool]:
    """Set ``target`` to where the quadratic model leads, holding each bound that it meets.

    Return the slope along the whole step (NaN if there is no step), and whether the model was
    concave without damping. The gradient and Hessian become those of moves that keep the sum of
    the shares; ``free`` and ``system`` are room to work in.
    """
    compact()
    size = len(x)
    pivot = _eliminate_largest_share(x, gradient, hessian)
    for i in range(size):
        target[i] = x[i]
        free[i] = i != pivot and (x[i] > bounds[0, i] if gradient[i] < 0 else x[i] < bounds[1, i])

    damping, margin = 0.0, False
    while True:
        for i in range(size):
            system[i, size] = gradient[i] - damping * abs(hessian[i, i]) * (target[i] - x[i])
            for j in range(size):
                system[i, size] += hessian[i, j] * (target[j] - x[j])
        if not _solve(hessian, damping, free, system):
            damping, margin = 3 * damping + 1e-7, True
            if damping > 1e12:
                return math.nan, False
            continue
        if margin:  # barely enough damping would give a step of any length
            damping, margin = 1.5 * damping, False
            continue
        length, blocked, wall = 1.0, -1, 0.0
        for i in range(size):
            move = system[i, size]
            bound = bounds[0, i] if move < 0 else bounds[1, i]
            if move != 0 and (bound - target[i]) / move < length:
                length, blocked, wall = (bound - target[i]) / move, i, bound
        for i in range(size):
            moved, low, high = target[i] + length * system[i, size], bounds[0, i], bounds[1, i]
            target[i] = low if moved < low else high if moved > high else moved
        if blocked < 0:
            break
        target[blocked], free[blocked] = wall, False

    slope, rest = 0.0, 1.0
    for i in range(size):
        slope += gradient[i] * (target[i] - x[i])
        if GAIN <= i <= SLACK and i != pivot:
            rest -= target[i]
    target[pivot] = rest
    return slope, damping == 0

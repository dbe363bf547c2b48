"""The memory that the kernels work in."""

from typing import NamedTuple

import numpy as np

import riskcore as rc
from riskcore_models.kernels.layout import IS_DAY, LANES, PATH_ROWS, RIVALS
from riskcore_models.kernels.recursion import STATE_COLUMNS, STATES

_CACHE_LINE = 64


class Workspace(NamedTuple):
    """Every array that a fit writes to, apart from its results."""

    path: rc.Array
    states: rc.Array
    gradient: rc.Array
    hessian: rc.Array
    x: rc.Array
    origin: rc.Array
    target: rc.Array
    free: rc.Array
    system: rc.Array
    maxima: rc.Array
    heights: rc.Array


def workspace(days: int, size: int) -> Workspace:
    """Make room for windows of ``days`` and points of ``size`` coordinates."""
    # With an odd number of cache lines to a row, the rows do not compete for places in the cache.
    path = _aligned(PATH_ROWS, LANES * ((days // LANES + 1) | 1))
    path[IS_DAY, :days] = 1
    gradient, x, origin, target = np.zeros((4, size))
    hessian, free, system = np.zeros((size, size)), np.zeros(size, bool), np.zeros((size, size + 1))
    states = _aligned(STATES, STATE_COLUMNS)
    known = np.zeros((1 + RIVALS, size)), np.zeros(1 + RIVALS)
    return Workspace(path, states, gradient, hessian, x, origin, target, free, system, *known)


def _aligned(rows: int, columns: int) -> rc.Array:
    """Return zeros that start on a cache line, so that no set of lanes straddles two."""
    memory = np.zeros(rows * columns + LANES)
    first = -memory.ctypes.data % _CACHE_LINE // memory.itemsize
    return memory[first : first + rows * columns].reshape(rows, columns)

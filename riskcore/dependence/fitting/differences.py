"""Central differences of a log-likelihood, with steps that stay inside the parameters' ranges."""

from collections.abc import Callable
from itertools import combinations

import attrs
import numpy as np

from riskcore.arrays import Array

Function = Callable[[Array], Array]

_LEAST_STEP, _USUAL_STEP = 1e-5, 1e-3


@attrs.frozen(eq=False)
class Differences:
    """Derivatives at ``point``, in the parameters that are not on a bound."""

    point: Array
    free: Array
    """The positions of those parameters."""
    steps: Array

    @classmethod
    def at(cls, point: Array, bounds: Array) -> "Differences":
        """``bounds`` has a row of low and high per parameter."""
        size = np.maximum(np.abs(point), 1)
        room = np.abs(bounds.reshape(-1, 2) - point[:, None]).min(axis=1)
        free = np.flatnonzero(room > 2 * _LEAST_STEP * size)
        # A likelihood can bend ever faster towards a bound, as at a correlation of 1.
        steps = np.clip(room / 50, _LEAST_STEP * size, _USUAL_STEP * size)
        return cls(point, free, steps[free])

    def gradient(self, function: Function) -> Array:
        """Return a row per free parameter, and a column per value of the function."""
        rises = [function(self.point + move) - function(self.point - move) for move in self._moves]
        return np.asarray(np.vstack(rises) / (2 * self.steps[:, None]))

    def hessian(self, function: Function) -> Array:
        """Return the second derivatives of the mean of the function's values."""
        centre, moves = function(self.point), self._moves

        def bend(move: Array) -> float:
            both = function(self.point + move) + function(self.point - move)
            return float(np.mean(both - 2 * centre))

        bends = np.diag([bend(move) for move in moves])
        for i, j in combinations(range(len(moves)), 2):
            bends[i, j] = bends[j, i] = (bend(moves[i] + moves[j]) - bend(moves[i] - moves[j])) / 4
        return np.asarray(bends / np.outer(self.steps, self.steps))

    @property
    def _moves(self) -> Array:
        return np.asarray(np.eye(len(self.point))[self.free] * self.steps[:, None])

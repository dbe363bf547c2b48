"""A random search of the unit cube, for losses with steps and many local minima."""

from collections.abc import Callable
from functools import cache

import attrs
import numpy as np

import riskcore as rc

Losses = Callable[[rc.Array], rc.Array]
"""Gives the loss of each row of a table of points."""

WALKERS, _TRIALS, _TEAMS = 8, 8, 4
_COLD_ROUNDS, _DAILY_ROUNDS, _NEAR = 30, 8, 10
_LONGEST_STEP, _SHORTEST_STEP = 0.3, 0.002
_TABLE = 1021
"""Rounds until the random numbers repeat. A prime, so that refits meet them in new orders."""
_LEAST_GAIN = 1e-10
"""A smaller gain may be rounding, by which the unit of the returns would steer the search."""


@attrs.frozen(eq=False)
class Search:
    """Eight walkers, best first. In a round each tries eight steps, of any length and direction.

    The walkers do not learn from each other, so they watch over different minima. On the next
    window they go on from where they stand, and the worst makes way for a new one.
    """

    points: rc.Array
    rounds_made: int

    @classmethod
    def start(
        cls, losses: Losses, dimensions: int, rounds: int, known: rc.Array | None = None
    ) -> "Search":
        """Send four teams from the best of 4,096 points, and go on with the best walkers.

        ``known`` are points to try as well.
        """
        points = _draws(dimensions)[0][:64].reshape(-1, dimensions)
        teams = np.split(points[_ranking(losses(points))[: _TEAMS * WALKERS]], _TEAMS)
        teams += [] if known is None else [known]
        points = np.vstack(
            [_walk(losses, team, rounds * i, rounds) for i, team in enumerate(teams)]
        )
        points = points[_ranking(losses(points))[:WALKERS]]
        return cls(_walk(losses, points, rounds * len(teams), rounds), rounds * (len(teams) + 1))

    def resume(self, losses: Losses, rounds: int) -> "Search":
        """Go on with the losses of the next window."""
        fresh = _draws(self.points.shape[1])[0][self.rounds_made % _TABLE]
        points = np.vstack([self.points[:-1], fresh[_ranking(losses(fresh))[0]]])
        return Search(_walk(losses, points, self.rounds_made, rounds), self.rounds_made + rounds)


def search(losses: Losses, dimensions: int, previous: Search | None, days: int | None) -> Search:
    """Search a window that is ``days`` past that of ``previous``, the harder the further it is."""
    if previous is None or days is None or days > _NEAR:
        return Search.start(losses, dimensions, _COLD_ROUNDS, previous.points if previous else None)
    for _ in range(days):
        previous = previous.resume(losses, _DAILY_ROUNDS)
    return previous


def _walk(losses: Losses, points: rc.Array, first: int, rounds: int) -> rc.Array:
    steps, points, lowest = _draws(points.shape[1])[1], points.copy(), losses(points)
    trials = np.empty(steps.shape[1:])
    for turn in range(first, first + rounds):
        _propose(points, steps[turn % _TABLE], trials)
        _accept(points, lowest, trials, losses(trials))
    return points[_ranking(lowest)]


def _ranking(losses: rc.Array) -> "np.typing.NDArray[np.intp]":
    return np.argsort(np.rint(losses * 1e7), kind="stable")


@cache
def _draws(dimensions: int) -> tuple[rc.Array, rc.Array]:
    """Give each round's points of the cube and its steps. They are fixed, so fits repeat."""
    rng, shape = np.random.default_rng(0), (_TABLE, WALKERS * _TRIALS, dimensions)
    lengths = _LONGEST_STEP * (_SHORTEST_STEP / _LONGEST_STEP) ** rng.random((*shape[:2], 1))
    return rng.random(shape), lengths * rng.standard_normal(shape)


@rc.jit
def _propose(points: rc.Array, steps: rc.Array, trials: rc.Array) -> None:
    for row in range(len(trials)):
        for axis in range(trials.shape[1]):
            trials[row, axis] = min(max(points[row // _TRIALS, axis] + steps[row, axis], 0.0), 1.0)


@rc.jit
def _accept(points: rc.Array, lowest: rc.Array, trials: rc.Array, losses: rc.Array) -> None:
    for row in range(len(trials)):
        walker = row // _TRIALS
        if losses[row] < lowest[walker] - _LEAST_GAIN:
            lowest[walker] = losses[row]
            for axis in range(trials.shape[1]):
                points[walker, axis] = trials[row, axis]

"""A random search of the unit cube, for losses with steps and many local minima."""

from collections.abc import Callable
from functools import cache

import attrs
import numpy as np

import riskcore as rc

Losses = Callable[[rc.Array], rc.Array]
"""Gives the loss of each row of a table of points."""

WALKERS, _TRIALS, _TEAMS = 8, 8, 4
_TRIAL_DAYS, _NEAR = 4, 12
_LONGEST_STEP, _SHORTEST_STEP, _AROUND = 0.3, 0.003, 0.25
_TABLE = 1021
"""Rounds until the random numbers repeat. A prime, so that refits meet them in new orders."""
_LEAST_GAIN = 1e-10
"""A smaller gain may be rounding, by which the unit of the returns would steer the search."""


@attrs.frozen(eq=False)
class Walkers:
    """Eight points, best first, and the days since each was started.

    In a round each tries eight steps, of any length and direction. They do not learn from each
    other, so they watch over different minima.
    """

    points: rc.Array
    ages: rc.Array
    rounds_made: int

    def walk(self, losses: Losses, rounds: int) -> "Walkers":
        points, lowest = self.points.copy(), losses(self.points)
        steps = _draws(points.shape[1])[1]
        trials = np.empty(steps.shape[1:])
        for turn in range(self.rounds_made, self.rounds_made + rounds):
            _propose(points, steps[turn % _TABLE], trials)
            _accept(points, lowest, trials, losses(trials))
        order = _ranking(lowest)
        return Walkers(points[order], self.ages[order], self.rounds_made + rounds)

    def renewed(self, losses: Losses) -> "Walkers":
        """Restart the worst that has had its time: near the best, or by turns anywhere."""
        points, ages = self.points.copy(), self.ages + 1
        fresh = _draws(points.shape[1])[0][self.rounds_made % _TABLE]
        if self.rounds_made % _TABLE % 3:
            fresh = np.clip(points[0] + _AROUND * (2 * fresh - 1), 0, 1)
        worst = np.flatnonzero(ages >= _TRIAL_DAYS)[-1]
        points[worst], ages[worst] = fresh[_ranking(losses(fresh))[0]], 0
        return Walkers(points, ages, self.rounds_made)


def search(
    losses: Losses, dimensions: int, rounds: int, previous: Walkers | None, days: int | None
) -> Walkers:
    """Search a window that is ``days`` past that of ``previous``, with so many rounds a day.

    Without a near one, four teams set out from the best of 4,096 points, and the best go on.
    """
    if previous and days and days <= _NEAR:
        for _ in range(days):
            previous = previous.renewed(losses).walk(losses, rounds)
        return previous
    rounds, ages = 2 * rounds, np.full(WALKERS, float(_TRIAL_DAYS))
    points = _draws(dimensions)[0][:64].reshape(-1, dimensions)
    teams = np.split(points[_ranking(losses(points))[: _TEAMS * WALKERS]], _TEAMS)
    teams += [previous.points] if previous else []
    ends = [Walkers(team, ages, rounds * i).walk(losses, rounds) for i, team in enumerate(teams)]
    points = np.vstack([end.points for end in ends])
    best = points[_ranking(losses(points))[:WALKERS]]
    return Walkers(best, ages, ends[-1].rounds_made).walk(losses, rounds)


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

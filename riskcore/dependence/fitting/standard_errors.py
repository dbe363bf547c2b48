"""Standard errors of a copula's estimates. Each costs O(n log n).

Every estimator here solves mean ψᵢ(θ) = 0, so its covariance is the sandwich A⁻¹ B A⁻ᵀ / n, where
A = −mean ∂ψᵢ/∂θ and B is the covariance of each day's whole effect on the equations. The functions
return the errors of the free parameters, and raise ``Undefined`` where the formula does not apply.
"""

from collections.abc import Callable
from itertools import combinations

import attrs
import numpy as np
from scipy.special import expit, logit

from riskcore.arrays import Array
from riskcore.dependence.copula import Copula
from riskcore.dependence.fitting.estimation import with_values
from riskcore.dependence.ranks import empirical_copula
from riskcore.errors import Undefined

Function = Callable[[Array], Array]

_LEAST_STEP, _USUAL_STEP, _LOG_ODDS_STEP = 1e-5, 1e-3, 1e-3
# In standard errors: how far a Newton step may still move an estimate that counts as converged.
_MOST_MISS = 0.1


@attrs.frozen(eq=False)
class Differences:
    """Central differences at ``point``, in the parameters that are not on a bound."""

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


def pseudo_likelihood(copula: Copula, points: Array, around: Differences) -> Array:
    """The effect of a day is its score, plus what it does to the other days' ranks.

    That is l_θ(Uᵢ, Vᵢ) + W₁(Uᵢ) + W₂(Vᵢ), with W₁(u) = mean 1{u ≤ Uⱼ} l_θu(Uⱼ, Vⱼ) and W₂ alike:
    the rank correction of Genest, Ghoudi and Rivest.
    """
    log_density = _log_density(copula, points)
    scores, information = around.gradient(log_density), -around.hessian(log_density)
    _check_maximum(information, scores)
    return _sandwich(information, scores + _rank_effects(copula, points, around))


def inverted_tau(copula: Copula, points: Array, around: Differences) -> Array:
    """The delta method: the standard error of tau-b, a ratio of U-statistics, over |dτ/dθ|.

    Further parameters maximise the pseudo-likelihood along the curve of constant tau, so their
    equations are the rank-corrected scores in the directions of that curve.
    """
    if around.free[0] != 0:
        return pseudo_likelihood(copula, points, around)
    slope = around.gradient(lambda values: np.array(with_values(copula, values).tau())).T
    effects = tau_effects(points)[None]
    if len(around.free) == 1:
        return _sandwich(slope, effects)
    along = np.column_stack([-slope[0, 1:] / slope[0, 0], np.eye(len(around.free) - 1)])
    log_density = _log_density(copula, points)
    scores, information = around.gradient(log_density), -around.hessian(log_density)
    _check_maximum(along @ information @ along.T, along @ scores)
    scores += _rank_effects(copula, points, around)
    return _sandwich(np.vstack([slope, along @ information]), np.vstack([effects, along @ scores]))


def two_stage(of_margins: Function, of_copula: Function, count: int, around: Differences) -> Array:
    """Godambe's sandwich. The first ``count`` parameters are the copula's.

    Each parameter's equation is the score of its own stage, so A is block triangular, and its
    corner carries the error of the margins into the copula.
    """
    second = around.free < count
    scores = np.where(second[:, None], around.gradient(of_copula), around.gradient(of_margins))
    slopes = -np.where(second[:, None], around.hessian(of_copula), around.hessian(of_margins))
    for stage in (second, ~second):
        _check_maximum(slopes[np.ix_(stage, stage)], scores[stage])
    return _sandwich(slopes, scores)


def full_likelihood(log_density: Function, around: Differences) -> Array:
    """The inverse of the observed information, which is minus the Hessian."""
    scores, information = around.gradient(log_density), -around.hessian(log_density)
    _check_maximum(information, scores)
    return np.asarray(np.sqrt(np.diag(np.linalg.inv(information)) / scores.shape[1]))


def tau_effects(points: Array) -> Array:
    """Return each day's influence on tau-b, from Hoeffding's projection of its three parts."""
    n = len(points)
    # sign(a − b) = 1{b ≤ a} − 1{b ≥ a}, so four counts of quadrants give the concordance.
    quadrants = (a * b * empirical_copula(points * (a, b)) for a in (1, -1) for b in (1, -1))
    concordance = np.asarray(sum(quadrants)) * n / (n - 1)
    untied = np.array([n - _sums_by_value(column, np.ones(n))[0] for column in points.T]) / (n - 1)
    shares = untied.mean(axis=1)
    effects = 2 * concordance - concordance.mean() * (untied / shares[:, None]).sum(axis=0)
    return np.asarray(effects / np.sqrt(shares.prod()))


def _log_density(copula: Copula, points: Array) -> Function:
    return lambda values: with_values(copula, values).log_density(points[:, 0], points[:, 1])


def _rank_effects(copula: Copula, points: Array, around: Differences) -> Array:
    """W₁(Uᵢ) + W₂(Vᵢ). A tie counts half, as it does in an average rank."""
    effects = np.zeros((len(around.free), len(points)))
    for column, margin in enumerate(points.T):
        up, down = points.copy(), points.copy()
        up[:, column] = expit(logit(margin) + _LOG_ODDS_STEP)
        down[:, column] = expit(logit(margin) - _LOG_ODDS_STEP)
        high, low = (around.gradient(_log_density(copula, moved)) for moved in (up, down))
        for row, slopes in enumerate((high - low) / (up - down)[:, column]):
            tied, above = _sums_by_value(margin, slopes)
            effects[row] += (above + tied / 2) / len(points)
    return effects


def _sums_by_value(values: Array, weights: Array) -> tuple[Array, Array]:
    """For each value, sum the weights of the equal values, and those of the greater ones."""
    group = np.unique(values, return_inverse=True)[1]
    sums = np.bincount(group, weights).astype(float)
    return sums[group], (sums.sum() - sums.cumsum())[group]


def _check_maximum(information: Array, scores: Array) -> None:
    if not (np.isfinite(information).all() and np.isfinite(scores).all()):
        raise Undefined("the likelihood is not finite around the estimate")
    if (np.linalg.eigvalsh(information) <= 0).any():
        raise Undefined("the likelihood does not fall in every direction from the estimate")
    slope = scores.mean(axis=1)
    if scores.shape[1] * slope @ np.linalg.solve(information, slope) > _MOST_MISS**2:
        raise Undefined("the search stopped where the likelihood still rises")


def _sandwich(slopes: Array, effects: Array) -> Array:
    if not (np.isfinite(slopes).all() and np.isfinite(effects).all() and np.linalg.det(slopes)):
        raise Undefined("the data do not determine every parameter")
    influence = np.linalg.solve(slopes, effects)
    return np.asarray(np.sqrt(influence.var(axis=1, ddof=1) / effects.shape[1]))

"""Engle's dynamic conditional correlation."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import attrs
import numpy as np

import riskcore as rc
from riskcore_copulas.joint import scores
from riskcore_copulas.joint.draws import EllipticalDraws
from riskcore_copulas.joint.likelihood import MOST_NU, Likelihood
from riskcore_copulas.joint.search import Estimate, maximise

_NOT_CONVERGED = "The search for a and b did not converge, and the best values found were used."


@attrs.frozen(eq=False, repr=False, slots=False)
class FittedDcc(EllipticalDraws):
    """The estimates, with the target Q̄ and the next day's Q."""

    nu: float
    params: Mapping[str, float]
    target: rc.Array
    q: rc.Array
    names: tuple[str, ...] | None
    notices: tuple[str, ...]
    _scale: scores.Scale

    @cached_property
    def correlation(self) -> rc.Array:
        roots = np.sqrt(np.diag(self.q))
        return np.asarray(self.q / np.outer(roots, roots))

    def update(self, point: Any) -> "FittedDcc":
        """Return the fit for the next day, given this day's row. The estimates stay."""
        z, a, b = self._scale.scores_of_day(point), self.params["a"], self.params["b"]
        return attrs.evolve(self, q=(1 - a - b) * self.target + a * np.outer(z, z) + b * self.q)

    def __repr__(self) -> str:
        return self._summary("DCC")


@attrs.frozen
class Dcc(rc.JointModel):
    """Dynamic conditional correlation: a normal or t copula whose correlations move every day.

    Q[t+1] = (1 − a − b) Q̄ + a z[t] z[t]ᵀ + b Q[t], scaled to a correlation matrix, from Q[0] = Q̄.
    The model of Engle (2002), as the multigarch package states it. z holds the standardised
    residuals, rescaled to mean 0 and variance 1 over the window. Q̄ is the matrix of ``elliptical``,
    with its ``shrinkage`` and its notices.

    a ≥ 0 and b ≥ 0, with a + b < 1, maximise the likelihood of z, which ``dist`` makes normal, or t
    with ν from 2.1 to 200. If a is 0, b has no effect and is given as 0. The full likelihood is
    slow for many series, and biases a toward 0. A composite one adds up those of pairs: each column
    with the next, in a ring, and with as many after that as make 48 pairs. So the estimates depend
    a little on the columns' order. ``method`` is full, composite or auto, which is full for up to
    ten series. Constant and repeated columns are left out of the likelihood.

    Newton's method climbs from the previous fit, or from the best of three cold starts, and from
    all of them if the result is little better than constant correlation. ``fit`` has only
    pseudo-observations: z is then their normal scores, or their t scores at the ν of
    ``elliptical``.

    The fit has ``params``, ``correlation`` (the next day's), ``to_frame``, ``update``, ``simulate``
    and ``simulate_given``. Its days are not alike, so the tests of fit do not apply.
    """

    name = "dcc"
    uses_previous = True
    dist: str = rc.parameter(default="normal", choices=("normal", "t"))
    method: str = rc.parameter(default="auto", choices=("auto", "full", "composite"))
    shrinkage: float | None = rc.parameter(default=None, low=0, high=1)

    def fit(self, points: Any) -> FittedDcc:
        return self._fit(scores.of_points(points, self.dist, self.shrinkage), None)

    def fit_residuals(self, residuals: Any, previous: object = None) -> FittedDcc:
        start = None
        if isinstance(previous, FittedDcc):
            start = Estimate(previous.params["a"], previous.params["b"], previous.nu)
        return self._fit(scores.of_residuals(residuals, self.shrinkage), start)

    def _fit(self, window: scores.Scores, start: Estimate | None) -> FittedDcc:
        scale, z, target = window.scale, window.values, window.correlation
        nu = math.inf if self.dist == "normal" else scale.nu
        if len(target.distinct) < 2:
            found = Estimate(0.0, 0.0, nu or MOST_NU)
        else:
            found = maximise(Likelihood.of(z, target, self.method), nu, start)
        return FittedDcc(
            found.nu,
            scores.with_nu(found.nu, a=found.a, b=found.b, shrinkage=target.shrinkage),
            target.matrix,
            _next_q(z, target.matrix, found.a, found.b),
            scale.names,
            target.notices + (() if found.converged else (_NOT_CONVERGED,)),
            scale,
        )


def _next_q(z: rc.Array, target: rc.Array, a: float, b: float) -> rc.Array:
    """Unroll the recursion: a day that lies k days back has the weight a bᵏ, and Q̄ has the rest."""
    weights = a * np.cumprod(np.r_[1.0, np.full(len(z) - 1, b)])
    weights = weights[: np.count_nonzero(weights > 1e-20)][::-1]
    weighted = z[len(z) - len(weights) :] * np.sqrt(weights)[:, None]
    return np.asarray((1 - weights.sum()) * target + weighted.T @ weighted)

"""GARCH(1,1), and its asymmetric form by Glosten, Jagannathan and Runkle."""

from collections.abc import Mapping
from typing import ClassVar

import attrs

import riskcore as rc
from riskcore_models.degeneracy import check_spread, collapse_notices
from riskcore_models.garch_fallback import FELL_BACK, fit_with_arch
from riskcore_models.laws import LAWS
from riskcore_models.paths import garch_paths
from riskcore_models.solver import Solution, Solver


@attrs.frozen
class FittedGarch:
    """The estimates for one window. With the last shock and variance they fix all later days."""

    solver: Solver
    params: Mapping[str, float]
    fits_made: int
    notices: tuple[str, ...] = ()

    @property
    def innovations(self) -> rc.Distribution:
        return LAWS[self.solver.dist].innovations(self.params)

    def filter(self, returns: rc.Array) -> tuple[rc.Array, rc.Array]:
        return self.solver.filter(self.params, returns)

    def simulate(self, returns: rc.Array, shocks: rc.Array) -> rc.Array:
        mean, sigma = self.filter(returns)
        return garch_paths(self.params, mean[-1], sigma[-1], shocks)


def _fits_made(previous: rc.FittedModel | None) -> int:
    return previous.fits_made if isinstance(previous, FittedGarch) else 0


@attrs.frozen
class Garch(rc.ReturnModel):
    """GARCH(1,1) by maximum likelihood, with normal, t or skewed t innovations.

    r[t] = m[t] + e[t], e[t] = σ[t]·z[t] and σ²[t] = ω + α·e²[t−1] + β·σ²[t−1], with ω > 0, α ≥ 0,
    β ≥ 0 and α + β ≤ 1. ``mean`` makes m[t] equal to μ (constant), 0 (zero) or φ·r[t−1] (ar1).
    Before the window, e² and σ² are the window's variance and r is 0. Undefined for a constant
    window, and under a t law if over two thirds of the returns are equal.

    ``dist`` is the law of z, of unit variance: normal, t (Student's) or skew_t (Hansen's, as in
    arch). Bollerslev (1986), as given in Małecka (2016), eq. 4.7. The ar1 mean is that of
    McCausland (2011), section 3.5.

    ν stays in [2.05, 500], and an estimate on a bound gets no notice. Near 2.05, σ can be several
    times the window's standard deviation while VaR is not. ``skew`` is Hansen's λ, in [−0.999,
    0.999]; below 0 the tail of losses is the heavier. arch gives the same likelihood if its
    ``backcast`` is the window's variance.

    Newton's method climbs from the previous fit. The likelihood can have several maxima, so eight
    cold starts guard it: all of them on the first window, after a failure, or where the fit is
    little better than constant variance, and otherwise one at every eighth fit. A poor maximum is
    thus rare but possible, and a fit can depend on earlier windows, never on later ones. If no
    start converges, arch fits that window, with a notice.
    """

    name = "garch"
    _asymmetric: ClassVar[bool] = False

    dist: str = rc.parameter(default="normal", choices=tuple(LAWS))
    mean: str = rc.parameter(default="constant", choices=("constant", "zero", "ar1"))

    def fit(self, returns: rc.Array, previous: rc.FittedModel | None = None) -> FittedGarch:
        if solution := self._solve(returns[None], previous):
            fitted = self._last(solution, previous)
        else:
            params = fit_with_arch(returns, self._solver)
            fitted = FittedGarch(self._solver, params, _fits_made(previous) + 1, (FELL_BACK,))
        if collapsed := collapse_notices(fitted.filter(returns)[1][-1] / returns.std()):
            return attrs.evolve(fitted, notices=fitted.notices + collapsed)
        return fitted

    def fit_batch(
        self, windows: rc.Array, previous: rc.FittedModel | None
    ) -> rc.FittedBatch | None:
        fits = self._solve(windows, previous)
        if fits is None or collapse_notices(fits.relative_sigma):
            return None
        law, last = LAWS[self.dist].innovations(fits.params), self._last(fits, previous)
        return rc.FittedBatch(fits.mean, fits.sigma, fits.residuals, law, fits.params, last)

    @property
    def _solver(self) -> Solver:
        return Solver(self.dist, self.mean, self._asymmetric)

    def _solve(self, windows: rc.Array, previous: rc.FittedModel | None) -> Solution | None:
        check_spread(windows, self.dist)
        if isinstance(previous, FittedGarch) and previous.solver == self._solver:
            return self._solver.solve(windows, previous.params, previous.fits_made)
        return self._solver.solve(windows)

    def _last(self, solution: Solution, previous: rc.FittedModel | None) -> FittedGarch:
        params = {name: float(column[-1]) for name, column in solution.params.items()}
        return FittedGarch(self._solver, params, _fits_made(previous) + len(solution.sigma))


@attrs.frozen
class GjrGarch(Garch):
    """GJR-GARCH(1,1): GARCH in which a negative shock has its own effect on the variance.

    r[t] = m[t] + e[t] and e[t] = σ[t]·z[t], with

        σ²[t] = ω + (α + γ·1{e[t−1] < 0})·e²[t−1] + β·σ²[t−1],

    where ω > 0, α ≥ 0, α + γ ≥ 0, β ≥ 0 and α + γ/2 + β ≤ 1. ``mean`` makes m[t] equal to μ
    (constant), 0 (zero) or φ·r[t−1] (ar1). ``dist`` is the law of z, of unit variance: normal, t
    (Student's) or skew_t (Hansen's, as in arch). The start of the recursion and the windows without
    a fit are as in ``garch``.

    The model of Glosten, Jagannathan and Runkle, as given in Małecka (2016), eq. 4.8, which prints
    the indicator for positive shocks.
    """

    name = "gjr_garch"
    _asymmetric: ClassVar[bool] = True

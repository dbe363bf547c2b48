"""GARCH(1,1), and its asymmetric form by Glosten, Jagannathan and Runkle."""

from typing import ClassVar

import attrs

import riskcore as rc
from riskcore_models.degeneracy import check_spread, collapse_notices
from riskcore_models.garch_fallback import FELL_BACK, fit_with_arch
from riskcore_models.garch_fit import FittedGarch
from riskcore_models.laws import LAWS
from riskcore_models.realised import Exog, as_window, checked_measure, columns_for, flat_bar_notices
from riskcore_models.solver import Solution, Solver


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

    ``x`` adds δ·x[t−1] to σ²[t], with δ ≥ 0. It names a column that is never negative, best a
    variance such as the square of the VIX, or is range: Parkinson's log(high/low)²/(4 log 2).
    Before the window x is its mean. On simulated paths a column keeps its last value, and the range
    over σ² follows its line on z² in the window.

    ``fit(returns)`` also takes a Series. Its result has ``params``, ``standard_errors``,
    ``log_likelihood``, ``aic``, ``bic`` and a ``summary()``.

    ν stays in [2.05, 500], and an estimate on a bound gets no notice. Near 2.05, σ can be several
    times the window's standard deviation while VaR is not. ``skew`` is Hansen's λ, in [−0.999,
    0.999]; below 0 the tail of losses is the heavier. arch gives the same likelihood if its
    ``backcast`` is the window's variance.

    Newton's method climbs from the previous fit. The likelihood can have several maxima, so eight
    cold starts guard it: all of them on the first window, after a failure, when that climb is
    beaten, or where the fit is little better than constant variance; otherwise one at every eighth
    fit. Daily refits also follow the lower maxima, so there a weak fit gets all eight only when an
    outlier arrives or the estimates jump, and otherwise one every other day. A poor maximum is thus
    rare but possible, and a fit can depend on earlier windows, never on later ones. If no start
    converges, arch fits that window, with a notice; with ``x``, there is no fit.
    """

    name = "garch"
    _asymmetric: ClassVar[bool] = False

    dist: str = rc.parameter(default="normal", choices=tuple(LAWS))
    mean: str = rc.parameter(default="constant", choices=("constant", "zero", "ar1"))
    x: str | None = rc.parameter(default=None)

    @property
    def needs(self) -> tuple[str, ...]:
        return columns_for(self.x)

    def fit(
        self, returns: rc.Array, previous: rc.FittedModel | None = None, exog: Exog | None = None
    ) -> FittedGarch:
        returns, exog = as_window(returns, exog, self.needs)
        windows, measured = returns[None], self._measured(exog)
        if solution := self._solve(windows, previous, measured):
            fitted = self._last(solution, previous, windows, measured)
        elif self.x:
            raise rc.Undefined("the Newton solver found no maximum of the likelihood")
        else:
            params, made = fit_with_arch(returns, self._solver), _fits_made(previous) + 1
            fitted = FittedGarch(self._solver, params, made, returns.copy(), notices=(FELL_BACK,))
        sigma = fitted.filter(returns, exog)[1][-1]
        if notices := self._notices(sigma / returns.std(), windows, measured):
            return attrs.evolve(fitted, notices=fitted.notices + notices)
        return fitted

    def fit_batch(
        self, windows: rc.Array, previous: rc.FittedModel | None, exog: Exog | None = None
    ) -> rc.FittedBatch | None:
        measured = self._measured(exog)
        fits = self._solve(windows, previous, measured)
        if fits is None or self._notices(fits.relative_sigma, windows, measured):
            return None
        law = LAWS[self.dist].innovations(fits.params)
        last = self._last(fits, previous, windows, measured)
        return rc.FittedBatch(fits.mean, fits.sigma, fits.residuals, law, fits.params, last)

    @property
    def _solver(self) -> Solver:
        return Solver(self.dist, self.mean, self._asymmetric, x=self.x)

    def _measured(self, exog: Exog | None) -> rc.Array | None:
        return None if self.x is None else checked_measure(self.x, exog)

    def _solve(
        self, windows: rc.Array, previous: rc.FittedModel | None, measured: rc.Array | None
    ) -> Solution | None:
        check_spread(windows, self.dist)
        if isinstance(previous, FittedGarch) and previous.solver == self._solver:
            return self._solver.solve(windows, previous, measured)
        return self._solver.solve(windows, exog=measured)

    def _last(
        self,
        solution: Solution,
        previous: rc.FittedModel | None,
        windows: rc.Array,
        measured: rc.Array | None,
    ) -> FittedGarch:
        params = {name: float(column[-1]) for name, column in solution.params.items()}
        made, last = _fits_made(previous) + len(windows), None if measured is None else measured[-1]
        window = windows[-1].copy()
        return FittedGarch(self._solver, params, made, window, last, rivals=solution.rivals)

    def _notices(
        self, relative_sigma: float | rc.Array, windows: rc.Array, measured: rc.Array | None
    ) -> tuple[str, ...]:
        flat = () if measured is None else flat_bar_notices(self.x, windows, measured)
        return collapse_notices(relative_sigma) + flat


@attrs.frozen
class GjrGarch(Garch):
    """GJR-GARCH(1,1): GARCH in which a negative shock has its own effect on the variance.

    r[t] = m[t] + e[t] and e[t] = σ[t]·z[t], with

        σ²[t] = ω + (α + γ·1{e[t−1] < 0})·e²[t−1] + β·σ²[t−1],

    where ω > 0, α ≥ 0, α + γ ≥ 0, β ≥ 0 and α + γ/2 + β ≤ 1. ``mean`` makes m[t] equal to μ
    (constant), 0 (zero) or φ·r[t−1] (ar1). ``dist`` is the law of z, of unit variance: normal, t
    (Student's) or skew_t (Hansen's, as in arch). ``x`` adds δ·x[t−1] to σ²[t]. That term, the
    start of the recursion, the windows without a fit and what a fit offers are as in ``garch``.

    The model of Glosten, Jagannathan and Runkle, as given in Małecka (2016), eq. 4.8, which prints
    the indicator for positive shocks.
    """

    name = "gjr_garch"
    _asymmetric: ClassVar[bool] = True

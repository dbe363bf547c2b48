"""Independent returns with one mean and one volatility."""

from collections.abc import Mapping

import attrs
import numpy as np

import riskcore as rc
from riskcore_models.degeneracy import check_spread, collapse_notices
from riskcore_models.laws import LAWS


@attrs.frozen
class FittedConstant:
    """The estimates for one window."""

    params: Mapping[str, float]
    innovations: rc.Distribution
    notices: tuple[str, ...] = ()

    def filter(self, returns: rc.Array) -> tuple[rc.Array, rc.Array]:
        days = len(returns) + 1
        return np.full(days, self.params["mu"]), np.full(days, self.params["sigma"])

    def simulate(self, returns: rc.Array, shocks: rc.Array) -> rc.Array:
        return self.params["mu"] + self.params["sigma"] * shocks


@attrs.frozen
class Constant(rc.ReturnModel):
    """A constant mean and volatility, with normal, t or skewed t innovations.

    r[t] = μ + σ·z[t]. Under the normal law μ and σ are the window's mean and standard deviation
    (divisor n − 1). Under a unit-variance t law μ, σ and the law's shape maximise the likelihood,
    with ν in [2.05, 500]. Undefined for a constant window, and under a t law if over two thirds of
    the returns are equal.

    ``dist`` is the law of z, of unit variance: normal, t (Student's) or skew_t (Hansen's, as in
    arch). The model is standard; the normal and t forms are in Małecka (2016), section 4.1.2.
    """

    name = "constant"
    uses_previous = False

    dist: str = rc.parameter(default="normal", choices=tuple(LAWS))

    def fit(self, returns: rc.Array, previous: rc.FittedModel | None = None) -> FittedConstant:
        columns = self._estimate(returns[None])
        fitted = self._last(columns) if columns else self._fit_with_arch(returns)
        notices = collapse_notices(fitted.params["sigma"] / returns.std())
        return attrs.evolve(fitted, notices=fitted.notices + notices)

    def fit_batch(
        self, windows: rc.Array, previous: rc.FittedModel | None
    ) -> rc.FittedBatch | None:
        params = self._estimate(windows)
        if params is None:
            return None
        mu, sigma = params["mu"], params["sigma"]
        if self.dist != "normal" and collapse_notices(sigma / windows.std(axis=1)):
            return None
        residuals = windows - mu[:, None]
        residuals /= sigma[:, None]
        law = LAWS[self.dist].innovations(params)
        return rc.FittedBatch(mu, sigma, residuals, law, params, self._last(params))

    def _estimate(self, windows: rc.Array) -> dict[str, rc.Array] | None:
        check_spread(windows, self.dist)
        if self.dist == "normal":
            return {"mu": windows.mean(axis=1), "sigma": windows.std(axis=1, ddof=1)}

        # Imported here because it loads numba, which the default model can do without.
        from riskcore_models.solver import Solver

        solution = Solver(self.dist, "constant", dynamic=False).solve(windows)
        if solution is None:
            return None
        shapes = {shape.name: solution.params[shape.name] for shape in LAWS[self.dist].shapes}
        return {"mu": solution.mean, "sigma": solution.sigma, **shapes}

    def _fit_with_arch(self, returns: rc.Array) -> FittedConstant:
        from riskcore_models.garch_fallback import FELL_BACK, fit_with_arch
        from riskcore_models.solver import Solver

        found = fit_with_arch(returns, Solver(self.dist, "constant", dynamic=False))
        params = {"mu": found.pop("mu"), "sigma": found.pop("omega") ** 0.5, **found}
        return FittedConstant(params, LAWS[self.dist].innovations(params), (FELL_BACK,))

    def _last(self, columns: Mapping[str, rc.Array]) -> FittedConstant:
        params = {name: float(column[-1]) for name, column in columns.items()}
        return FittedConstant(params, LAWS[self.dist].innovations(params))

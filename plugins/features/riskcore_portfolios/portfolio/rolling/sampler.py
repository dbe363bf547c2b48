"""The shocks of the joint model's assets, from one refit until the next."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from riskcore.arrays import Array
from riskcore.dependence.joint import next_point
from riskcore.dependence.ranks import pseudo_observations
from riskcore.errors import PluginError
from riskcore_portfolios.portfolio.rolling import latent
from riskcore_portfolios.portfolio.rolling.margins import MarginLaw
from riskcore_portfolios.portfolio.rolling.refits import (
    CopulaRefit,
    Refitter,
    checked_draws,
    has_latent_draws,
)
from riskcore_portfolios.portfolio.rolling.scenarios import Shocks

# Up to this many assets, every path of every day is cheap enough.
_MOST_UNSCREENED = 10


class Sampler:
    """It follows the fit's daily updates, and computes again only what has changed."""

    def __init__(self, refit: CopulaRefit, refitter: Refitter) -> None:
        self.refit, self.fitted, self._refitter = refit, refit.fitted, refitter
        self.is_finite = refitter.has_scenarios(refit.fitted)
        """Whether the shocks are the fit's own scenarios, which need no laws."""
        self.unbounded = np.zeros(len(refit.members), bool)
        self._is_latent = not self.is_finite and has_latent_draws(refit.fitted)
        self._draws = refit.draws
        self._laws: Sequence[MarginLaw | None] = [None] * len(refit.members)
        self._quantiles: Array = np.empty((0, 0))
        """Each law at the draws, or at the knots of the latent values."""
        self._shocks: Shocks | None = None

    @property
    def size(self) -> int:
        return len(self.fitted.scenarios) if self.is_finite else self._refitter.n_paths

    @property
    def can_screen(self) -> bool:
        """Whether the shocks change daily, are costly, and can be had for chosen paths."""
        many = len(self.refit.members) > _MOST_UNSCREENED
        return many and self._is_latent and hasattr(self.fitted, "update")

    def update(self, residuals: Array) -> None:
        """Pass a day's residuals to a fit that takes them."""
        if not hasattr(self.fitted, "update"):
            return
        point = next_point(self._refitter.model, self.refit.residuals, residuals)
        with self._refitter.blamed("update"):
            self.fitted = self.fitted.update(point)
        self._shocks = self._draws = None
        if not self._is_latent:
            self._laws = [None] * len(self._laws)

    def shocks(self, laws: Sequence[MarginLaw]) -> Shocks:
        """Give every path."""
        if not self.is_finite:
            self._take_quantiles(laws)
        if self._shocks is None or self.is_finite:
            self._shocks = Shocks(self.refit.members, self._values(laws))
        return self._shocks

    def screened(
        self, laws: Sequence[MarginLaw], loadings: Array, rest: Array, p: float
    ) -> tuple[Shocks, Array]:
        """Give the paths that matter to ``loadings @ shocks + rest``, as ``latent.screen`` does."""
        self._take_quantiles(laws)
        # Single precision halves the time, and its error is far below that of simulation.
        factor, noise = self._factor().astype(np.float32), self._single_noise
        lines = latent.lines(self._quantiles, self._knots[0], self.size)
        proxy = latent.rough_totals(self._quantiles, *lines, factor, noise, loadings) + rest
        multiply = latent.multiplier(factor)

        def shocks_of(paths: Array) -> Array:
            return latent.look_up(self._quantiles, multiply(noise.take(paths, axis=0).T))

        values, paths, counts = latent.screen(proxy, self._wild, shocks_of, loadings, rest, p)
        return Shocks(self.refit.members, values, counts), paths

    def _values(self, laws: Sequence[MarginLaw]) -> Array:
        if self._is_latent:
            return latent.look_up(self._quantiles, self._factor() @ self._noise.T)
        if not self.is_finite:
            return self._quantiles
        values = self._checked(self.fitted.scenarios, "scenarios", self.size).astype(float).T
        # A forecaster's residuals are only scores, so its law gives them their size.
        for row in (row for row, law in enumerate(laws) if law.margin.run.direct):
            values[row], _ = laws[row].shocks(pseudo_observations(values[row, :, None])[:, 0])
        return values

    def _factor(self) -> Array:
        with self._refitter.blamed("factor"):
            factor = self.fitted.factor
        return self._checked(factor, "factor", len(self.refit.members))

    def _checked(self, given: object, what: str, rows: int) -> Array:
        values, assets = np.asarray(given), len(self.refit.members)
        if values.shape != (rows, assets) or not np.isfinite(values).all():
            raise PluginError(
                f"{self._refitter.identity}: {what} must have rows of {assets} finite numbers."
            )
        return values

    def _take_quantiles(self, laws: Sequence[MarginLaw]) -> None:
        changed = [i for i, law in enumerate(laws) if law is not self._laws[i]]
        if not changed:
            return
        uniforms = self._knots if self._is_latent else self._uniforms()
        if not self._quantiles.size:
            self._quantiles = np.empty(uniforms.shape)
        for i in changed:
            self._quantiles[i], self.unbounded[i] = laws[i].shocks(uniforms[i])
        self._laws, self._shocks = laws, None

    def _uniforms(self) -> Array:
        """An updated fit draws from the refit's stream again, so the noise of days is alike."""
        if self._draws is None:
            with self._refitter.blamed("simulate"):
                drawn = self.fitted.simulate(self.size, self._refitter.rng(self.refit.day))
                self._draws = checked_draws(drawn, self.size, len(self.refit.members))
        return self._draws.T

    @cached_property
    def _knots(self) -> Array:
        with self._refitter.blamed("latent_cdf"):
            uniforms = latent.knot_probabilities(self.fitted.latent_cdf)
        return np.broadcast_to(uniforms, (len(self.refit.members), len(uniforms)))

    @cached_property
    def _noise(self) -> Array:
        with self._refitter.blamed("noise"):
            noise = self.refit.fitted.noise(self.size, self._refitter.rng(self.refit.day))
        return self._checked(noise, "noise", self.size)

    @cached_property
    def _single_noise(self) -> Array:
        return self._noise.astype(np.float32)

    @cached_property
    def _wild(self) -> Array:
        return latent.wild_paths(self._noise)

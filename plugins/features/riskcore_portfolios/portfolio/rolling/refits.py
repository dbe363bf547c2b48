"""Fitting a portfolio's joint model, and drawing from it."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import attrs
import numpy as np

from riskcore.arrays import Array
from riskcore.dependence.joint import JointModel, takes_residuals
from riskcore.errors import InputError, PluginError, Undefined, cause
from riskcore.fatal import raise_if_fatal
from riskcore.forecasting.rolling.last_good_fit import FailedFit
from riskcore.registry.identity import Identity

_EDGE = 2.0**-53


@attrs.frozen(eq=False)
class RefitTask:
    """The residuals before ``day`` of the assets in the columns ``members``."""

    day: int
    members: Array
    residuals: Array


@attrs.frozen(eq=False)
class CopulaRefit(RefitTask):
    """A fit to those residuals. ``draws`` is None if the fit has a better way to its shocks."""

    fitted: Any
    draws: Array | None

    @property
    def notices(self) -> tuple[str, ...]:
        return tuple(getattr(self.fitted, "notices", ()))


@attrs.frozen(eq=False)
class Refitter:
    model: JointModel
    identity: Identity
    n_paths: int
    seed: int

    def __call__(self, task: RefitTask, previous: Any = None) -> CopulaRefit | FailedFit:
        try:
            return self._fit(task, previous)
        except PluginError as error:
            raise PluginError(f"{self.identity}: {error}") from error
        except (Exception, SystemExit) as error:
            raise_if_fatal(error)
            return FailedFit(cause(error), isinstance(error, Undefined | InputError))

    def rng(self, day: int) -> np.random.Generator:
        """Give the stream of the refit on this day."""
        return np.random.default_rng((self.seed, day))

    def has_scenarios(self, fitted: object) -> bool:
        return takes_residuals(self.model) and hasattr(fitted, "scenarios")

    @contextmanager
    def blamed(self, method: str) -> Iterator[None]:
        """Name the joint model in whatever one of its optional methods raises."""
        try:
            yield
        except (Exception, SystemExit) as error:
            raise_if_fatal(error)
            raise PluginError(f"{self.identity}: {method} failed: {cause(error)}") from error

    def _fit(self, task: RefitTask, previous: Any) -> CopulaRefit:
        assets, draws = len(task.members), None
        if not assets:
            raise Undefined("no asset has a whole window of returns")
        fitted: Any = _Alone()
        if assets > 1 or takes_residuals(self.model):
            fitted = self.model.fit_residuals(task.residuals.copy(), previous)
        if not (self.has_scenarios(fitted) or has_latent_draws(fitted)):
            drawn = fitted.simulate(self.n_paths, self.rng(task.day))
            draws = checked_draws(drawn, self.n_paths, assets)
        return CopulaRefit(task.day, task.members, task.residuals, fitted, draws)


def has_latent_draws(fitted: object) -> bool:
    return all(hasattr(fitted, name) for name in ("noise", "latent_cdf", "factor"))


def checked_draws(drawn: object, paths: int, assets: int) -> Array:
    """Refuse what is not a table of probabilities, and keep those off 0 and 1."""
    draws = np.asarray(drawn, float)
    if draws.shape != (paths, assets) or ((draws < 0) | (draws > 1)).any():
        raise PluginError(f"simulate(n, rng) must give n rows of {assets} values between 0 and 1.")
    if np.isnan(draws).any():
        raise Undefined("some of its draws are not numbers")
    return draws.clip(_EDGE, 1 - _EDGE)


@attrs.frozen
class _Alone:
    """The copula of one series, while the others' histories are too short."""

    def simulate(self, n: int, rng: np.random.Generator) -> Array:
        return rng.random((n, 1))

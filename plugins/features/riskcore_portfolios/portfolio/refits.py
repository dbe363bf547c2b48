"""Fitting a portfolio's copula and drawing from it. No refit depends on another."""

import attrs
import numpy as np

from riskcore.arrays import Array
from riskcore.dependence.joint import FittedJoint, JointModel
from riskcore.dependence.ranks import pseudo_observations
from riskcore.errors import InputError, PluginError, Undefined, cause
from riskcore.fatal import raise_if_fatal
from riskcore.forecasting.rolling.last_good_fit import FailedFit
from riskcore.registry.identity import Identity

_EDGE = 2.0**-53


@attrs.frozen(eq=False)
class CopulaRefit:
    """A copula fitted to the ``points`` before ``day``, with draws that serve until the next."""

    day: int
    fitted: FittedJoint
    points: Array
    draws: Array

    @property
    def notices(self) -> tuple[str, ...]:
        return tuple(getattr(self.fitted, "notices", ()))


@attrs.frozen(eq=False)
class Refitter:
    model: JointModel
    identity: Identity
    n_paths: int
    seed: int

    def __call__(self, task: tuple[int, Array]) -> CopulaRefit | FailedFit:
        """Fit to the residuals before a day, a column per asset."""
        try:
            return self._fit(*task)
        except PluginError as error:
            raise PluginError(f"{self.identity}: {error}") from error
        except (Exception, SystemExit) as error:
            raise_if_fatal(error)
            return FailedFit(cause(error), isinstance(error, Undefined | InputError))

    def _fit(self, day: int, residuals: Array) -> CopulaRefit:
        points, assets = pseudo_observations(residuals), residuals.shape[1]
        fitted = self.model.fit(points.copy())
        rng = np.random.default_rng((self.seed, day))
        draws = np.asarray(fitted.simulate(self.n_paths, rng), float)
        if draws.shape != (self.n_paths, assets) or ((draws < 0) | (draws > 1)).any():
            raise PluginError(
                f"simulate(n, rng) must give n rows of {assets} values between 0 and 1."
            )
        if np.isnan(draws).any():
            raise Undefined("some of its draws are not numbers")
        return CopulaRefit(day, fitted, points, draws.clip(_EDGE, 1 - _EDGE))

"""One asset of a portfolio, day by day."""

import math
from collections.abc import Iterator, Mapping

import attrs
import numpy as np

from riskcore.arrays import Array
from riskcore.errors import InputError, PluginError, RiskcoreError, Undefined, cause
from riskcore.fatal import raise_if_fatal
from riskcore.forecasting.distribution import Distribution
from riskcore.forecasting.rolling.fit import RollingFit
from riskcore.forecasting.rolling.incidents import Incidents
from riskcore.forecasting.rolling.stack import Stack
from riskcore.levels import tail_probability


@attrs.frozen(eq=False)
class MarginDay:
    """The position's return at ``day``, per unit held, is ``mean + sigma * law``."""

    day: int
    mean: float
    sigma: float
    residuals: Array
    law: Distribution
    source: object
    """The fit behind the law. While it is the same object, the law is the same."""
    params: Mapping[str, float]


@attrs.frozen(eq=False)
class Margin:
    """A run of the position's simple returns, which for a short are minus the asset's.

    An estimator of the lower tail, such as ``pot``, thus always models the position's losses.
    """

    asset: str
    weight: float
    run: RollingFit

    @property
    def sign(self) -> float:
        return -1.0 if self.weight < 0 else 1.0

    def days(self, incidents: Incidents) -> Iterator[MarginDay]:
        """Yield every day from the first good fit to tomorrow."""
        try:
            # A batch law has no quantile function of a single day.
            for block in attrs.evolve(self.run, batched=False).blocks(incidents):
                assert isinstance(block.law, Stack)
                for i, (day, law) in enumerate(zip(block.days, block.law.laws, strict=True)):
                    source = block.fits[i] if self.run.estimator is None else law
                    params = {name: values[i] for name, values in block.params.items()}
                    mean, sigma, residuals = block.mean[i], block.sigma[i], block.residuals[i]
                    yield MarginDay(day, mean, sigma, residuals, law, source, params)
        except InputError as error:
            raise InputError(f"{self.asset}: {error}") from error

    def shocks(self, law: Distribution, uniforms: Array) -> tuple[Array, bool]:
        """Turn the asset's copula draws into the position's shocks, and tell if ES is infinite."""
        name = f"The margin of {self.asset}, {self.run.name},"
        try:
            unbounded = law.tail_mean(tail_probability(self.run.levels[-1])) == -math.inf
            shocks = np.asarray(law.quantiles(1 - uniforms if self.weight < 0 else uniforms), float)
            if shocks.shape != uniforms.shape:
                raise ValueError("quantile must give one number for each probability")
            if not np.isfinite(shocks).all():
                raise Undefined("some of its quantiles are not finite")
        except Undefined as reason:
            raise InputError(
                f"{name} gives no whole distribution to draw from ({reason}). "
                "Use another estimator, or the model alone."
            ) from None
        except RiskcoreError:
            raise
        except (Exception, SystemExit) as error:
            raise_if_fatal(error)
            raise PluginError(
                f"The margin of {self.asset}, {self.run.credited}, has a law that failed: "
                f"{cause(error)}"
            ) from error
        return shocks, bool(unbounded and self.weight)

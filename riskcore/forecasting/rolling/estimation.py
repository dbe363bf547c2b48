"""The second stage of a run: replacing the model's own law by an estimated one."""

import attrs
import numpy as np

from riskcore.arrays import Array
from riskcore.errors import PluginError, Undefined
from riskcore.fatal import raise_if_fatal
from riskcore.forecasting.distribution import Distribution
from riskcore.forecasting.estimator import Context, QuantileEstimator
from riskcore.forecasting.exogenous import Exogenous
from riskcore.forecasting.rolling.filtering import FilteredDays
from riskcore.forecasting.rolling.last_good_fit import LastGoodFit, try_fit
from riskcore.forecasting.rolling.stack import Stack
from riskcore.levels import tail_probability
from riskcore.registry.method import is_twin


@attrs.define
class Estimation:
    """Fits an estimator to the residuals every ``refit`` days."""

    estimator: QuantileEstimator
    window: int
    refit: int
    levels: tuple[float, ...]
    exog: Exogenous | None
    batched: bool
    last: LastGoodFit[Distribution]
    _realised: list[float] = attrs.Factory(list)
    _last_batched: tuple[int, Array, float] | None = None

    def apply(self, block: FilteredDays, returns: Array) -> FilteredDays | None:
        """Return the block with estimated laws, less any days before the first good fit."""
        realised = block.realised(returns)
        if (law := self._batch(block)) is not None:
            self._last_batched = (block.days[-1], block.residuals[-1], realised[-1])
            return attrs.evolve(block, law=law)
        if self._last_batched:
            day, residuals, outcome = self._last_batched
            self._fit(day, residuals)
            self._realised, self._last_batched = [outcome], None
        laws = []
        for day, residuals, outcome in zip(block.days, block.residuals, realised, strict=True):
            if self.last.fit is None or (day - self.window) % self.refit == 0:
                self._fit(day, residuals)
            if (law := self.last.for_day(day)) is not None:
                laws.append(law)
                self._realised.append(outcome)
        if not laws:
            return None
        kept = slice(len(block.days) - len(laws), None)
        params = {name: values[kept] for name, values in block.params.items()}
        mean, sigma, residuals = block.mean[kept], block.sigma[kept], block.residuals[kept]
        law, fits = Stack(laws), block.fits[kept]
        return FilteredDays(block.days[kept], mean, sigma, residuals, law, params, fits)

    def _batch(self, block: FilteredDays) -> Distribution | None:
        if not (self.batched and self.refit == 1 and is_twin(self.estimator, "fit_batch", "fit")):
            return None
        try:
            with np.errstate(all="ignore"):
                law = self.estimator.fit_batch(block.residuals.copy(), Context(self.levels))
                if law is None:
                    return None
                self._checked(law)
        except (Exception, SystemExit) as error:  # the plain path finds the window at fault
            raise_if_fatal(error)
            return None
        self.last.pass_on_notices(law, block.days)
        return law

    def _fit(self, day: int, residuals: Array) -> None:
        exog = self.exog.before(day) if self.exog else None
        context = Context(self.levels, self.last.fit, np.array(self._realised), exog)
        self.last.update(
            try_fit(lambda: self._checked(self.estimator.fit(residuals.copy(), context)))
        )
        if not self.last.failure:
            self._realised = []

    def _checked(self, law: object) -> Distribution:
        if not isinstance(law, Distribution):
            raise PluginError(
                f"{self.last.identity}: fit must return a riskcore.Distribution, "
                f"not {type(law).__name__}."
            )
        for level in self.levels:
            if not np.isfinite(law.quantile(tail_probability(level))).all():
                raise Undefined("a quantile is not finite")
        return law

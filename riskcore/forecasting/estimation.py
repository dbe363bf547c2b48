"""The second stage of a run: replacing the model's own law by an estimated one."""

import attrs
import numpy as np

from riskcore.arrays import Array
from riskcore.errors import InputError, PluginError, Undefined, cause
from riskcore.fatal import raise_if_fatal
from riskcore.forecasting.distribution import Distribution
from riskcore.forecasting.estimator import Context, QuantileEstimator
from riskcore.forecasting.exogenous import Exogenous
from riskcore.forecasting.filtering import FilteredDays
from riskcore.forecasting.incidents import Incidents
from riskcore.forecasting.stack import Stack
from riskcore.levels import tail_probability
from riskcore.registry.identity import Identity
from riskcore.registry.method import is_twin


@attrs.define
class Estimation:
    """Fits an estimator to the residuals every ``refit`` days."""

    estimator: QuantileEstimator
    identity: Identity
    window: int
    refit: int
    levels: tuple[float, ...]
    exog: Exogenous | None
    incidents: Incidents
    batched: bool
    failure: BaseException | None = None
    _previous: Distribution | None = None
    _overdue: bool = False
    """Whether the latest attempt to fit failed."""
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
            if self._previous is None or (day - self.window) % self.refit == 0:
                self._fit(day, residuals)
            if self._overdue:
                self._report(day)
            if self._previous is not None:
                laws.append(self._previous)
                self._realised.append(outcome)
                self._note(self._previous, range(day, day + 1))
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
                self._check(law)
        except (Exception, SystemExit) as error:  # the plain path finds the window at fault
            raise_if_fatal(error)
            return None
        self._note(law, block.days)
        return law

    def _fit(self, day: int, residuals: Array) -> None:
        exog = self.exog.before(day) if self.exog else None
        context = Context(self.levels, self._previous, np.array(self._realised), exog)
        try:
            law = self.estimator.fit(residuals.copy(), context)
            self._check(law)
        except (InputError, PluginError):
            raise
        except (Exception, SystemExit) as error:
            raise_if_fatal(error)
            self.failure, self._overdue = error, True
        else:
            self._previous, self._realised, self._overdue = law, [], False

    def _report(self, day: int) -> None:
        assert self.failure is not None
        kept = "there is no forecast" if self._previous is None else "the last good fit was kept"
        message = f"{self.identity.label}: the fit failed, so {kept}"
        self.incidents.add(message, [day], cause(self.failure))

    def _check(self, law: object) -> None:
        if not isinstance(law, Distribution):
            raise PluginError(
                f"{self.identity}: fit must return a riskcore.Distribution, "
                f"not {type(law).__name__}."
            )
        for level in self.levels:
            if not np.isfinite(law.quantile(tail_probability(level))).all():
                raise Undefined("a quantile is not finite")

    def _note(self, law: Distribution, days: range) -> None:
        for notice in law.notices:
            self.incidents.add(f"{self.identity.label}: {notice}", days)

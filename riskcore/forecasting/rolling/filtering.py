"""The first stage of a run: rolling a model through the returns, in blocks of days."""

from collections.abc import Iterator, Mapping, Sequence

import attrs
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from riskcore.arrays import Array
from riskcore.errors import PluginError, Undefined, cause
from riskcore.fatal import raise_if_fatal
from riskcore.forecasting.distribution import Distribution
from riskcore.forecasting.model import FittedModel, ReturnModel
from riskcore.forecasting.rolling.last_good_fit import FailedFit, LastGoodFit, try_fit
from riskcore.forecasting.rolling.stack import Stack, as_columns
from riskcore.registry.method import is_twin

# A block's residuals take 2 MB, so they are still in the cache when the estimator reads them.
_BLOCK_VALUES = 2**18
_UNUSABLE = "a mean is not finite, or a volatility is not a positive number"


@attrs.frozen(eq=False)
class FilteredDays:
    """Consecutive days. The return at position ``days[i]`` is ``mean[i] + sigma[i] * law``."""

    days: range
    mean: Array
    sigma: Array
    residuals: Array
    """For each day, the standardised residuals of the window before it."""
    law: Distribution
    params: Mapping[str, Array]
    fits: Sequence[FittedModel] = ()
    """Each day's fit. A batch twin does not give them."""

    def realised(self, returns: Array) -> Array:
        """Standardise each day's return by its forecast. Tomorrow, which has none, gets 0."""
        known = returns[self.days.start : self.days.stop]
        values = np.zeros(len(self.days))
        values[: len(known)] = (known - self.mean[: len(known)]) / self.sigma[: len(known)]
        return values


@attrs.frozen(eq=False)
class FilteredDay:
    """One day of the plain path."""

    mean: float
    sigma: float
    residuals: Array
    fitted: FittedModel

    @property
    def notices(self) -> Sequence[str]:
        return getattr(self.fitted, "notices", ())


@attrs.define
class Filtering:
    """Fits a model every ``refit`` days and filters every day."""

    model: ReturnModel
    window: int
    refit: int
    batched: bool
    last: LastGoodFit[FilteredDay]

    @property
    def _fitted(self) -> FittedModel | None:
        return self.last.fit.fitted if self.last.fit else None

    def blocks(self, returns: Array, first: int) -> Iterator[FilteredDays]:
        """Yield the days from position ``first`` up to and including tomorrow."""
        windows = sliding_window_view(returns, self.window)
        size = max(1, _BLOCK_VALUES // self.window)
        plain = ("fit", "filter", "innovations", "params")
        twin = self.batched and self.refit == 1 and is_twin(self.model, "fit_batch", *plain)
        for start in range(first, len(returns) + 1, size):
            days = range(start, min(start + size, len(returns) + 1))
            rows = windows[days.start - self.window : days.stop - self.window]
            block = (self._batch(days, rows) if twin else None) or self._plain(days, rows)
            if block:
                yield block

    def _batch(self, days: range, rows: Array) -> FilteredDays | None:
        try:
            with np.errstate(all="ignore"):
                batch = self.model.fit_batch(rows, self._fitted)
        except (Exception, SystemExit) as error:  # the plain path finds the window at fault
            raise_if_fatal(error)
            return None
        if batch is None:
            return None
        if {np.shape(batch.mean), np.shape(batch.sigma)} != {(len(days),)} or (
            np.shape(batch.residuals) != rows.shape
        ):
            raise PluginError(f"{self.last.identity}: fit_batch must give one entry per window.")
        if not _is_usable(batch.mean, batch.sigma, batch.residuals):
            return None
        self.last.update(
            FilteredDay(batch.mean[-1], batch.sigma[-1], batch.residuals[-1], batch.last)
        )
        return FilteredDays(
            days, batch.mean, batch.sigma, batch.residuals, batch.innovations, batch.params
        )

    def _plain(self, days: range, rows: Array) -> FilteredDays | None:
        steps = [self._step(day, row) for day, row in zip(days, rows, strict=True)]
        made = [step for step in steps if step]
        if not made:
            return None
        try:
            laws = [step.fitted.innovations for step in made]
            params = as_columns([step.fitted.params for step in made])
        except (Exception, SystemExit) as error:
            raise_if_fatal(error)
            raise PluginError(
                f"{self.last.identity}: a fit needs innovations, and params that map names to "
                f"numbers: {cause(error)}"
            ) from error
        return FilteredDays(
            days[len(days) - len(made) :],
            np.array([step.mean for step in made]),
            np.array([step.sigma for step in made]),
            np.array([step.residuals for step in made]),
            Stack(laws),
            params,
            [step.fitted for step in made],
        )

    def _step(self, day: int, window: Array) -> FilteredDay | None:
        """Forecast one day: from a new fit, else from the last good one, else as the day before."""
        due = self.last.fit is None or (day - self.window) % self.refit == 0
        if due:
            # Each call gets its own copy, so a model may work in place without harm.
            self.last.update(
                try_fit(lambda: self._filter(self.model.fit(window.copy(), self._fitted), window))
            )
        kept = self.last.for_day(day)
        if kept and (self.last.failure or not due):
            filtered = try_fit(lambda: self._filter(kept.fitted, window))
            if isinstance(filtered, FailedFit):
                message = "the filter failed, so the last mean and sigma were kept"
                self.last.note_failure(message, day, filtered)
            else:
                self.last.fit = filtered
        return self.last.fit

    def _filter(self, fitted: FittedModel, window: Array) -> FilteredDay:
        assert fitted is not None, "fit returned None"
        mean, sigma = (np.asarray(part, float) for part in fitted.filter(window.copy()))
        if {mean.shape, sigma.shape} != {(len(window) + 1,)}:
            raise PluginError(
                f"{self.last.identity}: filter gave shapes {mean.shape} and {sigma.shape} for "
                f"{len(window)} returns. Each needs {len(window) + 1} values: the last is "
                "tomorrow's."
            )
        with np.errstate(all="ignore"):
            residuals = (window - mean[:-1]) / sigma[:-1]
        if not _is_usable(mean, sigma, residuals):
            raise Undefined(_UNUSABLE)
        return FilteredDay(mean[-1], sigma[-1], residuals, fitted)


def fit_once(model: ReturnModel, returns: Array) -> tuple[FittedModel, Array, Array]:
    """Fit to all the returns, and give the fit with each day's volatility and residual."""
    with np.errstate(all="ignore"):
        fitted = model.fit(returns.copy(), None)
        mean, sigma = (np.asarray(part, float)[:-1] for part in fitted.filter(returns.copy()))
        residuals = (returns - mean) / sigma
    if not (sigma.min() > 0 and np.isfinite(sigma).all() and np.isfinite(residuals).all()):
        raise Undefined(_UNUSABLE)
    return fitted, sigma, residuals


def _is_usable(mean: Array, sigma: Array, residuals: Array) -> bool:
    with np.errstate(all="ignore"):
        return bool(sigma.min() > 0 and np.isfinite(mean.sum() + sigma.sum() + residuals.sum()))

"""The first stage of a run: rolling a model through the returns, in blocks of days."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from riskcore.arrays import Array
from riskcore.errors import InputError, PluginError, Undefined, cause
from riskcore.fatal import raise_if_fatal
from riskcore.forecasting.distribution import Distribution
from riskcore.forecasting.forecaster import Forecaster
from riskcore.forecasting.model import FittedModel, ReturnModel
from riskcore.forecasting.rolling.last_good_fit import LastGoodFit
from riskcore.forecasting.rolling.stack import Stack, as_columns
from riskcore.forecasting.rolling.windows import Windows
from riskcore.registry.method import is_twin

_UNUSABLE = "a mean is not finite, or a volatility is not a positive number"


@attrs.frozen(eq=False)
class FilteredDays:
    """Consecutive days. The return at position ``days[i]`` is ``mean[i] + sigma[i] * law``."""

    days: range
    mean: Array
    sigma: Array
    residuals: Any
    """For each day, the standardised residuals of the window before it. A list, if it grows."""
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
    windows: Windows
    refit: int
    batched: bool
    last: LastGoodFit[FilteredDay]

    @property
    def _fitted(self) -> FittedModel | None:
        return self.last.fit.fitted if self.last.fit else None

    def blocks(self, first: int) -> Iterator[FilteredDays]:
        """Yield the days from position ``first`` up to and including tomorrow."""
        size, end = self.windows.block, len(self.windows.returns) + 1
        plain = ("fit", "filter", "innovations", "params")
        twin = self.batched and self.refit == 1 and is_twin(self.model, "fit_batch", *plain)
        for start in range(first, end, size):
            days = range(start, min(start + size, end))
            block = (self._batch(days) if twin else None) or self._plain(days)
            if block:
                yield block

    def _batch(self, days: range) -> FilteredDays | None:
        rows, *exog = self.windows.rows(days)
        try:
            with np.errstate(all="ignore"):
                batch = self.model.fit_batch(rows, self._fitted, *exog)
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

    def _plain(self, days: range) -> FilteredDays | None:
        steps = [self._step(day) for day in days]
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
        residuals = [step.residuals for step in made]
        return FilteredDays(
            days[len(days) - len(made) :],
            np.array([step.mean for step in made]),
            np.array([step.sigma for step in made]),
            residuals if self.windows.expanding else np.array(residuals),
            Stack(laws),
            params,
            [step.fitted for step in made],
        )

    def _step(self, day: int) -> FilteredDay | None:
        def fit() -> FilteredDay:
            returns, *exog = self.windows.before(day)
            return self._filter(self.model.fit(returns, self._fitted, *exog), day)

        return self.last.step(
            day,
            (day - self.windows.length) % self.refit == 0,
            fit,
            lambda kept: self._filter(kept.fitted, day),
            "the filter failed, so the last mean and sigma were kept",
        )

    def _filter(self, fitted: FittedModel, day: int) -> FilteredDay:
        assert fitted is not None, "fit returned None"
        window = self.windows.returns[self.windows.start(day) : day]
        mean, sigma = (np.asarray(part, float) for part in fitted.filter(*self.windows.before(day)))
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


def fit_once(
    model: ReturnModel | Forecaster, returns: Array, exog: Mapping[str, Array] | None = None
) -> tuple[FittedModel, Array, Array]:
    """Fit to all the returns, and give the fit with each day's volatility and residual."""
    if not isinstance(model, ReturnModel) or (model.needs and not exog):
        raise InputError(
            f"{model.name} cannot filter the returns alone: it is a forecaster, or needs features. "
            "Give a model such as garch."
        )

    def features() -> list[Any]:
        return [{name: own.copy() for name, own in exog.items()}] if exog else []

    with np.errstate(all="ignore"):
        fitted = model.fit(returns.copy(), None, *features())
        filtered = fitted.filter(returns.copy(), *features())
        mean, sigma = (np.asarray(part, float)[:-1] for part in filtered)
        residuals = (returns - mean) / sigma
    if not (sigma.min() > 0 and np.isfinite(sigma).all() and np.isfinite(residuals).all()):
        raise Undefined(_UNUSABLE)
    return fitted, sigma, residuals


def _is_usable(mean: Array, sigma: Array, residuals: Array) -> bool:
    with np.errstate(all="ignore"):
        return bool(sigma.min() > 0 and np.isfinite(mean.sum() + sigma.sum() + residuals.sum()))

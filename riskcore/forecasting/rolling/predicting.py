"""Rolling a forecaster through the returns, in blocks of days."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, TypeVar

import attrs
import numpy as np
from scipy.special import ndtri

from riskcore.arrays import Array
from riskcore.errors import InputError, PluginError, cause
from riskcore.forecasting.distribution import Distribution, Empirical
from riskcore.forecasting.forecaster import Forecaster, Window
from riskcore.forecasting.rolling.answers import AtLevels, as_law, check_sign, uncrossed
from riskcore.forecasting.rolling.filtering import FilteredDays
from riskcore.forecasting.rolling.incidents import about_method
from riskcore.forecasting.rolling.last_good_fit import FailedFit, LastGoodFit, try_fit
from riskcore.forecasting.rolling.members import Members, Rows
from riskcore.forecasting.rolling.stack import Stack, as_columns
from riskcore.forecasting.rolling.windows import Windows
from riskcore.registry.method import is_twin

LEVELS_CROSS = "levels_cross"
# The returns that a fit gets before it is asked about a day inside its own window.
_WARM_UP = 100

T = TypeVar("T")


@attrs.frozen(eq=False)
class PredictedDay:
    """One day of the plain path."""

    law: Distribution
    fitted: Any

    @property
    def notices(self) -> Sequence[str]:
        return tuple(getattr(self.fitted, "notices", ()))


@attrs.define
class Predicting:
    """Fits a forecaster every ``refit`` days and asks the fit every day.

    Its blocks have mean 0 and volatility 1, so their laws are those of the returns.
    """

    forecaster: Forecaster
    windows: Windows
    refit: int
    levels: tuple[float, ...]
    members: Members
    batched: bool
    scored: bool
    last: LastGoodFit[PredictedDay]
    _scores: Array | None = None
    _started: bool = False

    def blocks(self, first: int) -> Iterator[FilteredDays]:
        """Yield the days from position ``first`` up to and including tomorrow."""
        day, end = max(first, self.members.first), len(self.windows.returns) + 1
        while day < end:
            days = self.members.reach(range(day, min(day + self.windows.block, end)))
            if block := self._fit_batch(days):
                yield block
            else:
                yield from self._between_fits(days)
            day = days.stop

    def inside(self) -> Iterator[FilteredDays]:
        """Fit once to all the returns, and ask that fit about each day, given the days before."""
        end = len(self.windows.returns)
        self.members.reach(range(end, end + 1))
        if last := self._step(end, due=True):
            days = range(max(min(_WARM_UP, end // 2), self.members.first), end + 1)
            steps = [(day, self._step(day, due=False)) for day in days[:-1]]
            yield from self._plain([*steps, (end, last)])

    def _between_fits(self, days: range) -> Iterator[FilteredDays]:
        steps: list[tuple[int, PredictedDay | None]] = []
        estimates = type(self.forecaster).fit is not Forecaster.fit
        while days:
            since = (days.start - self.windows.length) % self.refit
            served = days[: self.refit - since] if estimates else days
            step = self._step(served.start, due=since == 0)
            if step and (block := self._predict_batch(step.fitted, served)):
                yield from self._plain(steps)
                yield block
                steps = []
            else:
                steps += [(served.start, step), *((d, self._step(d, False)) for d in served[1:])]
            days = days[len(served) :]
        yield from self._plain(steps)

    def _step(self, day: int, due: bool) -> PredictedDay | None:
        def predict(fitted: Any) -> PredictedDay:
            if not hasattr(fitted, "predict"):
                raise PluginError(
                    f"{self.last.identity}: fit gave a {type(fitted).__name__}. Return an object "
                    "with predict(window)."
                )
            answer = fitted.predict(self._window(day))
            return PredictedDay(as_law(answer, self.levels, (), self.last.identity), fitted)

        step = self.last.step(
            day,
            due,
            lambda: predict(self.forecaster.fit(self._window(day), self._fitted)),
            lambda kept: predict(kept.fitted),
            "predict failed, so the last forecast was kept",
        )
        self.last.pass_on_notices(step and step.law, range(day, day + 1))
        return step

    @property
    def _fitted(self) -> Any:
        return self.last.fit.fitted if self.last.fit else None

    def _window(self, day: int) -> Window:
        returns, *exog = self.windows.before(day)
        return Window(returns, dict(*exog), self.levels, self.members.on(day))

    def _rows(self, days: range) -> Window:
        returns, *exog = self.windows.rows(days)
        return Window(returns, dict(*exog), self.levels, self.members.on(days))

    def _fit_batch(self, days: range) -> FilteredDays | None:
        twin = is_twin(self.forecaster, "fit_batch", "fit", "predict")
        if not (self.batched and self.refit == 1 and twin):
            return None
        batch = _quietly(lambda: self.forecaster.fit_batch(self._rows(days), self._fitted))
        if batch is None:
            return None
        if not (isinstance(batch, tuple) and len(batch) == 3):
            raise PluginError(f"{self.last.identity}: fit_batch must give (answer, params, fit).")
        return self._batch(days, *batch, noted=0)

    def _predict_batch(self, fitted: Any, days: range) -> FilteredDays | None:
        twin = is_twin(fitted, "predict_batch", "predict")
        if not (self.batched and len(days) > 1 and twin) or self.last.failure:
            return None
        answer = _quietly(lambda: fitted.predict_batch(self._rows(days)))
        if answer is None:
            return None
        return self._batch(days, answer, self._params([fitted] * len(days)), fitted, noted=1)

    def _batch(
        self, days: range, answer: object, params: Mapping[str, Array], fitted: Any, noted: int
    ) -> FilteredDays | None:
        """Take a twin's answer. The notices of the first ``noted`` days are out already."""
        who = f"The twin of {self.last.identity}"
        law = try_fit(lambda: as_law(answer, self.levels, (len(days),), who))
        if isinstance(law, FailedFit):
            return None
        for source in (fitted, law):
            self.last.pass_on_notices(source, days[noted:])
        latest = law.last if isinstance(law, AtLevels) else Rows(law, -1, len(days))
        self.last.update(PredictedDay(latest, fitted))
        return self._block(days, law, params)

    def _plain(self, steps: Sequence[tuple[int, PredictedDay | None]]) -> Iterator[FilteredDays]:
        if not (made := [step for _, step in steps if step]):
            return
        days = range(steps[-len(made)][0], steps[-1][0] + 1)
        law: Distribution = Stack([step.law for step in made])
        figures = [step.law for step in made if isinstance(step.law, AtLevels)]
        if len(figures) == len(made):
            var, es = (np.array([getattr(day, n) for day in figures]).T for n in ("var", "es"))
            law = AtLevels(self.levels, var, es)
        fits = [step.fitted for step in made]
        yield self._block(days, law, self._params(fits), fits)

    def _params(self, fits: Sequence[Any]) -> Mapping[str, Array]:
        try:
            return as_columns([getattr(fitted, "params", {}) for fitted in fits])
        except Exception as error:
            raise PluginError(
                f"{self.last.identity}: params must map names to numbers: {cause(error)}"
            ) from error

    def _block(
        self, days: range, law: Distribution, params: Mapping[str, Array], fits: Sequence[Any] = ()
    ) -> FilteredDays:
        if not self._started:
            first_window = self.windows.before(days.start)[0]
            check_sign(law, self.levels[-1], first_window, self.last.identity)
            self._started = True
        if isinstance(law, AtLevels):
            law, crossed = uncrossed(law)
            label = self.last.identity.label
            notice = about_method(label, "levels that cross were sorted", LEVELS_CROSS)
            self.last.incidents.add(notice, (crossed + days.start).tolist())
        residuals: Any = self._residuals(days, law, fits) if self.scored else ()
        mean, sigma = np.zeros(len(days)), np.ones(len(days))
        return FilteredDays(days, mean, sigma, residuals, law, params, fits)

    def _residuals(self, days: range, law: Distribution, fits: Sequence[Any]) -> list[Array]:
        """Give each day the normal scores of its window's PITs, to which a copula can be fitted."""
        if isinstance(law, AtLevels):
            raise InputError(
                f"{self.last.identity.label} gives no whole distribution to draw from. Use a "
                "model, or a forecaster that gives one."
            )
        if self.forecaster.members:
            return [self.members.residuals(day) for day in days]
        returns = self.windows.returns
        if self._scores is None:
            self._scores = np.zeros(len(returns) + 1)
            self._scores[: days.start] = _scores(self._first_pits(fits[0], days.start))
        outcomes = np.r_[returns, 0.0][days.start : days.stop]
        self._scores[days.start : days.stop] = _scores(law.cdf(outcomes))
        return [self._scores[self.windows.start(day) : day] for day in days]

    def _first_pits(self, fitted: Any, first: int) -> Array:
        """Ask the first fit about the days of its window. Where it cannot say, ranks serve."""
        returns = self.windows.returns[:first]
        pits = np.asarray(Empirical(np.sort(returns)).cdf(returns))
        for day in range(min(_WARM_UP, first // 2), first):
            with suppress(Exception):
                pits[day] = fitted.predict(self._window(day)).cdf(returns[day])
        return pits


def _scores(pits: Array) -> Array:
    return np.asarray(ndtri(np.clip(pits, 1e-12, 1 - 1e-12)))


def _quietly(twin: Callable[[], T]) -> T | None:
    """Call a twin. If it fails, the plain path finds the window at fault."""
    with suppress(InputError, PluginError), np.errstate(all="ignore"):
        if not isinstance(answer := try_fit(twin), FailedFit):
            return answer
    return None

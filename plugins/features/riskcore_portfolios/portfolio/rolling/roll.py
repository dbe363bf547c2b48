"""Rolling a portfolio's margins and joint model through the days."""

from collections import deque
from collections.abc import Collection, Generator, Iterator, Sequence
from contextlib import closing
from itertools import chain, dropwhile
from typing import cast

import attrs
import numpy as np

from riskcore import parallel
from riskcore.arrays import Array
from riskcore.errors import InputError
from riskcore.fatal import raise_if_fatal
from riskcore.forecasting.options import ForecastOptions
from riskcore.forecasting.rolling.last_good_fit import FailedFit, LastGoodFit
from riskcore_portfolios.portfolio.book import Book
from riskcore_portfolios.portfolio.rolling import horizons
from riskcore_portfolios.portfolio.rolling.log import RollLog
from riskcore_portfolios.portfolio.rolling.margins import (
    Kept,
    Margin,
    MarginLaw,
    Margins,
    MarginsDay,
)
from riskcore_portfolios.portfolio.rolling.newcomers import RULE, Fallback, Newcomers
from riskcore_portfolios.portfolio.rolling.refits import CopulaRefit, RefitTask, Refitter
from riskcore_portfolios.portfolio.rolling.sampler import Sampler
from riskcore_portfolios.portfolio.rolling.scenarios import Paths, Scenarios, Shocks

# Workers run some refits ahead, and the draws of each wait in memory.
_MOST_DRAWS_TO_SHARE = 2**22
_FLOORED = "cut to -100% in scenarios in which a past jump, at the day's volatility, lost more"
_NO_MEMBER = "There is no forecast, as no asset of the latest fit still has prices"


@attrs.frozen(eq=False)
class PortfolioDay:
    """The forecast of the period that starts on ``day``. It is valid until the next is made."""

    day: int
    scenarios: Scenarios
    daily: Paths
    """The paths of the first day alone."""
    sampler: Sampler
    laws: Sequence[MarginLaw]
    """Those of the joint model's assets."""
    newcomers: Newcomers | None


@attrs.frozen(eq=False)
class RollingPortfolio:
    """Everything that determines a portfolio's forecasts. It holds no state."""

    book: Book
    margins: Sequence[Margin]
    refitter: Refitter
    window: int
    refit: int
    first: int
    """The position of the first day that could be forecast, from which refits are counted."""
    options: ForecastOptions
    tail: float
    """The largest share of the paths that a level looks at."""

    def refit_before(self, day: int) -> int:
        """Give the last day up to this one on which a refit is due."""
        return day - (day - self.first) % self.refit

    def days(self, log: RollLog, start: int, wanted: Collection[int]) -> Iterator[PortfolioDay]:
        """Yield those ``wanted`` days that have a forecast, from the refit due on ``start``."""
        due = range(start, self.book.days + 1, self.refit)
        kept = Kept(self.window, due, wanted if self.options.simulated else ())
        fits = LastGoodFit[CopulaRefit](self.refitter.identity, log.joint)
        margins = dropwhile(lambda one: self._is_early(one, start), log.margins.days(kept))
        everyday = Margins(self.margins, self.book.days, len(self.book.assets))
        retries = everyday.days(Kept(self.window, range(start, due.stop)))
        sampler = None
        with closing(self._with_refits(margins, due)) as days:
            for today, refit in days:
                if refit is None and today.day in due:
                    refit = self.refitter(_task(today), sampler and self._warm_start(sampler))
                elif refit is None and fits.fit is None:
                    refit = self.refitter(_task(next(d for d in retries if d.day == today.day)))
                if refit is not None:
                    fits.update(refit)
                if isinstance(refit, CopulaRefit):
                    sampler = Sampler(refit, self.refitter)
                    fallback = Fallback(refit, self.book.returns, self.options.seed)
                elif sampler:  # an asset that has left gets 0
                    sampler.update(np.nan_to_num(today.latest[0, sampler.refit.members]))
                if today.day in wanted and fits.for_day(today.day) and sampler:
                    if np.isnan(today.sigma[0, sampler.refit.members]).all():
                        log.joint.add(_NO_MEMBER, [today.day])
                    else:
                        yield self._forecast(today, sampler, fallback, log)
        if fits.fit is None and fits.failure:
            raise fits.never_fitted("copula")
        if fits.fit is None:
            raise InputError("No day has a forecast for every asset. Use a shorter window.")

    def _is_early(self, today: MarginsDay, start: int) -> bool:
        """Fixed weights wait for every margin that is due, and dated holdings for the first."""
        lacking = np.isnan(today.sigma[0])
        if today.day < start or lacking.all():
            return True
        due = (margin.column for margin in self.margins if today.day in margin.days)
        return not self.book.is_dated and any(lacking[column] for column in due)

    @property
    def _starts_warm(self) -> bool:
        """Otherwise no refit depends on another, and a prediction needs the last alone."""
        return self.refitter.model.uses_previous and self.refit == 1

    def _warm_start(self, sampler: Sampler) -> object:
        return sampler.fitted if self._starts_warm else None

    def _with_refits(
        self, days: Iterator[MarginsDay], scheduled: range
    ) -> Generator[tuple[MarginsDay, CopulaRefit | FailedFit | None], None, None]:
        """Add the refits that workers can make ahead to the days on which they are due."""
        if (head := next(days, None)) is None:
            return
        days, due = chain([head], days), {day for day in scheduled if day >= head.day}
        waiting, errors = deque[MarginsDay](), list[Exception]()
        last = max(due, default=None)

        def tasks() -> Iterator[RefitTask]:
            try:
                for today in days:
                    waiting.append(today)
                    if today.day in due:
                        yield _task(today)
                    if today.day == last:
                        return
            except Exception as error:  # It is raised in its turn, however far ahead it was met.
                raise_if_fatal(error)
                errors.append(error)

        small = self.options.n_paths * len(self.book.assets) <= _MOST_DRAWS_TO_SHARE
        if due and small and not self._starts_warm:
            for refit in parallel.spread(self.refitter, tasks(), len(due)):
                while waiting[0].day not in due:
                    yield waiting.popleft(), None
                yield waiting.popleft(), refit
        yield from ((today, None) for today in waiting)
        if errors:
            raise errors[0]
        yield from ((today, None) for today in days)

    def _forecast(
        self, today: MarginsDay, sampler: Sampler, fallback: Fallback, log: RollLog
    ) -> PortfolioDay:
        day, members, amounts = today.day, sampler.refit.members, self.book.amounts(today.day)
        is_last, options = day == self.book.days, self.options
        mirrored = (amounts < 0) & ~np.isnan(today.sigma[1]) & (not sampler.is_finite)
        sides = zip(mirrored[members].tolist(), members.tolist(), strict=True)
        laws = cast("list[MarginLaw]", [today.laws[side][column] for side, column in sides])
        mean, sigma = np.zeros((2, len(amounts)))
        for own, both in ((mean, today.mean), (sigma, today.sigma)):
            own[members] = np.nan_to_num(np.where(mirrored, both[1], both[0])[members])
        # Tomorrow has every asset with prices, for other weights.
        wanted = (amounts != 0) | (is_last & (self.book.since[day] >= 0))
        newcomers = None
        if (short := np.flatnonzero(wanted & (sigma == 0))).size:
            since = {column: self.book.first_row(day, column) for column in short.tolist()}
            newcomers = fallback.on(day, since, today.sigma[0, members], sampler.size)
            sigma[short] = newcomers.sigma
            newcomers = newcomers.without(members)  # one that is back from a halt has its shocks
            log.note_assets(RULE, short[amounts[short] != 0], day)
        screened = sampler.can_screen and not (is_last or options.simulated)
        shocks = self._shocks(sampler, laws, newcomers, amounts * sigma if screened else None)
        unbounded = np.zeros(len(amounts), bool)
        unbounded[members] = sampler.unbounded
        paths = daily = Paths(mean, sigma, shocks, unbounded)
        if sampler.is_finite and (ruined := daily.ruined()).size:
            paths = daily = daily.floored()
            log.note_assets(_FLOORED, ruined[amounts[ruined] != 0], day)
        if options.simulated:
            rng = np.random.default_rng((options.seed, day, 0, options.horizon))
            orders = horizons.path_orders(sampler.size, options.n_paths, options.horizon, rng)
            paths, cut = horizons.by_simulation(daily, today, mirrored, wanted, orders)
            message = "cut to -100% on the paths on which they lost more than everything"
            log.note_assets(message, np.flatnonzero(cut & (amounts != 0)), day)
        elif options.horizon > 1:
            paths = horizons.by_square_root(daily, options.horizon)
        return PortfolioDay(day, Scenarios(paths, amounts), daily, sampler, laws, newcomers)

    def _shocks(
        self,
        sampler: Sampler,
        laws: Sequence[MarginLaw],
        newcomers: Newcomers | None,
        scales: Array | None,
    ) -> list[Shocks]:
        """Give every path, or those that matter to positions of these ``scales``."""
        paths: Array | slice = slice(None)
        if scales is None:
            shocks = sampler.shocks(laws)
        else:
            loadings, rest = scales[sampler.refit.members], np.zeros(sampler.size)
            if newcomers:
                loadings = loadings + scales[newcomers.columns] @ newcomers.beta / len(loadings)
                rest = scales[newcomers.columns] @ newcomers.own
            shocks, paths = sampler.screened(laws, loadings, rest, self.tail)
        if not newcomers:
            return [shocks]
        theirs = newcomers.shocks(shocks.values, paths)
        return [shocks, Shocks(newcomers.columns, theirs, shocks.counts)]


def _task(today: MarginsDay) -> RefitTask:
    """Take the assets' residuals, not the positions', so that weights do not change the fit."""
    members = sorted(today.residuals)
    columns = [today.residuals[column] for column in members]
    residuals = np.column_stack(columns) if members else np.empty((0, 0))
    return RefitTask(today.day, np.array(members, int), residuals)

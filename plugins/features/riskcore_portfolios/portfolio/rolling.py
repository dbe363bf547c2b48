"""Rolling a portfolio's margins and copula through the days."""

from collections import deque
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from itertools import chain

import attrs
import numpy as np

from riskcore import parallel
from riskcore.arrays import Array
from riskcore.dependence.joint import JointModel
from riskcore.fatal import raise_if_fatal
from riskcore.forecasting.rolling.incidents import Incidents
from riskcore.forecasting.rolling.last_good_fit import FailedFit, LastGoodFit
from riskcore.forecasting.series import Index
from riskcore.notices import Notice, code_of
from riskcore.registry.identity import Identity
from riskcore_portfolios.portfolio.margins import Margin, MarginDay
from riskcore_portfolios.portfolio.refits import CopulaRefit, Refitter
from riskcore_portfolios.portfolio.scenarios import Scenarios, Shocks

# Workers run some refits ahead, and the draws of each wait in memory.
_MOST_DRAWS_TO_SHARE = 2**22


@attrs.frozen(eq=False)
class PortfolioDay:
    day: int
    margins: Sequence[MarginDay]
    copula: CopulaRefit
    scenarios: Scenarios


class PortfolioIncidents:
    """The incidents of the copula and of each asset."""

    def __init__(self, margins: Sequence[Margin]) -> None:
        self.joint = Incidents()
        self.assets = {margin.asset: Incidents() for margin in margins}

    def notices(self, index: Index, only: int | None = None) -> list[str]:
        own = [
            Notice(f"{asset}: {notice}", code_of(notice))
            for asset, incidents in self.assets.items()
            for notice in incidents.notices(index, only)
        ]
        return [*own, *self.joint.notices(index, only)]


@attrs.frozen(eq=False)
class RollingPortfolio:
    """Everything that determines a portfolio's forecasts. It holds no state."""

    margins: Sequence[Margin]
    model: JointModel
    identity: Identity
    window: int
    refit: int
    first: int
    """The position of the first day to forecast, from which refits are counted."""
    n_paths: int
    seed: int
    value: float

    def days(self, log: PortfolioIncidents, start: int) -> Iterator[PortfolioDay]:
        """Yield the days from ``start``, or from the first good fit after it, to tomorrow."""
        amounts = self.value * np.abs([margin.weight for margin in self.margins])
        last: PortfolioDay | None = None
        fits = LastGoodFit[CopulaRefit](self.identity, log.joint)
        with closing(self._with_refits(self._margin_days(log, start))) as days:
            for today, refit in days:
                day = today[0].day
                if refit is None and last is None:
                    refit = self._refitter(self._task(today))
                if refit is not None:
                    fits.update(refit)
                if (copula := fits.for_day(day)) is None:
                    continue
                means, sigmas = np.array([(margin.mean, margin.sigma) for margin in today]).T
                shocks = self._shocks(today, copula, last)
                last = PortfolioDay(
                    day, today, copula, Scenarios(amounts * means, amounts * sigmas, shocks)
                )
                yield last
        if last is None:
            raise fits.never_fitted("copula")

    def _with_refits(
        self, days: Iterator[Sequence[MarginDay]]
    ) -> Generator[tuple[Sequence[MarginDay], CopulaRefit | FailedFit | None], None, None]:
        """Add the copula's refit to each day on which one is due. Workers may be some ahead."""
        head = next(days)
        start, tomorrow = head[0].day, len(self.margins[0].run.returns)
        due = {start, *(day for day in range(self.first, tomorrow + 1, self.refit) if day > start)}
        waiting, errors = deque[Sequence[MarginDay]](), list[Exception]()
        last = max(due)

        def tasks() -> Iterator[tuple[int, Array]]:
            try:
                for today in chain([head], days):
                    waiting.append(today)
                    if today[0].day in due:
                        yield self._task(today)
                    if today[0].day == last:
                        return
            except Exception as error:  # It is raised in its turn, however far ahead it was met.
                raise_if_fatal(error)
                errors.append(error)

        if self.n_paths * len(self.margins) > _MOST_DRAWS_TO_SHARE:
            refits: Iterator[CopulaRefit | FailedFit] = map(self._refitter, tasks())
        else:
            refits = parallel.spread(self._refitter, tasks(), len(due))
        for refit in refits:
            while waiting[0][0].day not in due:
                yield waiting.popleft(), None
            yield waiting.popleft(), refit
        yield from ((today, None) for today in waiting)
        if errors:
            raise errors[0]
        yield from ((today, None) for today in days)

    def _margin_days(self, log: PortfolioIncidents, start: int) -> Iterator[Sequence[MarginDay]]:
        streams = [margin.days(log.assets[margin.asset]) for margin in self.margins]
        heads = [next(stream) for stream in streams]
        start = max(start, *(head.day for head in heads))
        for i, stream in enumerate(streams):
            while heads[i].day < start:
                heads[i] = next(stream)
        yield heads
        yield from zip(*streams, strict=True)

    @property
    def _refitter(self) -> Refitter:
        return Refitter(self.model, self.identity, self.n_paths, self.seed)

    def _task(self, today: Sequence[MarginDay]) -> tuple[int, Array]:
        """Take the assets' residuals, not the positions', so that weights do not change the fit."""
        columns = zip(self.margins, today, strict=True)
        residuals = [margin.sign * one.residuals[-self.window :] for margin, one in columns]
        return today[0].day, np.column_stack(residuals)

    def _shocks(
        self, today: Sequence[MarginDay], copula: CopulaRefit, last: PortfolioDay | None
    ) -> Shocks:
        """Take quantiles only where the draws or the margin's law have changed."""
        kept = {}
        if last and last.copula is copula:
            old = last.scenarios.shocks
            same = (i for i, one in enumerate(today) if one.source is last.margins[i].source)
            kept = {i: (old.values[i], old.unbounded[i]) for i in same}
            if len(kept) == len(today):
                return old
        return Shocks.of(
            [
                kept.get(i) or margin.shocks(today[i].law, copula.draws[:, i].copy())
                for i, margin in enumerate(self.margins)
            ]
        )

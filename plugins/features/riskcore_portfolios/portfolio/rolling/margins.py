"""The assets of a portfolio, day by day. Each is rolled alone, and only what is needed is kept."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial

import attrs
import numpy as np
from scipy.special import ndtr

from riskcore import parallel, progress
from riskcore.arrays import Array
from riskcore.errors import InputError, PluginError, RiskcoreError, Undefined, cause
from riskcore.fatal import raise_if_fatal
from riskcore.forecasting.distribution import Affine, Distribution
from riskcore.forecasting.model import FittedModel
from riskcore.forecasting.rolling.filtering import FilteredDays
from riskcore.forecasting.rolling.fit import RollingFit
from riskcore.forecasting.rolling.incidents import Incidents
from riskcore.forecasting.rolling.stack import Stack
from riskcore.levels import tail_probability

# A margin that is paused holds a block of this many residuals, so keeping no more costs nothing.
_BLOCK_VALUES = 2**18
_ONE_SIGMA = ndtr([-1.0, 0.0, 1.0])


@attrs.frozen(eq=False)
class Margin:
    """A run of ``sign`` times an asset's simple returns, from the portfolio's row ``offset``.

    A short position's sign is -1, so that an estimator of the lower tail, such as ``pot``, always
    models the position's losses.
    """

    asset: str
    column: int
    offset: int
    sign: float
    run: RollingFit
    mirror: bool = False
    """Whether it only serves the days on which the asset is short, beside a run of sign 1."""

    @property
    def days(self) -> range:
        """The days that it is due to forecast."""
        return range(self.offset + self.run.first, self.offset + len(self.run.returns) + 1)

    @property
    def is_one_sided(self) -> bool:
        """Whether its law is made for the losses of its own side."""
        return self.run.estimator is not None or self.run.direct

    def blocks(self, kept: "Kept", incidents: Incidents) -> Iterator["MarginBlock"]:
        """Yield every day from the first good fit to the day after its last return."""
        last: object = None
        try:
            # A batch law has no quantile function of a single day.
            for made in attrs.evolve(self.run, batched=False, scored=True).blocks(incidents):
                block = self._standardised(made) if self.run.direct else made
                assert isinstance(block.law, Stack)
                start, laws = self.offset + block.days.start, {}
                sources = block.law.laws if self.is_one_sided else block.fits
                for i, source in enumerate(sources):
                    if source is not last:
                        laws[start + i], last = MarginLaw(self, block.law.laws[i]), source
                yield self._compact(block, laws, kept)
        except InputError as error:
            raise InputError(f"{self.asset}: {error}") from error

    def _standardised(self, block: FilteredDays) -> FilteredDays:
        """Give a forecaster's laws a centre and a scale, which a model's have."""
        assert isinstance(block.law, Stack)
        with self.blamed():
            low, mean, high = np.array([law.quantiles(_ONE_SIGMA) for law in block.law.laws]).T
            if not (np.isfinite(high - low) & (high > low)).all():
                raise Undefined("its middle quantiles do not rise")
        sigma = (high - low) / 2
        laws = map(Affine, block.law.laws, -mean / sigma, 1 / sigma)
        return attrs.evolve(block, mean=mean, sigma=sigma, law=Stack(list(laws)))

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Name this margin in whatever its law raises."""
        try:
            yield
        except Undefined as reason:
            raise InputError(
                f"The margin of {self.asset}, {self.run.name}, gives no whole distribution to "
                f"draw from ({reason}). Use another estimator, or the model alone."
            ) from None
        except RiskcoreError:
            raise
        except (Exception, SystemExit) as error:
            raise_if_fatal(error)
            raise PluginError(
                f"The margin of {self.asset}, {self.run.credited}, has a law that failed: "
                f"{cause(error)}"
            ) from error

    def _compact(
        self, block: FilteredDays, laws: Mapping[int, "MarginLaw"], kept: "Kept"
    ) -> "MarginBlock":
        days = range(self.offset + block.days.start, self.offset + block.days.stop)
        residuals = {
            day: self.sign * block.residuals[day - days.start][-kept.window :]
            for day in days
            if day in kept.residuals and not self.mirror
        }
        fits = {day: block.fits[day - days.start] for day in kept.fits if day in days}
        latest = self.sign * np.array([window[-1] for window in block.residuals])
        figures = np.array([self.sign * block.mean, block.sigma, latest])
        return MarginBlock(days, figures, block.params, laws, residuals, fits)


@attrs.frozen(eq=False)
class MarginLaw:
    """The law of a margin's residuals. While it is the same object, the law is the same."""

    margin: Margin
    law: Distribution

    def shocks(self, uniforms: Array) -> tuple[Array, bool]:
        """Turn the copula's draws into the asset's shocks, and tell if ES is infinite."""
        margin, law = self.margin, self.law
        with margin.blamed():
            unbounded = law.tail_mean(tail_probability(margin.run.levels[-1])) == -math.inf
            own = 1 - uniforms if margin.sign < 0 else uniforms.copy()
            shocks = np.asarray(law.quantiles(own), float)
            if shocks.shape != uniforms.shape:
                raise ValueError("quantile must give one number for each probability")
            if not np.isfinite(shocks).all():
                raise Undefined("some of its quantiles are not finite")
        return margin.sign * shocks, bool(unbounded)

    def probability(self, shock: float) -> float:
        """Give the draw that ``shocks`` would turn into this shock."""
        with self.margin.blamed():
            own = float(self.law.cdf(self.margin.sign * shock))
        return 1 - own if self.margin.sign < 0 else own


@attrs.frozen
class Kept:
    """The days whose last ``window`` residuals are needed, and those whose fits are."""

    window: int
    residuals: Collection[int]
    fits: Collection[int] = ()


@attrs.frozen(eq=False)
class MarginBlock:
    """Consecutive days of one margin. Means and residuals are the asset's, whatever the sign."""

    days: range
    figures: Array
    """A row each of means, volatilities, and residuals of the day before."""
    params: Mapping[str, Array]
    laws: Mapping[int, MarginLaw]
    """Only for the days on which the law changes."""
    residuals: Mapping[int, Array]
    fits: Mapping[int, FittedModel]


@attrs.frozen(eq=False)
class MarginsDay:
    """Every asset's forecast for one day. The first index is ``mirror``, the second the column."""

    day: int
    mean: Array
    sigma: Array
    """NaN where there is no forecast."""
    latest: Array
    """The residual of the day before."""
    laws: Sequence[Sequence[MarginLaw | None]]
    """The latest law, which outlives an asset that has left."""
    residuals: Mapping[int, Array]
    fits: Mapping[tuple[bool, int], FittedModel]


class Margins:
    """The state of all margins in one roll."""

    def __init__(self, margins: Sequence[Margin], days: int, assets: int) -> None:
        self.margins = margins
        self.incidents = [Incidents() for _ in margins]
        self.params: list[dict[str, Array]] = [{} for _ in range(assets)]
        """By column, each estimate for every day."""
        self._figures = np.full((3, days + 1, 2, assets), np.nan)
        self._laws: dict[int, list[MarginLaw]] = defaultdict(list)
        self._residuals: dict[int, dict[int, Array]] = defaultdict(dict)
        self._fits: dict[int, dict[tuple[bool, int], FittedModel]] = defaultdict(dict)

    def days(self, kept: Kept) -> Iterator[MarginsDay]:
        """Yield every day from the first on which a margin is due."""
        waiting = defaultdict(list)
        for margin, blocks in zip(self.margins, self._blocks(kept), strict=True):
            waiting[margin.days.start].append((margin, iter(blocks)))
        laws: list[list[MarginLaw | None]] = [[None] * len(self.params) for _ in range(2)]
        for day in range(min(waiting), self._figures.shape[1]):
            for margin, stream in waiting.pop(day, ()):
                with progress.shown_on(None):  # the margins' own bars would all move at once
                    block = next(stream, None)
                if block:
                    self._store(margin, block)
                    waiting[block.days.stop].append((margin, stream))
            if changed := self._laws.pop(day, ()):
                laws = [list(side) for side in laws]
                for law in changed:
                    laws[law.margin.mirror][law.margin.column] = law
            residuals, fits = self._residuals.pop(day, {}), self._fits.pop(day, {})
            mean, sigma, latest = self._figures[:, day]
            yield MarginsDay(day, mean, sigma, latest, laws, residuals, fits)

    def _blocks(self, kept: Kept) -> Iterator[Iterable[MarginBlock]]:
        """Roll each margin to its end, on any core, unless what is kept of it would be large."""
        laws = max(len(m.days) // (1 if m.run.direct else m.run.refit) for m in self.margins)
        if (len(kept.residuals) + laws) * kept.window > _BLOCK_VALUES:
            for margin, incidents in zip(self.margins, self.incidents, strict=True):
                yield margin.blocks(kept, incidents)
            return
        count = len(self.margins)
        with progress.task("Rolling margins", count) as advance:
            rolled = parallel.spread(partial(_whole, kept), self.margins, count)
            for i, (blocks, incidents) in enumerate(rolled):
                self.incidents[i] = incidents
                advance(1)
                yield blocks

    def _store(self, margin: Margin, block: MarginBlock) -> None:
        rows, column = slice(block.days.start, block.days.stop), margin.column
        self._figures[:, rows, int(margin.mirror), column] = block.figures
        for day, law in block.laws.items():
            self._laws[day].append(law)
        for day, residuals in block.residuals.items():
            self._residuals[day][column] = residuals
        for day, fit in block.fits.items():
            self._fits[day][margin.mirror, column] = fit
        for name, values in () if margin.mirror else block.params.items():
            blank = np.full(self._figures.shape[1], np.nan)
            self.params[column].setdefault(name, blank)[rows] = values


def _whole(kept: Kept, margin: Margin) -> tuple[list[MarginBlock], Incidents]:
    incidents = Incidents()
    with progress.shown_on(None):
        return list(margin.blocks(kept, incidents)), incidents

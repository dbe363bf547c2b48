"""Drawing samples under the null hypothesis that suits a test."""

import math
from bisect import bisect_left
from collections.abc import Hashable, Iterator
from functools import cached_property

import attrs
import numpy as np

from riskcore.arrays import Array
from riskcore.backtesting.backtest import Backtest
from riskcore.backtesting.nulls.cache import BoundedCache
from riskcore.backtesting.nulls.laws import DailyLaws, knot_positions
from riskcore.backtesting.sample import OUTCOMES, Column, Sample, SampleBatch, positions, scatter
from riskcore.errors import Undefined

NULLS = ("auto", "bernoulli")

_FREE_OF_FORECASTS = {"hits", "multilevel_hits", "pit"}
_BATCH_VALUES = 2**20

drawn_tails: BoundedCache[tuple[Array, Array]] = BoundedCache(2**22)
"""Hit days and knot positions. Series of one length share these, though not their returns."""


@attrs.frozen(eq=False)
class Null:
    """A way to redraw the outcomes of a sample. Its forecasts stay as they are."""

    sample: Sample
    shuffled: bool
    laws: DailyLaws | None = None
    grid: Array | None = None
    """The values that the PIT can take. A test would tell a continuous PIT from a rank."""
    forecast: Hashable | None = None
    """Stands for the forecasts, where other samples are known to have the same."""

    @property
    def note(self) -> str:
        """What the null assumes beyond a correct model."""
        notes = [self.laws.note] if self.laws else []
        if self.grid is not None and not self.shuffled:
            notes.append(f"the PIT is on a grid of {len(self.grid):,} values, and so is the null")
        return "; ".join(notes)

    def check(self) -> None:
        """Refuse to judge the order of days where there is no order to speak of."""
        for name in ("hits", "multilevel_hits"):
            if self.shuffled and set(self.sample._columns) == {name}:
                hit = self.sample[name].reshape(self.sample.days, -1).any(axis=1)
                if hit.sum() < 2 or (self.sample[name] == 0).sum() < 2:
                    raise Undefined("needs at least two hits and two days without")

    @property
    def key(self) -> Hashable | None:
        """Equal for samples that share this null distribution; None if no other sample does."""
        sample, names = self.sample, set(self.sample._columns)
        if self.shuffled:
            hits_only = names == {"hits"} and sample.hits.ndim == 1
            return (sample.days, sample._p, int(sample.hits.sum())) if hits_only else None
        grid = None if self.grid is None else self.grid.tobytes()
        forecast = () if names <= _FREE_OF_FORECASTS else self.forecast
        return (
            None if forecast is None else (sample.days, sample._p, frozenset(names), grid, forecast)
        )

    def batches(self, draws: int, seed: int) -> Iterator[SampleBatch]:
        """Yield the draws in batches of bounded size, each from a random stream of its own."""
        most = batch_size(self.sample.days)
        for number, start in enumerate(range(0, draws, most)):
            size, stream = min(most, draws - start), (seed, number)
            if self.shuffled:
                yield _shuffle(self.sample, size, np.random.default_rng(stream))
            else:
                yield _Independent(self, size, stream, draws).batch()


def is_shuffled(test: Backtest, sample: Sample, null: str) -> bool:
    """Tell whether a test's null is the days in random order, not independent uniform PIT values.

    Independence is judged given the outcomes seen, or too many hits would pass for clustering.
    Days with forecasts attached are not exchangeable, so they are never shuffled.
    """
    free = set(sample._columns) <= _FREE_OF_FORECASTS
    return free and test.question == "independence" and null == "auto"


def batch_size(days: int) -> int:
    """The number of samples to simulate at once."""
    return max(16, _BATCH_VALUES // days)


def _shuffle(sample: Sample, size: int, rng: np.random.Generator) -> SampleBatch:
    days = sample.days
    if set(sample._columns) != {"hits"} or sample.hits.ndim > 1:
        order = rng.permuted(np.broadcast_to(np.arange(days), (size, days)), axis=1)
        return SampleBatch(size, days, sample._p, {n: sample[n][order] for n in sample._columns})
    hit_days = _subsets(days, int(sample.hits.sum()), size, rng)
    hits = {"hits": lambda: scatter(hit_days, 1.0, np.zeros((size, days)))}
    return SampleBatch(size, days, sample._p, hits, hit_days=hit_days)


def _subsets(days: int, count: int, size: int, rng: np.random.Generator) -> Array:
    """Draw ``size`` sorted sets of ``count`` distinct days, all sets being equally likely."""
    if count == 0 or count > days // 4:
        hits = np.broadcast_to(np.arange(days) < count, (size, days))
        return positions(rng.permuted(hits, axis=1))
    # Redrawing the repeats treats all days alike, so it favours no set.
    chosen = np.sort(rng.integers(days, size=(size, count), dtype=np.int32))
    rows = np.arange(size)
    while rows.size:
        part = chosen[rows]
        repeats = part[:, 1:] == part[:, :-1]
        part[:, 1:][repeats] = rng.integers(days, size=np.count_nonzero(repeats))
        part.sort()
        chosen[rows] = part
        rows = rows[repeats.any(axis=1)]
    return chosen.astype(np.int64)


class _Independent:
    """Independent uniform PIT values, drawn tail first so that most tests never draw the rest."""

    def __init__(self, null: Null, size: int, stream: tuple[int, int], draws: int) -> None:
        self.sample, self.laws, self.grid = null.sample, null.laws, null.grid
        self.size, self.stream = size, stream
        self.days, self.p = null.sample.days, null.sample.tail_probabilities[0]
        if self.grid is not None and not {"hits", "multilevel_hits", "returns"} & {
            *self.sample._columns
        }:
            # The tail is the PIT's own, whose chance on a grid is not quite p.
            self.p = max(np.count_nonzero(self.grid < self.p) / len(self.grid), 1e-15)
        # Draws that do not all fit would only push one another out. Padding about doubles them.
        fits = 4 * draws * (self.days * self.p + 4) <= drawn_tails.most
        self.key = (self.days, self.p, size, stream) if self.laws and fits else None
        self.kept = drawn_tails.get(self.key)

    def batch(self) -> SampleBatch:
        sample = self.sample
        drawn: dict[str, Column] = {
            "hits": self.multilevel_hits if isinstance(sample._p, tuple) else self.hits,
            "multilevel_hits": self.multilevel_hits,
            "pit": lambda: self.on_grid(self.pit),
            "returns": lambda: self.returns(self.pit, np.arange(self.days)),
        }
        return SampleBatch(
            self.size,
            self.days,
            sample._p,
            {name: drawn[name] if name in drawn else sample[name] for name in sample._columns},
            shared=frozenset(sample._columns).difference(OUTCOMES),
            hit_days=lambda: self.hit_days.copy(),  # A test may write to it.
            at_hits={
                "pit": lambda: np.where(
                    self.hit_days < self.days, self.on_grid(self.tail_pit), np.nan
                ),
                "returns": self.tail_returns,
            },
        )

    @cached_property
    def hit_days(self) -> Array:
        """Add up geometric gaps until every sample has run past its last day."""
        if self.kept:
            return self.kept[0]
        from riskcore.backtesting.nulls.kernel import add_gaps  # numba is slow to import

        rng, expected, rate = self._rng(0), self.days * self.p, -math.log1p(-self.p)
        width = math.ceil(expected + 4 * math.sqrt(expected) + 2)
        parts, last = [], np.full(self.size, -1)
        while last.min() < self.days:
            parts.append(
                add_gaps(last, rng.standard_exponential((self.size, width)), rate, self.days)
            )
            last, width = parts[-1][:, -1].copy(), 8
        days = np.hstack(parts) if len(parts) > 1 else parts[0]
        used = bisect_left(range(days.shape[1]), self.days, key=lambda i: days[:, i].min())
        return days[:, : max(1, used)]

    @cached_property
    def tail_pit(self) -> Array:
        return self.p * (self._rng(1).random(self.hit_days.shape) + 2.0**-60)

    @cached_property
    def pit(self) -> Array:
        body = self.p + (1 - 2.0**-52 - self.p) * self._rng(2).random((self.size, self.days))
        return scatter(self.hit_days, self.tail_pit, body)

    def on_grid(self, pit: Array) -> Array:
        return pit if self.grid is None else self.grid[(pit * len(self.grid)).astype(int)]

    def hits(self) -> Array:
        return scatter(self.hit_days, 1.0, np.zeros((self.size, self.days)))

    def multilevel_hits(self) -> Array:
        pit = scatter(self.hit_days, self.tail_pit, np.ones((self.size, self.days)))
        return (pit[..., None] < np.array(self.sample.tail_probabilities)).astype(float)

    def returns(self, pit: Array, days: Array) -> Array:
        assert self.laws is not None
        return self.laws.quantile(pit, days)

    def tail_returns(self) -> Array:
        assert self.laws is not None
        if self.kept is None:
            self.kept = self.hit_days.copy(), knot_positions(self.tail_pit, self.laws.p)
            if self.key:
                drawn_tails.put(self.key, self.kept, 2 * self.hit_days.size)
        return self.laws.at_hits(self.kept[1], self.kept[0])

    def _rng(self, part: int) -> np.random.Generator:
        """Each part has its own stream, so it does not matter which a test reads first."""
        return np.random.default_rng((*self.stream, part))

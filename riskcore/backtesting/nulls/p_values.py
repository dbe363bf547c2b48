"""Finite-sample p-values: a statistic ranked within its exact or simulated null distribution."""

from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property
from itertools import chain

import attrs
import numpy as np

from riskcore import progress
from riskcore.arrays import Array
from riskcore.backtesting.backtest import Backtest
from riskcore.backtesting.nulls.cache import BoundedCache
from riskcore.backtesting.nulls.sampling import Null, drawn_tails
from riskcore.backtesting.sample import Sample, SampleBatch
from riskcore.errors import PluginError, Undefined
from riskcore.registry.method import is_twin

TIES = ("conservative", "random")

_TIE_TOLERANCE = 1e-8
# More draws than this are ranked piece by piece and forgotten, so memory does not grow with them.
_PIECE = 2**17
_CACHED_VALUES = 2**22
# What an entry of the cache takes beside its values, counted as values.
_OVERHEAD = 64


@attrs.frozen(eq=False)
class _Piece:
    """Sorted null values, with the weight of those before and of those from each position on."""

    values: Array
    below: Array
    above: Array
    exact: bool

    @classmethod
    def of(cls, values: Array, probabilities: Array | None = None) -> "_Piece":
        if probabilities is None:
            values = np.sort(values)
            below = np.arange(len(values) + 1.0)
            return cls(values, below, below[::-1], exact=False)
        order = np.argsort(values)
        weights = probabilities[order]
        below = np.concatenate([[0.0], np.cumsum(weights)])
        above = np.concatenate([np.cumsum(weights[::-1])[::-1], [0.0]])
        return cls(values[order], below, above, exact=True)

    @cached_property
    def scale(self) -> float:
        """The null's own scale gives a floor for statistics that are zero up to rounding."""
        deciles = self.values[self.below[1:].searchsorted(self.below[-1] * np.array([0.1, 0.9]))]
        return float(np.abs(deciles[np.isfinite(deciles)]).max(initial=0.0))

    def rank(self, observed: Array) -> Array:
        """Return the weight below, tied with and above each observed value."""
        if not self.values.size:
            return np.zeros((3, len(observed)))
        tolerance = _TIE_TOLERANCE * np.where(
            np.isinf(observed), 0, np.abs(observed) + self.scale / 10
        )
        left = np.searchsorted(self.values, observed - tolerance, side="left")
        right = np.searchsorted(self.values, observed + tolerance, side="right")
        # Subtract the smaller sums, so that a tiny tail probability keeps its digits.
        tied = np.where(
            self.above[left] < self.below[right],
            self.above[left] - self.above[right],
            self.below[right] - self.below[left],
        )
        return np.array([self.below[left], tied, self.above[right]])


@attrs.frozen(eq=False)
class PValues:
    """``draws`` counts the null draws on which the statistic was defined; 0 if exact."""

    values: Array
    exact: bool
    draws: int


_cache: BoundedCache[list[_Piece]] = BoundedCache(_CACHED_VALUES)
_most_kept: ContextVar[int] = ContextVar("most_kept", default=_PIECE)


@contextmanager
def keeping_large_nulls() -> Iterator[None]:
    """Cache nulls of many draws too, for a caller that will ask for the same ones again."""
    token = _most_kept.set(_CACHED_VALUES // 2)
    try:
        yield
    finally:
        _most_kept.reset(token)


def p_values(
    test: Backtest,
    statistics: Array,
    null: Null,
    n_sims: int,
    seed: int,
    coin: np.random.Generator | None = None,
) -> PValues:
    """Rank statistics that share a null. Ties count as extreme, unless ``coin`` breaks them."""
    null.check()
    observed = test.ordering(statistics, null.sample)
    ranks, exact = np.zeros((3, len(observed))), False
    for piece in _pieces(test, null, n_sims, seed):
        ranks += piece.rank(observed)
        exact = piece.exact
    below, tied, above = ranks
    total = ranks.sum(axis=0)
    if not total.all():
        raise Undefined("the statistic is undefined on every draw from the null")
    tied_above = tied_below = tied
    if coin is not None:
        share = coin.random(len(observed))
        tied_above = share * tied if exact else np.floor(share * (tied + 1))
        tied_below = tied - tied_above
    own = 0 if exact else 1
    upper = (own + above + tied_above) / (own + total)
    lower = (own + below + tied_below) / (own + total)
    chosen = {"upper": upper, "lower": lower, "both": 2 * np.minimum(upper, lower)}[test.tail]
    return PValues(np.minimum(chosen, 1.0), exact, 0 if exact else int(total[0]))


def statistics_of(test: Backtest, batch: SampleBatch) -> Array:
    """Compute a test's statistic on each sample, with NaN where it is undefined."""
    with np.errstate(all="ignore"):
        twin = is_twin(test, "statistic_batch", "statistic")
        values = test.statistic_batch(batch) if twin else None
        if values is None:
            return np.fromiter((plain_statistic(test, sample) for sample in batch), float)
    if np.shape(values) != (batch.size,):
        raise PluginError(f"statistic_batch gave shape {np.shape(values)} for {batch.size} samples")
    return np.asarray(values, float)


def plain_statistic(test: Backtest, sample: Sample) -> float:
    """Compute one statistic, with NaN for undefined."""
    try:
        return float(test.statistic(sample))
    except Undefined:
        return np.nan


def forget_nulls() -> None:
    """Empty the cache of null distributions."""
    _cache.clear()
    drawn_tails.clear()


def _pieces(test: Backtest, null: Null, n_sims: int, seed: int) -> Iterable[_Piece]:
    key = _key(test, null, n_sims, seed)
    if (pieces := _cache.get(key)) is not None:
        return pieces
    law = test.exact(null.sample, null.shuffled) if is_twin(test, "exact", "statistic") else None
    if law is not None:
        defined = ~np.isnan(law[0])
        pieces = [_Piece.of(test.ordering(law[0][defined], null.sample), law[1][defined])]
    elif key is None or n_sims > _most_kept.get():
        return _simulate(test, null, n_sims, seed)
    else:
        pieces = list(_simulate(test, null, n_sims, seed))
    if key is not None:
        _cache.put(key, pieces, sum(len(piece.values) + _OVERHEAD for piece in pieces))
    return pieces


def _key(test: Backtest, null: Null, n_sims: int, seed: int) -> Hashable | None:
    """Only a frozen attrs instance is known to mean the same test the next time."""
    frozen = attrs.has(type(test)) and type(test).__hash__ not in (None, object.__hash__)
    if (shared := null.key) is None or not frozen or getattr(test, "__dict__", None):
        return None
    key = (test, null.shuffled, shared, n_sims, seed)
    try:
        hash(key)
    except TypeError:
        return None
    return key


def _simulate(test: Backtest, null: Null, n_sims: int, seed: int) -> Iterator[_Piece]:
    held: list[Array] = []
    with progress.task(f"{getattr(test, 'name', 'test')}: null", n_sims) as advance:
        for batch in chain(null.batches(n_sims, seed), [None]):
            if batch is None or sum(map(len, held)) >= _PIECE:
                values = np.concatenate(held)
                yield _Piece.of(test.ordering(values[~np.isnan(values)], null.sample))
                held.clear()
            if batch is not None:
                held.append(statistics_of(test, batch))
                advance(batch.size)

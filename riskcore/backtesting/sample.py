"""What a backtest sees: one sample, or a batch of simulated ones."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, partial
from typing import Any

import attrs
import numpy as np

from riskcore.arrays import Array

Column = Array | Callable[[], Array]

OUTCOMES = ("hits", "multilevel_hits", "pit", "returns")


class _Inputs:
    """Named read-only columns, each computed when first asked for."""

    hits: Array
    """1.0 where the return fell below minus the VaR, else 0.0."""
    multilevel_hits: Array
    """Hits with a last axis over ``tail_probabilities``."""
    pit: Array
    """Strictly between 0 and 1."""
    returns: Array
    var: Array
    """A positive loss. A test that is not per level gets a last axis over the levels."""
    es: Array
    sigma: Array

    def __init__(
        self, days: int, p: float | tuple[float, ...], columns: Mapping[str, Column]
    ) -> None:
        self.days = days
        self._p = p
        self._columns = dict(columns)

    @property
    def p(self) -> float:
        """The tail probability: one minus the level."""
        if isinstance(self._p, tuple):
            raise AttributeError("p")
        return self._p

    @property
    def tail_probabilities(self) -> tuple[float, ...]:
        """The tail probability of each level, largest first."""
        return self._p if isinstance(self._p, tuple) else (self._p,)

    def __contains__(self, name: str) -> bool:
        return name in self._columns

    def __getitem__(self, name: str) -> Array:
        column = self._columns[name]
        if callable(column):
            column = self._columns[name] = column()
        view = column.view()
        view.flags.writeable = False
        return view

    def __getattr__(self, name: str) -> Array:
        if name.startswith("_"):
            raise AttributeError(name)
        if name == "p":
            raise AttributeError("this test runs once for all levels; set per_level = True for p")
        if name not in self._columns:
            raise AttributeError(f'the sample has no "{name}": add it to the test\'s needs')
        return self[name]


@attrs.frozen
class History:
    """What a sample's columns cannot tell of the forecasts that they came from."""

    horizon: int = 1
    """The days that one row covers."""
    dropped_days: int = 0
    """How many days were left out for lack of P&L or VaR."""
    unit: str = "day"
    """What a row is: a day, week, month, quarter or period."""
    overlapping: bool = False
    """Whether neighbouring rows cover some of the same days."""
    has_actual_pnl: bool = True
    """False if the hypothetical P&L stands in for it."""


class Sample(_Inputs):
    """The inputs that a test needs, as read-only float64 arrays over the days.

    An input is an attribute, or ``sample["its name"]``: ``hits``, ``multilevel_hits``, ``pit``,
    ``returns``, ``var``, ``es``, ``sigma`` or an extra. ``name in sample`` tells whether it is
    there.

    Parameters
    ----------
    days : int
        The length of each input.
    p : float or tuple of float
        The tail probability; for a test of all levels, those of each, largest first.
    columns : mapping of str to ndarray
        The inputs by name.
    history : optional
        For rules and notes: ``horizon``, ``dropped_days``, the ``unit`` of a row, whether rows are
        ``overlapping``, and ``has_actual_pnl``. A simulated sample has the defaults, so a statistic
        whose null is simulated must not depend on it.

    Examples
    --------
    >>> import numpy as np, riskcore as rc
    >>> sample = rc.Sample(100, 0.01, {"hits": np.eye(100)[7]})
    >>> rc.backtests.create("kupiec").statistic(sample) < 1e-9
    True
    """

    def __init__(
        self,
        days: int,
        p: float | tuple[float, ...],
        columns: Mapping[str, Column],
        *,
        history: History | None = None,
    ) -> None:
        super().__init__(days, p, columns)
        self.history = history or History()


class SampleBatch(_Inputs):
    """Many samples at once, for a test's ``statistic_batch``.

    Outcomes have a first axis over the samples. Forecasts that the samples share have no such axis,
    and broadcast. Hits are rare, so a twin is much faster if it uses only ``hit_days``, ``counts``
    and ``at_hits``.

    Parameters
    ----------
    size : int
        The number of samples.
    days, p, columns
        As for `Sample`. A column may be a function, which is called when it is first needed.
    shared : frozenset of str
        The columns that have no axis over the samples.
    hit_days : ndarray or function, optional
        The property of that name, where it is known already.
    at_hits : mapping of str to function, optional
        Likewise the answers of the method of that name.

    Examples
    --------
    >>> import numpy as np, riskcore as rc
    >>> rc.SampleBatch(2, 3, 0.05, {"hits": np.array([[0.0, 1, 1], [0, 0, 0]])}).counts.tolist()
    [2, 0]
    """

    def __init__(
        self,
        size: int,
        days: int,
        p: float | tuple[float, ...],
        columns: Mapping[str, Column],
        *,
        shared: frozenset[str] = frozenset(),
        hit_days: Column | None = None,
        at_hits: Mapping[str, Callable[[], Array]] | None = None,
    ) -> None:
        super().__init__(days, p, columns)
        self.size = size
        self._shared = shared
        self._hit_days = hit_days
        self._at_hits = at_hits or {}

    @classmethod
    def of(cls, *samples: Sample) -> "SampleBatch":
        """Stack samples that have the same inputs, length and levels."""
        first = samples[0]
        columns = {name: np.stack([sample[name] for sample in samples]) for name in first._columns}
        return cls(len(samples), first.days, first._p, columns)

    @cached_property
    def hit_days(self) -> Array:
        """The positions of each sample's hits, ascending, in a row that is padded with ``days``.

        For a test of the PIT that does not need hits, these are the days with PIT below p. With
        several levels they are the hits of the largest tail probability.
        """
        if self._hit_days is not None:
            return self._hit_days() if callable(self._hit_days) else self._hit_days
        if "hits" in self:
            return positions(self.hits > 0)
        if "multilevel_hits" in self:
            return positions(self.multilevel_hits[..., 0] > 0)
        if "pit" in self:
            return positions(self.pit < self.tail_probabilities[0])
        return positions(self.returns < -self.var)

    @cached_property
    def counts(self) -> Array:
        """The number of hits in each sample."""
        counts: Array = (self.hit_days < self.days).sum(axis=1)
        return counts

    def at_hits(self, name: str) -> Array:
        """Return an input's values on ``hit_days``, with NaN in the padding."""
        if name in self._at_hits:
            return self._at_hits[name]()
        column = np.broadcast_to(self[name], (self.size, self.days))
        values = np.take_along_axis(column, np.minimum(self.hit_days, self.days - 1), axis=1)
        return np.where(self.hit_days < self.days, values, np.nan)

    def __iter__(self) -> Iterator[Sample]:
        for row in range(self.size):
            columns = {name: partial(self._row, name, row) for name in self._columns}
            yield Sample(self.days, self._p, columns)

    def _row(self, name: str, row: int) -> Any:
        return self[name] if name in self._shared else self[name][row]


def positions(hits: Array) -> Array:
    """Turn rows of booleans into rows of positions, padded with the number of days."""
    size, days = hits.shape
    rows, columns = np.divmod(np.flatnonzero(hits), days)
    counts = np.bincount(rows, minlength=size)
    padded = np.full((size, max(1, counts.max())), days)
    padded[np.arange(padded.shape[1]) < counts[:, None]] = columns
    return padded


def scatter(hit_days: Array, values: Array | float, background: Array) -> Array:
    """Write values into the rows of ``background`` on the hit days."""
    real = hit_days < background.shape[1]
    background[np.nonzero(real)[0], hit_days[real]] = np.broadcast_to(values, real.shape)[real]
    return background

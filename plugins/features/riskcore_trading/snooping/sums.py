"""The means of every rule in every draw, with a third of a matrix product's additions.

A draw's sum weights each bar by how often it was drawn. Over three bars in a row, a thousand draws
have under a hundred different patterns of such counts. So each pattern's sum is worked out once,
and a draw adds one of them per three bars. The additions of a rule and a draw are the same, in the
same order, whatever other rules and draws there are. So no split of the work changes a bit.
"""

import attrs
import numpy as np

from riskcore.arrays import Array
from riskcore.compilation import jit
from riskcore_trading.threads import in_threads, slices

_WIDTH = 128
"""The rules that are summed side by side, in loops that vectorise."""
_TRIPLES = 6
_STAGE = 3 * _TRIPLES
_COMMON = 8
"""Counts below this are looked up. A larger one is rare, and makes a pattern of its own."""
_PRODUCTS, _PRODUCTS_PER_CELL = 2**28, 256
_CACHE_LINE = 64


@attrs.frozen(eq=False)
class Draws:
    """Some bootstrap samples, as patterns of counts. Their codes have room for 10,000."""

    patterns: Array
    """A row of three counts per pattern, those of the first triple of bars first."""
    ends: Array
    """The row at which each triple's patterns begin, and then the last one's end."""
    codes: Array
    """Stages by draws by triples: the draw's pattern, counted from the stage's first."""

    @classmethod
    def of(cls, bars: int, block: float, count: int, rng: np.random.Generator) -> "Draws":
        """Make the draws that ``snooping_bootstrap.drawn_bars`` would make."""
        stages = -(-bars // _STAGE)
        # A count has mean 1 and at most a Poisson tail, so a byte holds it.
        counts = np.zeros((count, stages * _STAGE), np.uint8)
        for row in counts:
            jumps = rng.random(bars) < 1 / block
            jumps[0] = True
            _count_bars(jumps, rng.integers(bars, size=np.count_nonzero(jumps)), row)
        patterns = np.empty((counts.size // 3, 3), np.uint8)
        ends = np.zeros(stages * _TRIPLES + 1, np.uint32)
        codes = np.empty((stages, count, _TRIPLES), np.uint16)
        _find_patterns(counts, patterns, ends, codes, np.empty(_COMMON**3, np.int64))
        return cls(patterns[: ends[-1]], ends, codes)

    def average(self, performance: Array, means: Array) -> None:
        """Fill ``means``, which is draws by rules, from ``performance``, which is rules by bars."""
        rules, bars = performance.shape
        most, width = int(np.diff(self.ends[::_TRIPLES]).max()), min(_WIDTH, rules)

        def fill(tiles: slice) -> None:
            first, last = _WIDTH * tiles.start, min(_WIDTH * tiles.stop, rules)
            scratch = _aligned(_STAGE, width), _aligned(most, width), _aligned(len(means), width)
            coded = self.patterns, self.ends, self.codes
            _average(performance, first, last, *coded, *scratch, means)

        parts = slices(-(-rules // _WIDTH), _WIDTH * bars * len(means), _PRODUCTS)
        in_threads(fill, parts, bars * means.size // _PRODUCTS_PER_CELL)


def _aligned(rows: int, columns: int) -> Array:
    """Make a table that starts on a line of the cache, so that fewer loads straddle two."""
    cells = np.zeros(rows * columns + _CACHE_LINE // 8)
    start = -cells.ctypes.data % _CACHE_LINE // 8
    return cells[start : start + rows * columns].reshape(rows, columns)


@jit
def _count_bars(jumps: Array, shifts: Array, counts: Array) -> None:
    bars, run = len(jumps), -1
    for bar in range(bars):
        run += jumps[bar]
        drawn = bar + shifts[np.uint64(run)]
        counts[np.uint64(drawn - bars * (drawn >= bars))] += 1


@jit
def _find_patterns(counts: Array, patterns: Array, ends: Array, codes: Array, seen: Array) -> None:
    found = 0
    for key in range(len(seen)):
        seen[key] = -1
    for triple in range(len(ends) - 1):
        stage, at, own = triple // _TRIPLES, triple % _TRIPLES, found
        first, bar = ends[stage * _TRIPLES], 3 * triple
        for draw in range(len(counts)):
            a, b, c = counts[draw, bar], counts[draw, bar + 1], counts[draw, bar + 2]
            common = (a | b | c) < _COMMON
            key = (np.int64(a) * _COMMON + b) * _COMMON + c
            row = seen[key] if common else -1
            if row < own:
                row, found = found, found + 1
                patterns[row, 0], patterns[row, 1], patterns[row, 2] = a, b, c
                if common:
                    seen[key] = row
            codes[stage, draw, at] = row - first
        ends[triple + 1] = found


@jit(nogil=True)
def _average(
    performance: Array,
    first: int,
    last: int,
    patterns: Array,
    ends: Array,
    codes: Array,
    values: Array,
    sums: Array,
    totals: Array,
    means: Array,
) -> None:
    """``values``, ``sums`` and ``totals`` are scratch, with a column per rule."""
    bars = performance.shape[1]
    for rule in range(first, last, _WIDTH):
        width = min(_WIDTH, last - rule)
        for stage in range(len(codes)):
            # Past the last bar, what is left in values has a count of 0.
            start = stage * _STAGE
            for column in range(width):
                for bar in range(min(_STAGE, bars - start)):
                    values[bar, column] = performance[
                        np.uint64(rule + column), np.uint64(start + bar)
                    ]
            row = 0
            for at in range(_TRIPLES):
                x, y, z = values[3 * at], values[3 * at + 1], values[3 * at + 2]
                triple = stage * _TRIPLES + at
                for pattern in range(np.uint64(ends[triple]), np.uint64(ends[triple + 1])):
                    a, b, c = patterns[pattern, 0], patterns[pattern, 1], patterns[pattern, 2]
                    for column in range(sums.shape[1]):
                        sums[row, column] = x[column] * a + y[column] * b + z[column] * c
                    row += 1
            _add_patterns(sums, codes[stage], totals)
        for draw in range(len(totals)):
            for column in range(width):
                means[draw, np.uint64(rule + column)] = totals[draw, column] / bars
                totals[draw, column] = 0


@jit
def _add_patterns(sums: Array, chosen: Array, totals: Array) -> None:
    """Add to each draw's totals the sums of its six patterns in a stage."""
    for draw in range(len(chosen)):
        a, b, c = sums[chosen[draw, 0]], sums[chosen[draw, 1]], sums[chosen[draw, 2]]
        d, e, f = sums[chosen[draw, 3]], sums[chosen[draw, 4]], sums[chosen[draw, 5]]
        for column in range(totals.shape[1]):
            totals[draw, column] += (
                a[column] + b[column] + c[column] + d[column] + e[column] + f[column]
            )

"""The pair counts of the BDS test for a batch of samples, in memory linear in the days.

The days close to a given day have consecutive ranks, so closeness is a range of ranks.
"""

import numpy as np

import riskcore as rc

_WORD = 64
# Ctrl-C waits for a compiled call to end.
_STEPS_PER_CALL = 2**29
_ONE = np.uint64(1)
_BIT_MASK, _PAIR_MASK, _NIBBLE_MASK, _BYTE_ONES = (
    np.uint64(0x0101010101010101 * byte) for byte in (0x55, 0x33, 0x0F, 0x01)
)


def count_neighbours(
    ascending: rc.Array, order: rc.Array, radius: rc.Array, dimension: int
) -> tuple[rc.Array, rc.Array, rc.Array]:
    """Count each value's neighbours, the close pairs of runs, and the close pairs of late days.

    ``ascending`` holds each sample's sorted values, and ``order`` the day of each. The late days
    are all but the first ``dimension`` − 1.
    """
    rank, start, stop = np.empty((3, *order.shape), np.int32)
    _rank_ranges(ascending, order, radius, rank, start, stop)
    close_runs = np.zeros(len(order), np.int64)
    if dimension == 2:
        _sweep(order, rank, start, stop, close_runs)
    else:
        firsts = np.arange(0, rank.shape[1] - dimension + 1, _WORD - dimension + 1)
        step = max(1, _STEPS_PER_CALL // (rank.size * dimension))
        for at in range(0, len(firsts), step):
            _bit_sets(rank, start, stop, dimension, firsts[at : at + step], close_runs)
    neighbours = stop - start - 1.0
    early = rank[:, : dimension - 1]
    first, last, count = (np.take_along_axis(a, early, axis=1) for a in (start, stop, neighbours))
    inside = (first[:, :, None] <= early[:, None]) & (early[:, None] < last[:, :, None])
    among_early = (inside.sum(axis=(1, 2)) - (dimension - 1)) / 2
    return neighbours, close_runs, neighbours.sum(axis=1) / 2 - count.sum(axis=1) + among_early


@rc.jit
def _rank_ranges(
    ascending: rc.Array,
    order: rc.Array,
    radius: rc.Array,
    rank: rc.Array,
    start: rc.Array,
    stop: rc.Array,
) -> None:
    """Fill in each day's rank, and for each rank r the range of those close to it, r included."""
    size, days = order.shape
    for row in range(size):
        values, low, high = ascending[row], 0, 0
        for r in range(days):
            rank[row, order[row, r]] = r
            while low < r and values[r] - values[low] >= radius[row]:
                low += 1
            while high < days and (high <= r or values[high] - values[r] < radius[row]):
                high += 1
            start[row, r], stop[row, r] = low, high


@rc.jit
def _sweep(
    order: rc.Array, rank: rc.Array, start: rc.Array, stop: rc.Array, close_runs: rc.Array
) -> None:
    """Count close runs of two days in T log T steps.

    Going up the ranks, a binary tree of counts holds the next day's rank for each close day below.
    Every walk has the tree's full height, so the processor predicts all branches.
    """
    size, days = order.shape
    height = 1
    while 1 << height <= days:
        height += 1
    leaves = 1 << height
    tree = np.zeros(2 * leaves, np.int32)
    for row in range(size):
        tree[:] = 0
        oldest, total = 0, 0
        for r in range(days):
            while oldest < start[row, r]:
                if order[row, oldest] + 1 < days:
                    leaf = leaves + rank[row, order[row, oldest] + 1]
                    for level in range(height):
                        tree[np.uint64(leaf >> level)] -= 1
                oldest += 1
            if order[row, r] + 1 < days:
                after = rank[row, order[row, r] + 1]
                low, high = leaves + start[row, after], leaves + stop[row, after]
                leaf = leaves + after
                for _ in range(height):
                    # A right child has all of its sibling's count below it.
                    total += (high & 1) * tree[np.uint64(high - 1)]
                    total -= (low & 1) * tree[np.uint64(low - 1)]
                    low, high = low >> 1, high >> 1
                for level in range(height):
                    tree[np.uint64(leaf >> level)] += 1
        close_runs[row] = total


@rc.jit
def _bit_sets(
    rank: rc.Array,
    start: rc.Array,
    stop: rc.Array,
    dimension: int,
    firsts: rc.Array,
    close_runs: rc.Array,
) -> None:
    """Count close runs of any length, a block of 64 days against all later days at a time."""
    size, days = rank.shape
    runs, stride = days - dimension + 1, _WORD - dimension + 1
    by_rank, close, joint = np.empty((3, days + 1), np.uint64)
    for row in range(size):
        for first in firsts:
            by_rank[:] = 0
            for bit in range(min(_WORD, days - first)):
                r = rank[row, first + bit]
                by_rank[start[row, r]] ^= _ONE << np.uint64(bit)
                by_rank[stop[row, r]] ^= _ONE << np.uint64(bit)
            word = np.uint64(0)
            for r in range(days):
                word ^= by_rank[r]
                by_rank[r] = word
            # Bit b of close[t] says whether days first + t and first + b are close.
            later = rank[row, first:]
            for t in range(len(later)):
                close[t] = by_rank[np.uint64(later[t])]
            left = runs - first
            joint[:left] = (_ONE << np.uint64(stride)) - _ONE
            for t in range(min(stride, left)):
                joint[t] = (_ONE << np.uint64(t)) - _ONE
            for step in range(dimension):
                shifted = close[step:]
                for t in range(left):
                    joint[t] &= shifted[t] >> np.uint64(step)
            close_runs[row] += _count_bits(joint[:left])


@rc.jit
def _count_bits(words: rc.Array) -> int:
    """The compiler turns this sequence into the processor's own bit count."""
    total = np.uint64(0)
    for i in range(len(words)):
        word = words[i] - ((words[i] >> _ONE) & _BIT_MASK)
        word = (word & _PAIR_MASK) + ((word >> np.uint64(2)) & _PAIR_MASK)
        word = (word + (word >> np.uint64(4))) & _NIBBLE_MASK
        total += (word * _BYTE_ONES) >> np.uint64(56)
    return int(np.int64(total))

"""The model confidence set with the range statistic: Hansen, Lunde and Nason (2011), as in arch.

The resamples are those that ``arch.bootstrap.MCS`` draws from the same seed, so the p-values are
too. Importing arch takes far longer than the test.
"""

import math

import numpy as np

from riskcore.arrays import Array

_RESAMPLES = 1000


def p_values(losses: Array, seed: int) -> Array:
    """Drop the worst column until one is left. Each gets the greatest p-value up to its turn."""
    means = losses.mean(axis=0)
    errors = _resampled_means(losses - means, seed)
    null = errors[:, :, None] - errors[:, None, :]
    spread = np.sqrt((null**2).mean(axis=0) + np.eye(len(means)))
    with np.errstate(divide="ignore", invalid="ignore"):  # losses a constant apart
        seen, null = (means[:, None] - means) / spread, null / spread
    found, left, greatest = np.ones(len(means)), list(range(len(means))), 0.0
    while len(left) > 1:
        rows, columns = np.ix_(left, left)
        pairs = seen[rows, columns]
        greatest = max(greatest, np.mean(null[:, rows, columns].max(axis=(1, 2)) > pairs.max()))
        found[left.pop(int(pairs.max(axis=1).argmax()))] = greatest
    return found


def _resampled_means(values: Array, seed: int) -> Array:
    """Return a row of means per stationary bootstrap sample, whose blocks average ⌊√T⌋ days."""
    days, generator = len(values), np.random.default_rng(seed)
    # A block may run past the last day and on from the first.
    sums = np.cumsum(np.vstack([np.zeros_like(values[0]), values, values]), axis=0)
    means = np.empty((_RESAMPLES, values.shape[1]))
    for mean in means:
        sources = generator.integers(days, size=days)
        is_first = generator.random(days) <= 1 / math.isqrt(days)
        is_first[0] = True
        firsts = np.flatnonzero(is_first)
        starts, lengths = sources[firsts], np.append(firsts[1:], days) - firsts
        mean[:] = (sums[starts + lengths] - sums[starts]).sum(axis=0) / days
    return means

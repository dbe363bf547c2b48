"""The stationary bootstrap of Politis and Romano (1994), as cited in McCausland (2011).

``performance`` has a row per rule and a column per bar.
"""

import math
from copy import deepcopy
from functools import partial

import numpy as np

from riskcore import parallel
from riskcore.arrays import Array
from riskcore.parallel.choice import current
from riskcore.size_limits import check_draws, check_memory
from riskcore.trading.snooping_test import SnoopingSample
from riskcore_trading.snooping.kernel import fill_ratios, fill_variances
from riskcore_trading.snooping.sums import Draws
from riskcore_trading.threads import in_threads, saving, slices

_DRAWS_AT_ONCE, _DRAWN_CELLS = 1024, 2**25
_RULES_PER_TASK = 1024
"""Each task on a cluster makes every draw again, which costs as much as some hundreds of rules."""
_SECONDS_PER_PRODUCT = 1e-11


def check_size(n_boot: int, rules: int) -> None:
    """Refuse draws that cannot fit: the table of means, a test's own, and the check of that."""
    check_memory(int(n_boot) * (17 * rules + 32), n_boot=n_boot, rules=rules)
    check_draws("n_boot", n_boot)


def resample(
    performance: Array, block: float, n_boot: int, rng: np.random.Generator
) -> SnoopingSample:
    """Draw the means of all rules on the same bars, which keeps their dependence."""
    rules, bars = performance.shape
    draw, choice = partial(_drawn_means, block, n_boot, rng), current()
    saved = saving(_SECONDS_PER_PRODUCT * bars * n_boot, 8 * (bars + n_boot))
    if choice is None or choice.client is None or saved <= 0:
        resampled = draw(performance)
    else:
        resampled, parts = np.empty((n_boot, rules)), list(slices(rules, 1, _RULES_PER_TASK))
        found = parallel.spread(draw, (performance[part] for part in parts), len(parts))
        for part, means in zip(parts, found, strict=True):
            resampled[:, part] = means
    return SnoopingSample(bars, *moments(performance, block), resampled)


def _drawn_means(block: float, n_boot: int, rng: np.random.Generator, performance: Array) -> Array:
    rules, bars = performance.shape
    performance, means = np.ascontiguousarray(performance), np.empty((n_boot, rules))
    rng = deepcopy(rng)  # Any other rules get the same draws.
    # The more draws in a batch, the more share a pattern. A batch takes under 3 bytes a cell.
    cells = min(_DRAWS_AT_ONCE * bars, max(_DRAWN_CELLS, 2 * performance.size))
    for part in slices(n_boot, bars, cells):
        Draws.of(bars, block, part.stop - part.start, rng).average(performance, means[part])
    return means


def drawn_bars(bars: int, block: float, rng: np.random.Generator) -> Array:
    """Draw one sample: go on to the next bar, round a circle, or jump with chance 1 / block."""
    jumps = rng.random(bars) < 1 / block
    jumps[0] = True
    firsts = np.flatnonzero(jumps)
    shifts = rng.integers(bars, size=len(firsts))
    drawn: Array = np.arange(bars) + shifts[jumps.cumsum() - 1]
    drawn -= bars * (drawn >= bars)
    return drawn


def moments(performance: Array, block: float) -> tuple[Array, Array]:
    """Give the mean, and ω, the exact standard deviation of √n times a resampled mean.

    ω² = c(0) + 2 Σ (1 − i/n) (1 − 1/block)^i c(i) for circular autocovariances c.
    """
    rules, bars = performance.shape
    stay, lags = 1 - 1 / block, np.arange(bars, 0, -1)
    decay = stay ** (lags - 1)
    taper = (1 - lags / bars) * stay * decay
    means, variances = np.empty((2, rules))

    def fill(part: slice) -> None:
        means[part] = performance[part].mean(axis=1)
        rows = np.ascontiguousarray(performance[part])
        fill_variances(rows, means[part], stay, decay, taper, variances[part])

    in_threads(fill, slices(rules, bars), performance.size)
    return means, np.sqrt(variances)


def default_block(optimal: Array) -> float:
    """Average the rules' optimal block lengths, since all rules must share one."""
    return max(1.0, float(optimal.mean()))


def optimal_blocks(centred: Array) -> Array:
    """Give ``arch.bootstrap.optimal_block_length``'s stationary length for rows of mean 0.

    b = (n G² / S²)^⅓, where S and G sum the autocovariances γ(k) and |k| γ(k) under a flat-top
    window. The window is twice the first lag that starts a run of insignificant ones.
    """
    rules, bars = centred.shape
    run = max(5, int(math.log10(bars)))
    most = math.ceil(math.sqrt(bars)) + run
    critical = 2 * math.sqrt(math.log10(bars) / bars)
    ratios = np.empty(rules)
    fill_ratios(centred, run, critical, np.empty(most + 1), ratios)
    longest = math.ceil(min(3 * math.sqrt(bars), bars / 3))
    blocks: Array = np.fmin(np.cbrt(bars * ratios**2), longest)
    return blocks

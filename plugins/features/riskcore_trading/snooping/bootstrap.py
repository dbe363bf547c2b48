"""The stationary bootstrap of Politis and Romano (1994), as cited in McCausland (2011).

``performance`` has a row per rule and a column per bar.
"""

from copy import deepcopy
from functools import partial

import numpy as np
from scipy import fft

from riskcore import parallel
from riskcore.arrays import Array
from riskcore.parallel.choice import current
from riskcore.parallel.payload import thread_libraries
from riskcore.size_limits import check_draws, check_memory
from riskcore.trading.snooping_test import SnoopingSample
from riskcore_trading.threads import in_threads, saving, slices

_COUNTS_AT_ONCE, _FEWEST_DRAWS_AT_ONCE = 2**22, 32
_RULES_PER_PRODUCT = 512
_RULES_PER_TASK = 2 * _RULES_PER_PRODUCT
"""Each task on a cluster makes every draw again, which costs as much as some hundreds of rules."""
_SECONDS_PER_PRODUCT, _PRODUCTS_PER_CELL = 1e-11, 256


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
    """Multiply how often each bar was drawn by the rules' performance on it.

    BLAS rounds by the shapes and its threads, so neither may depend on where the work is done.
    """
    rules, bars = performance.shape
    performance, means = np.ascontiguousarray(performance), np.empty((n_boot, rules))
    rng = deepcopy(rng)  # Any other rules get the same draws.
    at_once = min(n_boot, max(_FEWEST_DRAWS_AT_ONCE, _COUNTS_AT_ONCE // bars))
    room = np.empty((at_once, bars))

    def multiply(counts: Array, out: Array, part: slice) -> None:
        out[:, part] = counts @ performance[part].T / bars

    with thread_libraries().limit(limits=1):
        for draws in slices(n_boot, 1, at_once):
            counts = room[: draws.stop - draws.start]
            for row in counts:
                row[:] = np.bincount(drawn_bars(bars, block, rng), minlength=bars)
            in_threads(
                partial(multiply, counts, means[draws]),
                slices(rules, 1, _RULES_PER_PRODUCT),
                rules * counts.size // _PRODUCTS_PER_CELL,
            )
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

    ω² = c(0) + 2 Σ (1 − i/n) (1 − 1/block)^i c(i) for circular autocovariances c. They are the
    Fourier transform of the periodogram, so ω² is a weighted sum of that.
    """
    rules, bars = performance.shape
    lags = np.arange(bars)
    weights = 2 * fft.rfft((1 - lags / bars) * (1 - 1 / block) ** lags).real - 1
    weights[1 : (bars + 1) // 2] *= 2  # These stand for their negative frequencies too.
    means, variances = np.empty((2, rules))

    def fill(part: slice) -> None:
        means[part] = performance[part].mean(axis=1)
        spectrum = fft.rfft(performance[part] - means[part, None])
        variances[part] = ((spectrum.real**2 + spectrum.imag**2) * weights).sum(axis=1)

    in_threads(fill, slices(rules, bars), performance.size)
    return means, np.sqrt(variances) / bars

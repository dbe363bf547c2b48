"""Saying what a large vine will cost, before it is fitted."""

import logging
import multiprocessing
import time
from collections.abc import Callable

import numpy as np

import riskcore as rc

# A whole vine of 30 series has 435.
_MANY_PAIRS = 450
_DRAWS, _DRAWS_TIMED = 20_000, 4000
_ALTERNATIVES = (
    "For so many series, the joint models empirical, elliptical and dcc take a fraction of a "
    "second, and vine(truncation=1) keeps the first tree alone."
)

_announced: set[tuple[int, int]] = set()


def announce(
    sample: rc.Array, trees: int, fit_pair: Callable[[rc.Array, rc.Array], rc.Copula]
) -> tuple[str, ...]:
    """Log the time to expect, once, and return a notice that is the same on every machine."""
    dimension = sample.shape[1]
    pairs = trees * dimension - trees * (trees + 1) // 2
    if pairs <= _MANY_PAIRS or trees == 1:
        return ()
    size = f"A vine of {dimension:,} series has {pairs:,} pairs to fit."
    if (dimension, pairs) not in _announced and multiprocessing.parent_process() is None:
        _announced.add((dimension, pairs))
        fitting, drawing = (_about(pairs * seconds) for seconds in _seconds(sample, fit_pair))
        logging.getLogger("riskcore").warning(
            f"{size} Each fit will take about {fitting}, and {_DRAWS:,} draws from it up to "
            f"{drawing}. A portfolio pays both at every refit. {_ALTERNATIVES}"
        )
    return (f"{size} {_ALTERNATIVES}",)


def _seconds(
    sample: rc.Array, fit_pair: Callable[[rc.Array, rc.Array], rc.Copula]
) -> tuple[float, float]:
    """Time the fit and the draws of a few pairs. The first also pays for imports."""
    grid, times = (np.arange(_DRAWS_TIMED) + 0.5) / _DRAWS_TIMED, []
    for column in range(6):
        started = time.perf_counter()
        copula = fit_pair(sample[:, column].copy(), sample[:, column + 1].copy())
        fitted = time.perf_counter()
        copula.h(grid, copula.h_inverse(grid, np.roll(grid, _DRAWS_TIMED // 3)))
        times.append((fitted - started, (time.perf_counter() - fitted) * _DRAWS / _DRAWS_TIMED))
    fitting, drawing = np.mean(times[1:], axis=0)
    return float(fitting), float(drawing)


def _about(seconds: float) -> str:
    for unit, length in (("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"
